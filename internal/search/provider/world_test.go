package provider

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"
)

const testKey = "k3y/s3cr3t+0123456789"

// world is a Set whose providers are functions, so that it runs on synctest's clock and opens no socket.
type world struct {
	*Set
	mu    sync.Mutex
	calls map[string][]sent
	logs  bytes.Buffer
}

// sent is a call that a provider got.
type sent struct {
	*http.Request
	body string
	at   time.Time
	n    int // counts this provider's calls from 0
}

func (s sent) param(name string) string { return s.URL.Query().Get(name) }

// canned is a provider's reply. None that is written in these tests was recorded: recordings come from the fixtures.
type canned struct {
	status int
	body   string
	header http.Header
	delay  time.Duration
}

type fake func(sent) canned

func always(reply canned) fake { return func(sent) canned { return reply } }

var testVariables = map[string]string{
	"serper": "SERPER_API_KEY", "brave": "BRAVE_API_KEY", "scrapingdog": "SCRAPINGDOG_API_KEY", "searxng": "SEARXNG_URL",
	"twitterapi": "TWITTERAPI_API_KEY", "apify": "APIFY_API_KEY", "xapi": "TWITTER_BEARER_TOKEN",
	"openai": "OPENAI_API_KEY", "openai_fallback": "OPENAI_FALLBACK_API_KEY",
}

func lookupIn(pairs ...string) func(string) string {
	return func(name string) string {
		for _, pair := range pairs {
			if value, ok := strings.CutPrefix(pair, name+"="); ok {
				return value
			}
		}
		return ""
	}
}

func newWorld(t testing.TB, config Config, fakes map[string]fake, env ...string) *world {
	t.Helper()
	if fakes["openai"] != nil {
		fakes["serper"] = always(canned{}) // a model alone is no miner
	}
	for name := range fakes {
		value := testKey
		if name == "searxng" {
			value = "http://searxng.invalid"
		}
		env = append(env, testVariables[name]+"="+value)
	}
	w := &world{calls: map[string][]sent{}}
	var err error
	if w.Set, err = New(config, lookupIn(env...), zerolog.New(zerolog.SyncWriter(&w.logs))); err != nil {
		t.Fatal(err)
	}
	if w.Web != nil {
		plug(w, w.Web.list, fakes)
	}
	if w.X != nil {
		plug(w, w.X.list, fakes)
	}
	if w.LLM != nil {
		plug(w, w.LLM.list, fakes)
	}
	return w
}

func plug[B any](w *world, l *list[B], fakes map[string]fake) {
	for _, m := range l.members {
		m.transport = fakeTransport{w, m.name, fakes[m.name]}
	}
}

type fakeTransport struct {
	world  *world
	name   string
	answer fake
}

func (f fakeTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	call := sent{Request: r, at: time.Now()}
	if r.Body != nil {
		body, _ := io.ReadAll(r.Body)
		call.body = string(body)
	}
	f.world.mu.Lock()
	call.n = len(f.world.calls[f.name])
	f.world.calls[f.name] = append(f.world.calls[f.name], call)
	f.world.mu.Unlock()
	reply := f.answer(call)
	select {
	case <-time.After(reply.delay):
	case <-r.Context().Done():
		return nil, fmt.Errorf("get %s: %w", r.URL, r.Context().Err())
	}
	if reply.status < 0 {
		return nil, fmt.Errorf("get %s: connection reset", r.URL)
	}
	recorder := httptest.NewRecorder()
	recorder.Body.WriteString(reply.body)
	recorder.Code = max(reply.status, http.StatusOK)
	response := recorder.Result()
	response.Header = reply.header
	return response, nil
}

func (w *world) sent(name string) []sent {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.calls[name]
}

func (w *world) count(name string) int { return len(w.sent(name)) }

// results returns n results, numbered from first, in a reply that every web provider can read.
func results(first, n int) string {
	var items []string
	for i := first; i < first+n; i++ {
		items = append(items, fmt.Sprintf(`{"title":"T%[1]d","link":"https://a.test/%[1]d","url":"https://a.test/%[1]d"}`, i))
	}
	return fmt.Sprintf(`{"organic":[%[1]s],"organic_results":[%[1]s],"results":[%[1]s],"web":{"results":[%[1]s]}}`, strings.Join(items, ","))
}

func hitsAfter(delay time.Duration) canned { return canned{body: results(0, 10), delay: delay} }

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from %q", part, text)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
