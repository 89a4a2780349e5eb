package fetch

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"myelin/internal/search/extract"
)

const (
	maxRedirects   = 5
	maxHeaderBytes = 64 << 10
	connectTimeout = 5 * time.Second
)

// newTransport sets no proxy, since a proxy would connect where the guard cannot see.
func newTransport(config Config) *http.Transport {
	// Keep-alive probes would cost four system calls a page, and no connection idles long enough to need them.
	dialer := &net.Dialer{Timeout: connectTimeout, KeepAlive: -1}
	if !config.AllowPrivate {
		dialer.Control = refusePrivate
	}
	return &http.Transport{
		DialContext:            dialer.DialContext,
		TLSClientConfig:        &tls.Config{ClientSessionCache: tls.NewLRUClientSessionCache(512)},
		TLSHandshakeTimeout:    connectTimeout,
		ForceAttemptHTTP2:      true,
		DisableCompression:     true,
		MaxConnsPerHost:        config.HostConns,
		MaxIdleConns:           256,
		MaxIdleConnsPerHost:    64,
		IdleConnTimeout:        30 * time.Second,
		MaxResponseHeaderBytes: maxHeaderBytes,
		// HTTP/2 buffers a stream's window outside the budget, and the default window is 4 MiB.
		HTTP2: &http.HTTP2Config{MaxReceiveBufferPerStream: 128 << 10, SendPingTimeout: 15 * time.Second},
	}
}

func checkRedirect(request *http.Request, earlier []*http.Request) error {
	if len(earlier) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	return checkTarget(request)
}

func checkTarget(request *http.Request) error {
	if request.URL.User != nil {
		return errors.New("the address holds a user name")
	}
	return nil
}

func (f *Fetcher) download(ctx context.Context, url string) (*extract.Page, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	if err := checkTarget(request); err != nil {
		return nil, err
	}
	request.Header = http.Header{
		"User-Agent":      {f.config.UserAgent},
		"Accept":          {"text/html,application/xhtml+xml,text/plain;q=0.9,*/*;q=0.1"},
		"Accept-Language": {"en-US,en;q=0.9,*;q=0.5"},
		"Accept-Encoding": {"gzip"},
	}
	response, err := f.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	limit := f.config.MaxPageMB << 20
	if err := checkResponse(response, limit); err != nil {
		return nil, err
	}

	sent := body{budget: f.budget}
	defer sent.release()
	if err := sent.readFrom(ctx, response.Body, limit); err != nil {
		return nil, err
	}
	select {
	case reader := <-f.readers:
		defer func() { f.readers <- reader }()
		return reader.page(sent.reader(), response, limit)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func checkResponse(response *http.Response, limit int) error {
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%w %d", ErrStatus, response.StatusCode)
	}
	if response.ContentLength > int64(limit) {
		return ErrTooLarge
	}
	switch kind := mediaType(response.Header.Get("Content-Type")); kind {
	case "", "text/html", "application/xhtml+xml", "text/plain", "text/markdown":
		return nil
	default:
		return fmt.Errorf("%w: %.60q", ErrNotText, kind)
	}
}
