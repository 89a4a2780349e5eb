package provider

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"myelin/internal/synapse"
)

const (
	// apifyActor is kaitoeasyapi's tweet scraper, with which validators fetch their own copies.
	apifyActor   = "CJdippxWmn9uRfooo"
	apifyTimeout = time.Minute
)

type apify struct{ *upstream }

type apifyInput struct {
	SearchTerms []string `json:"searchTerms,omitempty"`
	QueryType   string   `json:"queryType,omitempty"`
	TweetIDs    []string `json:"tweetIDs,omitempty"`
	MaxItems    int      `json:"maxItems"`
}

func newApify(_ *setup, u *upstream) (xBackend, error) {
	u.header.Set("Authorization", "Bearer "+u.key)
	u.header.Set("Content-Type", "application/json")
	return apify{u}, nil
}

// search asks for half as many again as are wanted: a run takes seconds to start, so there is no second page.
func (a apify) search(ctx context.Context, q *XQuery, _ string) ([]synapse.Tweet, string, error) {
	tweets, err := a.run(ctx, apifyInput{SearchTerms: []string{q.webSyntax()}, QueryType: q.Sort, MaxItems: max(q.Count*3/2, xPageSize)})
	return tweets, "", err
}

func (a apify) lookup(ctx context.Context, ids []string) ([]synapse.Tweet, error) {
	return a.run(ctx, apifyInput{TweetIDs: ids, MaxItems: max(len(ids), xPageSize)})
}

func (a apify) run(ctx context.Context, input apifyInput) ([]synapse.Tweet, error) {
	body, err := json.Marshal(input)
	if err != nil {
		return nil, err
	}
	// A run goes on, and is billed, after we hang up. These two bound it.
	limits := url.Values{"timeout": {strconv.Itoa(int(apifyTimeout.Seconds()))}, "maxItems": {strconv.Itoa(input.MaxItems)}}
	reply, err := a.fetch(ctx, "/v2/actors/"+apifyActor+"/run-sync-get-dataset-items", limits, body)
	if err != nil {
		return nil, err
	}
	if !reply.IsArray() {
		return nil, a.refusal(http.StatusOK, nil, reply.Raw)
	}
	return readItems(reply), nil
}
