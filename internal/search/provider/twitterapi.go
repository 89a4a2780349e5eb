package provider

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/tidwall/gjson"

	"myelin/internal/synapse"
)

// twitterAPI is twitterapi.io.
type twitterAPI struct{ *upstream }

func newTwitterAPI(_ *setup, u *upstream) (xBackend, error) {
	u.header.Set("X-API-Key", u.key)
	return twitterAPI{u}, nil
}

func (t twitterAPI) search(ctx context.Context, q *XQuery, cursor string) ([]synapse.Tweet, string, error) {
	query := url.Values{"query": {q.webSyntax()}, "queryType": {q.Sort}}
	setUnlessEmpty(query, "cursor", cursor)
	reply, err := t.get(ctx, "/twitter/tweet/advanced_search", query)
	if err != nil {
		return nil, "", err
	}
	var next string
	if reply.Get("has_next_page").Bool() {
		next = reply.Get("next_cursor").Str
	}
	return readItems(reply.Get("tweets")), next, nil
}

func (t twitterAPI) lookup(ctx context.Context, ids []string) ([]synapse.Tweet, error) {
	reply, err := t.get(ctx, "/twitter/tweets", url.Values{"tweet_ids": {strings.Join(ids, ",")}})
	return readItems(reply.Get("tweets")), err
}

func (t twitterAPI) get(ctx context.Context, path string, query url.Values) (gjson.Result, error) {
	reply, err := t.fetch(ctx, path, query, nil)
	if err == nil && reply.Get("status").Str == "error" {
		return gjson.Result{}, t.refusal(http.StatusOK, nil, reply.Raw)
	}
	return reply, err
}
