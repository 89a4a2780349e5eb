package provider

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

type searXNG struct{ *upstream }

func newSearXNG(_ *setup, u *upstream) (webBackend, error) {
	u.baseURL.Path = strings.TrimSuffix(u.baseURL.Path, "/search")
	return searXNG{u}, nil
}

func (s searXNG) search(ctx context.Context, page webPage) ([]Hit, error) {
	text := withoutCommands(searchText(page.text, page.sites))
	if text == "" {
		return nil, nil
	}
	query := url.Values{"q": {text}, "format": {"json"}, "pageno": {strconv.Itoa(page.number + 1)}}
	setUnlessEmpty(query, "language", page.language)
	setUnlessEmpty(query, "time_range", timeRange(page.window.Start))
	reply, err := s.fetch(ctx, "/search", query, nil)
	if f, ok := errors.AsType[*failure](err); ok && f.status == http.StatusForbidden {
		f.reason, f.detail = reasonAuth, "add json to search.formats in SearXNG's settings.yml"
	}
	if err != nil {
		return nil, err
	}
	hits := readHits(reply.Get("results"), hitKeys{link: "url", snippet: "content", date: "publishedDate"})
	if failed := reply.Get("unresponsive_engines"); len(hits) == 0 && len(failed.Array()) > 0 {
		return nil, s.fail(reasonServer, "no results, and these engines failed: "+failed.Raw)
	}
	return hits, nil
}

// withoutCommands drops the marks by which a word picks SearXNG's engine, language or timeout, or redirects the search.
func withoutCommands(text string) string {
	var words []string
	for word := range strings.FieldsSeq(text) {
		if word = strings.TrimLeft(word, "!:<?"); word != "" {
			words = append(words, word)
		}
	}
	return strings.Join(words, " ")
}

// timeRange returns the shortest of SearXNG's ranges that reaches back to the day of start, or "".
func timeRange(start time.Time) string {
	switch days := time.Since(start) / (24 * time.Hour); {
	case days < 1:
		return "day"
	case days <= 7:
		return "week"
	case days <= 31:
		return "month"
	case days <= 365:
		return "year"
	default:
		return ""
	}
}
