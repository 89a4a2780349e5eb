package provider

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/rs/zerolog"

	"myelin/internal/synapse"
)

// callAny makes one call of the kind that a provider serves, and returns how many results it gave.
func (w *world) callAny(ctx context.Context) (int, error) {
	switch {
	case w.LLM != nil:
		text, err := w.write(ctx)
		return len(text), err
	case w.X != nil:
		tweets, err := w.X.Search(ctx, XQuery{XSearch: synapse.XSearch{Query: "q", Count: 20}})
		return len(tweets), err
	default:
		hits, err := w.Web.Search(ctx, WebQuery{Text: "q", Count: 10})
		return len(hits), err
	}
}

// The replies are synthetic, written from the providers' documentation. No reason means an empty answer.
func TestEmptyAndErrorReplies(t *testing.T) {
	apifyError := func(kind string) string { return `{"error":{"type":"` + kind + `","message":"no"}}` }
	for _, c := range []struct {
		provider string
		status   int
		body     string
		want     reason
	}{
		{"scrapingdog", 200, `{}`, ""},
		{"scrapingdog", 200, `{"organic_results":[{"title":"no link"},{"link":"https://a.test"},null]}`, ""},
		{"scrapingdog", 200, `{"message":"Something went wrong","success":false}`, reasonServer},
		{"scrapingdog", 410, ``, reasonTimeout},
		{"scrapingdog", 429, ``, reasonRateLimit},
		{"scrapingdog", 403, `{"message":"limit reached"}`, reasonCredit},
		{"scrapingdog", 403, `<html>Forbidden by firewall</html>`, reasonServer},
		{"scrapingdog", 404, ``, reasonServer},
		{"serper", 200, `{"organic":[]}`, ""},
		{"serper", 200, `{"organic":null}`, ""},
		{"serper", 200, `{"organic":[{"title":"t","link":"javascript:alert(1)"}]}`, ""},
		{"serper", 200, `<html>maintenance</html>`, reasonReply},
		{"serper", 200, `{"organic":[{"title":"cut`, reasonReply},
		{"serper", 200, ``, reasonReply},
		{"serper", 200, strings.Repeat("[", 2<<20), reasonReply},
		{"serper", 200, `{}` + strings.Repeat(" ", maxReplyBytes), reasonReply},
		{"serper", 403, `{"message":"Unauthorized.","statusCode":403}`, reasonAuth},
		{"serper", 400, `{"message":"Not enough credits","statusCode":400}`, reasonCredit},
		{"serper", 400, `{"message":"Bad query: not enough credits","statusCode":400}`, reasonQuery},
		{"serper", 429, `{"message":"Too many requests","statusCode":429}`, reasonRateLimit},
		{"serper", -1, ``, reasonNetwork},
		{"brave", 200, `{"type":"search","query":{"more_results_available":false}}`, ""},
		{"brave", 422, `{"error":{"code":"SUBSCRIPTION_TOKEN_INVALID","detail":"invalid"}}`, reasonAuth},
		{"brave", 422, `{"error":{"code":"VALIDATION","detail":"bad parameter"}}`, reasonQuery},
		{"brave", 429, `{"error":{"code":"RATE_LIMITED"}}`, reasonRateLimit},
		{"brave", 429, `{"error":{"code":"QUOTA_LIMITED"}}`, reasonCredit},
		{"searxng", 200, `{"results":[],"unresponsive_engines":[]}`, ""},
		{"searxng", 200, `{"results":[],"unresponsive_engines":[["google","CAPTCHA"]]}`, reasonServer},
		{"searxng", 403, `<h1>Forbidden</h1>`, reasonAuth},
		{"searxng", 400, `{"error":"No query"}`, reasonQuery},
		{"searxng", 429, `Too Many Requests`, reasonRateLimit},
		{"apify", 201, `[]`, ""},
		{"apify", 201, `[{"noResults":true}]`, ""},
		{"apify", 201, `[{"type":"mock_tweet","id":-1,"text":"filler"}]`, ""},
		{"apify", 201, `[` + strings.Replace(itemJSON(1, ""), `"url":"`, `"url":"","x":"`, 1) + `]`, ""},
		{"apify", 201, `[` + itemJSON(1, `,"type":"mock_tweet"`) + `]`, ""},
		{"apify", 400, apifyError("invalid-input"), reasonQuery},
		{"apify", 400, apifyError("run-failed"), reasonServer},
		{"apify", 401, apifyError("token-not-valid"), reasonAuth},
		{"apify", 402, apifyError("not-enough-usage-to-run-paid-actor"), reasonCredit},
		{"apify", 402, apifyError("actor-memory-limit-exceeded"), reasonRateLimit},
		{"apify", 402, apifyError("concurrent-runs-limit-exceeded"), reasonRateLimit},
		{"apify", 403, apifyError("insufficient-permissions"), reasonServer},
		{"apify", 404, apifyError("record-not-found"), reasonServer},
		{"apify", 408, apifyError("run-timeout-exceeded"), reasonTimeout},
		{"apify", 429, apifyError("rate-limit-exceeded"), reasonRateLimit},
		{"twitterapi", 200, `{"tweets":[],"has_next_page":true,"next_cursor":"c"}`, ""},
		{"twitterapi", 200, `{"status":"error","msg":"try later"}`, reasonServer},
		{"twitterapi", 400, `{"detail":"query is required"}`, reasonQuery},
		{"twitterapi", 401, `{"error":"Unauthorized","message":"bad key"}`, reasonAuth},
		{"twitterapi", 402, `{"error":"Unauthorized","message":"Credits is not enough"}`, reasonCredit},
		{"twitterapi", 403, `{"error":"Forbidden","message":"API key required"}`, reasonAuth},
		{"twitterapi", 429, `{}`, reasonRateLimit},
		{"xapi", 200, `{"meta":{"result_count":0}}`, ""},
		{"xapi", 200, `{"errors":[{"title":"Not Found Error","resource_id":"1"}]}`, ""},
		{"xapi", 400, `{"type":"about:blank","title":"Invalid Request","detail":"bad operator"}`, reasonQuery},
		{"xapi", 401, `{"type":"about:blank","title":"Unauthorized","detail":"Unauthorized"}`, reasonAuth},
		{"xapi", 429, `{"title":"Too Many Requests"}`, reasonRateLimit},
		{"xapi", 429, `{"type":"https://api.x.com/2/problems/usage-capped","title":"UsageCapExceeded"}`, reasonCredit},
		{"openai", 429, `{"error":{"message":"slow down","code":"rate_limit_exceeded"}}`, reasonRateLimit},
		{"openai", 429, `{"error":{"message":"pay up","code":"insufficient_quota"}}`, reasonCredit},
		{"openai", 402, `{"detail":"no balance"}`, reasonCredit},
		{"openai", 404, `{"detail":"model not found"}`, reasonServer},
		{"openai", 429, `{"detail":"busy"}`, reasonRateLimit},
		{"openai", 503, `{"detail":"no instances"}`, reasonServer},
		{"openai", 200, "data: {\"error\":{\"message\":\"overloaded\"}}\n\n", reasonServer},
		{"openai", 200, "data: [DONE]\n\n", reasonQuery},
		{"openai", 200, "", reasonReply},
	} {
		bubble(t, fmt.Sprint(c.provider, " ", c.status, " ", cut(c.body, 60)), func(t *testing.T) {
			w := newWorld(t, Config{}, map[string]fake{c.provider: always(canned{status: c.status, body: c.body})})
			found, err := w.callAny(t.Context())
			equal(t, "results", found, 0)
			f, _ := errors.AsType[*failure](err)
			equal(t, fmt.Sprintf("reason of %v", err), valueOf(f).reason, c.want)
			calls := map[reason]int{"": 1, reasonAuth: 1, reasonCredit: 1, reasonQuery: 1, reasonRateLimit: int(maxFruitless/minHold) + 1}[c.want]
			equal(t, "calls", w.count(c.provider), cmp.Or(calls, 2))
		})
	}
}

func TestKeysStaySecret(t *testing.T) {
	echo := fmt.Sprintf("%s or %s or %s***", testKey, url.QueryEscape(testKey), testKey[:12])
	for name := range testVariables {
		if name == "searxng" || name == "openai_fallback" {
			continue
		}
		for _, reply := range []canned{
			{status: -1},
			{status: 500, body: `{"message":"` + strings.ReplaceAll(echo, "/", `\/`) + `"}`},
			{status: 400, body: `{"error":{"message":"` + strings.Repeat("x ", maxDetailBytes/2-8) + echo + `"}}`},
			{status: 502, body: echo},
			{status: 200, body: `{"status":"error","error":"` + echo + `"}`},
		} {
			synctest.Test(t, func(t *testing.T) {
				w := newWorld(t, Config{}, map[string]fake{name: always(reply)})
				_, err := w.callAny(t.Context())
				if told := fmt.Sprint(err) + w.logs.String(); strings.Contains(told, "s3cr3t") {
					t.Errorf("%s leaked its key: %s", name, told)
				}
			})
		}
	}
}

func TestRedirectIsNotFollowed(t *testing.T) {
	elsewhere := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		t.Error("the redirect was followed")
		_, _ = io.WriteString(w, results(0, 10))
	}))
	defer elsewhere.Close()
	server := httptest.NewServer(http.RedirectHandler(elsewhere.URL, http.StatusTemporaryRedirect))
	defer server.Close()
	set, err := New(Config{}, lookupIn("SERPER_API_KEY="+testKey, "SERPER_BASE_URL="+server.URL), zerolog.Nop())
	must(t, err)
	defer set.Close()
	_, err = set.Web.Search(t.Context(), WebQuery{Text: "q", Count: 10})
	contains(t, fmt.Sprint(err), "SERPER_BASE_URL")
}
