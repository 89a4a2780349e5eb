// Package fetch reads the pages that search results point to. Nobody vouches for those addresses, so it reaches only
// public ones and bounds the time, size and memory of every download.
package fetch

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"time"

	"myelin/internal/search/extract"
)

const (
	maxDownloads = 2048
	maxReaders   = 8
	maxURLBytes  = 8 << 10
)

// Why a page was not read. A page that was read but is of no use fails with an error of package extract.
var (
	ErrPrivate  = errors.New("not a public address (see --fetch.allow_private)")
	ErrStatus   = errors.New("the site answered with status")
	ErrTooLarge = errors.New("the page is larger than --fetch.max_page_mb")
	ErrNotText  = errors.New("the page is neither HTML nor plain text")
)

// Fetcher is safe for concurrent use.
type Fetcher struct {
	config    Config
	client    *http.Client
	downloads chan struct{}
	budget    budget
	readers   chan *reader

	mu      sync.Mutex
	flights map[string]*flight
	cache   cache
	expiry  *time.Timer // empties the cache once no page has come for its time to live
}

// flight is one download and the callers that wait for it.
type flight struct {
	waiters int
	cancel  context.CancelFunc
	done    chan struct{}
	page    *extract.Page
	err     error
}

// New returns a fetcher for a config that passes Validate.
func New(config Config) *Fetcher {
	f := &Fetcher{
		config:    config,
		client:    &http.Client{Transport: newTransport(config), CheckRedirect: checkRedirect},
		downloads: make(chan struct{}, maxDownloads),
		budget:    newBudget(budgetBytes),
		readers:   make(chan *reader, min(runtime.GOMAXPROCS(0), maxReaders)),
		flights:   map[string]*flight{},
		cache:     cache{ttl: config.CacheTTL, pages: map[string]*extract.Page{}},
	}
	f.expiry = time.AfterFunc(config.CacheTTL, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.cache.evict()
	})
	for range cap(f.readers) {
		f.readers <- new(reader)
	}
	return f
}

// Close drops the idle connections.
func (f *Fetcher) Close() {
	f.client.CloseIdleConnections()
}

// Page returns the readable page at url, with its Text cut to its Head. Callers share pages and must not change them.
// They share downloads too: one ends when its last caller has left.
func (f *Fetcher) Page(ctx context.Context, url string) (page *extract.Page, err error) {
	url, _, _ = strings.Cut(url, "#")
	if page := f.cached(url); page != nil {
		fetches.WithLabelValues("cached").Inc()
		return page, nil
	}
	defer func() { fetches.WithLabelValues(outcome(err)).Inc() }()
	if len(url) > maxURLBytes {
		return nil, fmt.Errorf("the address is longer than %d bytes", maxURLBytes)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	shared, err := f.join(ctx, url)
	if err != nil {
		return nil, err
	}
	defer f.leave(url, shared)
	select {
	case <-shared.done:
		return shared.page, shared.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (f *Fetcher) cached(url string) *extract.Page {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.cache.get(url)
}

// join waits for a download slot in the caller's goroutine, so that a long queue costs no goroutines of its own.
func (f *Fetcher) join(ctx context.Context, url string) (*flight, error) {
	if shared := f.board(url, false); shared != nil {
		return shared, nil
	}
	deadline := time.NewTimer(f.config.Timeout)
	defer deadline.Stop()
	select {
	case f.downloads <- struct{}{}:
		return f.board(url, true), nil
	case <-deadline.C:
		return nil, fmt.Errorf("waiting behind %d other downloads: %w", maxDownloads, context.DeadlineExceeded)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// board adds a waiter to the flight for url. With a download slot it starts one if there is none, or else gives the slot back.
func (f *Fetcher) board(url string, hasSlot bool) *flight {
	f.mu.Lock()
	defer f.mu.Unlock()
	shared := f.flights[url]
	switch {
	case shared == nil && !hasSlot:
		return nil
	case shared == nil:
		ctx, cancel := context.WithTimeout(context.Background(), f.config.Timeout)
		shared = &flight{cancel: cancel, done: make(chan struct{})}
		f.flights[url] = shared
		go f.fly(ctx, url, shared)
	case hasSlot:
		<-f.downloads
	}
	shared.waiters++
	return shared
}

func (f *Fetcher) fly(ctx context.Context, url string, shared *flight) {
	defer close(shared.done)
	defer func() {
		<-f.downloads
		// One strange page must not end every search in the process.
		if cause := recover(); cause != nil {
			shared.err = fmt.Errorf("reading the page panicked: %v", cause)
		}
	}()
	if shared.page, shared.err = f.download(ctx, url); shared.err == nil {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.cache.put(url, shared.page)
		if f.config.CacheTTL > 0 {
			f.expiry.Reset(f.config.CacheTTL)
		}
	}
}

func (f *Fetcher) leave(url string, shared *flight) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if shared.waiters--; shared.waiters == 0 {
		shared.cancel()
		delete(f.flights, url)
	}
}
