package provider

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"github.com/tidwall/gjson"
)

// Bounds on a reply, after decompression.
const (
	maxReplyBytes = 16 << 20
	maxErrorBytes = 64 << 10
)

// upstream is the line to one provider.
type upstream struct {
	service
	health
	key       string
	secrets   []string
	baseURL   *url.URL
	header    http.Header // sent with every call; read-only once the backend is made
	transport http.RoundTripper
	onHeader  func(http.Header) // unless nil, sees the header of every reply

	log        zerolog.Logger
	failureLog zerolog.Logger // sampled, since an outage fails every call
	calls      prometheus.Counter
	seconds    prometheus.Observer
}

func newUpstream(s *setup, sv service) (*upstream, error) {
	u := &upstream{
		service:   sv,
		key:       s.env(sv.keyVariable),
		header:    http.Header{"Accept": {"application/json"}, "User-Agent": {"Myelin"}},
		transport: s.transport,
		log:       s.log.With().Str("provider", sv.name).Logger(),
		calls:     callsTotal.WithLabelValues(sv.name),
		seconds:   callSeconds.WithLabelValues(sv.name),
	}
	u.failureLog = u.log.Sample(&zerolog.BurstSampler{Burst: 5, Period: 10 * time.Second})
	pausedGauge.WithLabelValues(sv.name).Set(0)
	for _, why := range reasons {
		errorsTotal.WithLabelValues(sv.name, string(why)) // so that the first failure shows as an increase
	}
	if sv.name == localName {
		return u, nil
	}
	if perSecond := s.rates[sv.name]; perSecond > 0 {
		u.limitRate(perSecond)
	}
	if strings.ContainsFunc(u.key, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, fmt.Errorf("%s holds a space or a character that no key has: paste it again", sv.keyVariable)
	}
	u.addSecret(u.key)
	var err error
	if u.baseURL, err = parseBase(sv.baseVariable, cmp.Or(s.env(sv.baseVariable), sv.base)); err != nil {
		return nil, err
	}
	if user := u.baseURL.User; user != nil {
		password, _ := user.Password()
		basic := base64.StdEncoding.EncodeToString([]byte(user.Username() + ":" + password))
		u.header.Set("Authorization", "Basic "+basic)
		u.addSecret(password)
		u.addSecret(basic)
		u.baseURL.User = nil
	}
	return u, nil
}

func (u *upstream) addSecret(secret string) {
	if secret != "" {
		u.secrets = append(u.secrets, secret, url.QueryEscape(secret))
	}
}

// open sends a GET, or a POST if there is a body, and returns a 2xx reply. It uses the transport directly, which follows
// no redirect and so takes the key nowhere else.
func (u *upstream) open(ctx context.Context, path string, query url.Values, body []byte) (*http.Response, error) {
	address := *u.baseURL
	address.Path, address.RawPath, address.RawQuery = address.Path+path, "", query.Encode()
	request := http.Request{Method: http.MethodGet, URL: &address, Header: u.header}
	if body != nil {
		request.Method, request.ContentLength = http.MethodPost, int64(len(body))
		request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
		request.Body, _ = request.GetBody()
	}
	u.calls.Inc()
	reply, err := u.transport.RoundTrip(request.WithContext(ctx))
	if err != nil {
		return nil, u.fail(reasonNetwork, err.Error())
	}
	if u.onHeader != nil {
		u.onHeader(reply.Header)
	}
	if reply.StatusCode/100 != 2 {
		defer reply.Body.Close()
		text, _ := readText(reply.Body, maxErrorBytes)
		return nil, u.refusal(reply.StatusCode, reply.Header, text)
	}
	return reply, nil
}

// fetch is open for a reply that is one JSON object or array.
func (u *upstream) fetch(ctx context.Context, path string, query url.Values, body []byte) (gjson.Result, error) {
	reply, err := u.open(ctx, path, query, body)
	if err != nil {
		return gjson.Result{}, err
	}
	defer reply.Body.Close()
	text, err := readText(reply.Body, maxReplyBytes+1)
	if err != nil {
		return gjson.Result{}, u.fail(reasonNetwork, err.Error())
	}
	if len(text) > maxReplyBytes {
		return gjson.Result{}, u.fail(reasonReply, fmt.Sprintf("larger than %d MiB", maxReplyBytes>>20))
	}
	value := gjson.Parse(text)
	if value.Type != gjson.JSON || !isShallow(text) || !gjson.Valid(text) {
		return gjson.Result{}, u.fail(reasonReply, "not JSON")
	}
	return value, nil
}

// isShallow guards the stack against gjson.Valid, which recurses once for each level of nesting.
func isShallow(text string) bool {
	const maxBrackets = 500_000
	return len(text) < maxBrackets || strings.Count(text, "[")+strings.Count(text, "{") < maxBrackets
}

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func readText(r io.Reader, maxBytes int64) (string, error) {
	buffer := buffers.Get().(*bytes.Buffer)
	_, err := buffer.ReadFrom(io.LimitReader(r, maxBytes))
	text := buffer.String()
	if buffer.Cap() <= 256<<10 {
		buffer.Reset()
		buffers.Put(buffer)
	}
	return text, err
}
