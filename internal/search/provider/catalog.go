package provider

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"
)

// service is what is known of a provider before it is set up.
type service struct {
	name         string // in flags, logs and metrics
	keyVariable  string
	baseVariable string
	base         string
	keyOptional  bool          // baseVariable alone turns it on
	timeout      time.Duration // for one call; for a language model, to its first word
	slowness     int           // multiplies the hedge delay, for a provider that is slow by design
	coldStart    bool          // each call starts a container, so a second one cannot overtake the first
}

// entry is a service, and how to make its backend of type B.
type entry[B any] struct {
	service
	backend func(*setup, *upstream) (B, error)
}

const searchTimeout = 10 * time.Second

// The catalogs are in default order: fastest first, and for X, closest to validators' own copies.
var (
	webCatalog = []entry[webBackend]{
		{service{name: "serper", keyVariable: "SERPER_API_KEY", baseVariable: "SERPER_BASE_URL", base: "https://google.serper.dev", timeout: searchTimeout}, newSerper},
		{service{name: "brave", keyVariable: "BRAVE_API_KEY", baseVariable: "BRAVE_BASE_URL", base: "https://api.search.brave.com", timeout: searchTimeout}, newBrave},
		{service{name: "scrapingdog", keyVariable: "SCRAPINGDOG_API_KEY", baseVariable: "SCRAPINGDOG_BASE_URL", base: "https://api.scrapingdog.com", timeout: 20 * time.Second}, newScrapingDog},
		{service{name: "searxng", baseVariable: "SEARXNG_URL", keyOptional: true, timeout: searchTimeout, slowness: 3}, newSearXNG},
		{service{name: localName, timeout: searchTimeout}, newLocalWeb},
	}
	xCatalog = []entry[xBackend]{
		{service{name: "twitterapi", keyVariable: "TWITTERAPI_API_KEY", baseVariable: "TWITTERAPI_BASE_URL", base: "https://api.twitterapi.io", timeout: searchTimeout}, newTwitterAPI},
		{service{name: "apify", keyVariable: "APIFY_API_KEY", baseVariable: "APIFY_BASE_URL", base: "https://api.apify.com", timeout: apifyTimeout, slowness: 6, coldStart: true}, newApify},
		{service{name: "xapi", keyVariable: "TWITTER_BEARER_TOKEN", baseVariable: "TWITTER_BASE_URL", base: "https://api.x.com", timeout: searchTimeout}, newXAPI},
		{service{name: localName, timeout: searchTimeout}, newLocalX},
	}
	llmCatalog = []entry[*openAI]{
		{service{name: "openai", keyVariable: "OPENAI_API_KEY", baseVariable: "OPENAI_BASE_URL", base: openAIBase, keyOptional: true, timeout: time.Minute}, newOpenAI},
		{service{name: "openai_fallback", keyVariable: "OPENAI_FALLBACK_API_KEY", baseVariable: "OPENAI_FALLBACK_BASE_URL", base: openAIBase, keyOptional: true, timeout: time.Minute}, newOpenAI},
	}
)

// setup is what making a provider needs.
type setup struct {
	config    Config
	rates     map[string]float64
	getenv    func(string) string
	log       zerolog.Logger
	transport http.RoundTripper
	folder    *folder // nil without --local.dir
}

func (s *setup) env(name string) string {
	if name == "" {
		return ""
	}
	return strings.TrimSpace(s.getenv(name))
}

func catalogNames[B any](catalog []entry[B]) []string {
	names := make([]string, len(catalog))
	for i, e := range catalog {
		names[i] = e.name
	}
	return names
}

func tidyName(name string) string { return strings.ToLower(strings.TrimSpace(name)) }

// newList makes the providers named in order, or without an order all live ones that are set up.
// It returns nil if there is none.
func newList[B any](s *setup, catalog []entry[B], flag string, order []string) (*list[B], error) {
	names := catalogNames(catalog)
	if len(order) == 0 {
		for _, e := range catalog {
			if e.name != localName && s.isOn(e.service) {
				order = append(order, e.name)
			}
		}
	}
	l := &list[B]{hedgeAfter: s.config.HedgeAfter}
	for _, typed := range order {
		name := tidyName(typed)
		if name == "" || slices.Contains(l.names(), name) {
			continue
		}
		at := slices.Index(names, name)
		if at < 0 {
			return nil, fmt.Errorf("%s: unknown provider %q; choose from %s", flag, typed, strings.Join(names, ", "))
		}
		e := catalog[at]
		if !s.isOn(e.service) {
			return nil, fmt.Errorf("%s names %s, but %s is not set", flag, name, cmp.Or(e.keyVariable, e.baseVariable, "--local.dir"))
		}
		up, err := newUpstream(s, e.service)
		if err != nil {
			return nil, err
		}
		backend, err := e.backend(s, up)
		if err != nil {
			return nil, err
		}
		l.members = append(l.members, member[B]{up, backend})
	}
	if len(l.members) == 0 {
		return nil, nil
	}
	return l, nil
}

func (s *setup) isOn(sv service) bool {
	if sv.name == localName {
		return s.folder != nil
	}
	return s.env(sv.keyVariable) != "" || sv.keyOptional && s.env(sv.baseVariable) != ""
}

// parseBase reads an http or https address. Its error leaves the text out, since that may hold a password.
func parseBase(setting, text string) (*url.URL, error) {
	base, err := url.Parse(strings.TrimRight(text, "/"))
	if err != nil || base.Scheme != "http" && base.Scheme != "https" || base.Hostname() == "" || base.RawQuery != "" || base.Fragment != "" {
		return nil, fmt.Errorf("%s must be an address such as https://host or http://host:8080/path, with no query", setting)
	}
	return base, nil
}
