package provider

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	"github.com/rs/zerolog"
)

func TestThePythonMinersKeysAreEnough(t *testing.T) {
	w := newWorld(t, Config{}, nil, "SCRAPINGDOG_API_KEY=a", "APIFY_API_KEY=b", "OPENAI_API_KEY=c", "SERPAPI_API_KEY=d")
	contains(t, w.logs.String(), `"web":["scrapingdog"],"x":["apify"],"llm":["openai"]`, "SERPAPI_API_KEY is not used")
}

func TestNoProvider(t *testing.T) {
	_, err := New(Config{}, lookupIn("OPENAI_API_KEY=a", "SERPAPI_API_KEY=b", "SERPER_API_KEY= "), zerolog.Nop())
	equal(t, "is ErrNoProvider", errors.Is(err, ErrNoProvider), true)
	contains(t, fmt.Sprint(err), "SERPER_API_KEY", "APIFY_API_KEY", "--local.dir", "SERPAPI_API_KEY is not used")
}

func TestFlags(t *testing.T) {
	var config Config
	_, err := kong.Must(&config).Parse([]string{"--providers.web=SearXNG, serper,serper", "--providers.rate=serper=5,apify=0.5"})
	must(t, err)
	equal(t, "hedge delay", config.HedgeAfter, 1200*ms)
	equal(t, "rate", config.Rates["apify"], 0.5)
	w := newWorld(t, config, map[string]fake{"serper": nil, "brave": nil, "searxng": always(hitsAfter(0))}, "SEARXNG_URL=http://me:pass@searxng.invalid/sx/search")
	equal(t, "order", fmt.Sprint(w.Web.list.names()), "[searxng serper]")
	w.mustAsk(t, 0)
	call := w.sent("searxng")[0]
	user, password, _ := call.BasicAuth()
	equal(t, "call", user+" "+password+" "+call.URL.Path, "me pass /sx/search")
}

func TestBadSettings(t *testing.T) {
	for _, c := range []struct {
		config    Config
		env, want string
	}{
		{Config{WebOrder: []string{"bing"}}, "", `--providers.web: unknown provider "bing"`},
		{Config{XOrder: []string{"apify"}}, "", "APIFY_API_KEY is not set"},
		{Config{WebOrder: []string{"local"}}, "", "--local.dir is not set"},
		{Config{Rates: map[string]float64{"bing": 1}}, "", "unknown provider"},
		{Config{Rates: map[string]float64{"serper": math.NaN()}}, "", "above 0"},
		{Config{HedgeAfter: -time.Second}, "", "negative"},
		{Config{LocalDir: t.TempDir()}, "", "no readable"},
		{Config{LocalDir: t.TempDir() + "/gone"}, "", "no such file"},
		{Config{LocalDir: folderOf(t, map[string]string{"a.txt": "caf\xe9"})}, "", "a.txt: line 1 is not UTF-8"},
		{Config{LocalBaseURL: "https://a.test"}, "", "needs --local.dir"},
		{Config{}, "SERPER_BASE_URL=me:s3cr3t@host", "SERPER_BASE_URL must be an address"},
		{Config{}, "BRAVE_API_KEY=s3cr3t\nmore", "BRAVE_API_KEY holds a space"},
		{Config{}, "OPENAI_EXTRA_BODY=s3cr3t", "JSON object"},
	} {
		_, err := New(c.config, lookupIn(c.env, "SERPER_API_KEY=a", "OPENAI_API_KEY=b"), zerolog.Nop())
		contains(t, fmt.Sprint(err), c.want)
		equal(t, "leaks", strings.Contains(fmt.Sprint(err), "s3cr3t"), false)
	}
}
