package provider

import (
	"cmp"
	"context"
	"html"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Brave's own limits.
const (
	bravePageSize = 20
	braveLastPage = 9
	braveMaxBytes = 400
	braveMaxWords = 50
)

// Brave refuses a whole call for a country or language that it does not list.
var (
	braveCountries = strings.Fields("ar at au be br ca ch cl cn de dk es fi fr gb hk id in it jp kr mx my nl no nz ph pl pt ru sa se tr tw us za")
	braveLanguages = strings.Fields("ar bg bn ca cs da de en es et eu fi fr gl gu he hi hr hu is it jp kn ko lt lv ml mr ms nb nl pa pl " +
		"pt-br ro ru sk sl sr sv ta te th tr uk vi zh-hans")
	braveSpellings = map[string]string{"ja": "jp", "no": "nb", "pt": "pt-br", "zh": "zh-hans"}
	braveTags      = strings.NewReplacer("<strong>", "", "</strong>", "")
)

type brave struct{ *upstream }

func newBrave(s *setup, u *upstream) (webBackend, error) {
	u.header.Set("X-Subscription-Token", u.key)
	if s.rates[u.name] == 0 {
		u.onHeader = func(header http.Header) {
			if perSecond, ok := firstNumber(header.Get("X-RateLimit-Limit")); ok && perSecond >= 1 {
				u.limitRate(min(perSecond, maxRate))
			}
		}
	}
	return brave{u}, nil
}

func (b brave) search(ctx context.Context, page webPage) ([]Hit, error) {
	if page.number > braveLastPage {
		return nil, b.fail(reasonQuery, "Brave has no page past the tenth")
	}
	query := url.Values{
		"q": {braveText(page)}, "result_filter": {"web"}, "text_decorations": {"false"},
		"count": {strconv.Itoa(page.size)}, "offset": {strconv.Itoa(page.number)},
	}
	if slices.Contains(braveCountries, page.region) {
		query.Set("country", strings.ToUpper(page.region))
	}
	if language := cmp.Or(braveSpellings[page.language], page.language); slices.Contains(braveLanguages, language) {
		query.Set("search_lang", language)
	}
	if !page.window.IsOpen() {
		first, last := dayRange(page.window, "2006-01-02")
		query.Set("freshness", first+"to"+last)
	}
	reply, err := b.fetch(ctx, "/res/v1/web/search", query, nil)
	if err != nil {
		return nil, err
	}
	hits := readHits(reply.Get("web.results"), hitKeys{link: "url", snippet: "description", date: "page_age"})
	for i := range hits {
		hits[i].Title = html.UnescapeString(hits[i].Title)
		hits[i].Snippet = html.UnescapeString(braveTags.Replace(hits[i].Snippet))
	}
	return hits, nil
}

// braveText shortens the user's text, never the operators, until Brave will take it.
func braveText(page webPage) string {
	own := cut(page.text, braveMaxBytes-len(page.sites)-1)
	for {
		text := searchText(own, page.sites)
		if len(text) <= braveMaxBytes && len(strings.Fields(text)) <= braveMaxWords || own == "" {
			return text
		}
		own = own[:max(strings.LastIndexAny(own, " ()|"), 0)]
	}
}
