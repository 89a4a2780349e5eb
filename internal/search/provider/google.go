package provider

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"github.com/tidwall/gjson"

	"myelin/internal/synapse"
)

// Serper and ScrapingDog both pass a search on to Google.

var googleKeys = hitKeys{link: "link", snippet: "snippet", date: "date"}

// googleDates returns Google's tbs parameter.
func googleDates(w synapse.Window) string {
	if w.IsOpen() {
		return ""
	}
	first, last := dayRange(w, "1/2/2006")
	return "cdr:1,cd_min:" + first + ",cd_max:" + last
}

// googleHits reads the results under a key. A reply with a message in their place is an error sent with status 200.
func (u *upstream) googleHits(reply gjson.Result, key string) ([]Hit, error) {
	results := reply.Get(key)
	if !results.Exists() && firstText(reply.Raw, "message", "error") != "" {
		return nil, u.refusal(http.StatusOK, nil, reply.Raw)
	}
	return readHits(results, googleKeys), nil
}

type serper struct{ *upstream }

func newSerper(_ *setup, u *upstream) (webBackend, error) {
	u.header.Set("X-API-KEY", u.key)
	u.header.Set("Content-Type", "application/json")
	return serper{u}, nil
}

func (s serper) search(ctx context.Context, page webPage) ([]Hit, error) {
	body, err := json.Marshal(struct {
		Query    string `json:"q"`
		Size     int    `json:"num"`
		Page     int    `json:"page"`
		Region   string `json:"gl,omitempty"`
		Language string `json:"hl,omitempty"`
		Dates    string `json:"tbs,omitempty"`
	}{searchText(page.text, page.sites), page.size, page.number + 1, page.region, page.language, googleDates(page.window)})
	if err != nil {
		return nil, err
	}
	reply, err := s.fetch(ctx, "/search", nil, body)
	if err != nil {
		return nil, err
	}
	return s.googleHits(reply, "organic")
}

type scrapingDog struct{ *upstream }

func newScrapingDog(_ *setup, u *upstream) (webBackend, error) { return scrapingDog{u}, nil }

func (s scrapingDog) search(ctx context.Context, page webPage) ([]Hit, error) {
	query := url.Values{
		"api_key": {s.key}, "query": {searchText(page.text, page.sites)}, "advance_search": {"false"},
		"results": {strconv.Itoa(page.size)}, "page": {strconv.Itoa(page.number)},
	}
	setUnlessEmpty(query, "country", page.region)
	setUnlessEmpty(query, "language", page.language)
	setUnlessEmpty(query, "tbs", googleDates(page.window))
	reply, err := s.fetch(ctx, "/google", query, nil)
	// Its own 403 has a message. One without comes from a firewall on the way.
	if f, ok := errors.AsType[*failure](err); ok && f.status == http.StatusForbidden && f.detail != http.StatusText(f.status) {
		f.reason = reasonCredit
	}
	if err != nil {
		return nil, err
	}
	return s.googleHits(reply, "organic_results")
}

func setUnlessEmpty(query url.Values, name, value string) {
	if value != "" {
		query.Set(name, value)
	}
}
