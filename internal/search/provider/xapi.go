package provider

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"myelin/internal/synapse"
)

// X API v2's limits. The two on time have a margin for our clock.
const (
	xAPIRecent  = 7*24*time.Hour - time.Minute
	xAPILag     = 30 * time.Second
	xAPIMinPage = 10
	xAPIMaxPage = 100
)

// xAPI is X's own API, version 2.
type xAPI struct {
	*upstream
	noArchive atomic.Bool // the plan covers the last week only
}

func newXAPI(_ *setup, u *upstream) (xBackend, error) {
	u.header.Set("Authorization", "Bearer "+u.key)
	return &xAPI{upstream: u}, nil
}

func (x *xAPI) search(ctx context.Context, q *XQuery, cursor string) ([]synapse.Tweet, string, error) {
	text, window := apiSyntax(q.webSyntax())
	if text == "" {
		return nil, "", x.fail(reasonQuery, "X's API needs a word or a user to search for")
	}
	query := url.Values{"query": {text}, "max_results": {strconv.Itoa(min(max(q.Count, xAPIMinPage), xAPIMaxPage))}, "sort_order": {"relevancy"}}
	if q.Sort == synapse.SortLatest {
		query.Set("sort_order", "recency")
	}
	setUnlessEmpty(query, "next_token", cursor)
	if !window.Start.IsZero() {
		query.Set("start_time", window.Start.Format(time.RFC3339))
	}
	if !window.End.IsZero() && time.Since(window.End) > xAPILag {
		query.Set("end_time", window.End.Format(time.RFC3339))
	}
	isOld := func(t time.Time) bool { return !t.IsZero() && time.Since(t) > xAPIRecent }
	if (isOld(window.Start) || isOld(window.End)) && !x.noArchive.Load() {
		tweets, next, err := x.get(ctx, "/2/tweets/search/all", query)
		if f, ok := errors.AsType[*failure](err); !ok || f.status != http.StatusForbidden {
			return tweets, next, err
		}
		x.noArchive.Store(true)
	}
	if isOld(window.End) {
		return nil, "", x.fail(reasonQuery, "this plan searches the last 7 days only")
	}
	if isOld(window.Start) {
		query.Del("start_time")
	}
	return x.get(ctx, "/2/tweets/search/recent", query)
}

func (x *xAPI) lookup(ctx context.Context, ids []string) ([]synapse.Tweet, error) {
	tweets, _, err := x.get(ctx, "/2/tweets", url.Values{"ids": {strings.Join(ids, ",")}})
	return tweets, err
}

func (x *xAPI) get(ctx context.Context, path string, query url.Values) ([]synapse.Tweet, string, error) {
	query.Set("tweet.fields", "created_at,public_metrics,lang,conversation_id,referenced_tweets,note_tweet,attachments,author_id")
	query.Set("expansions", "author_id,attachments.media_keys,referenced_tweets.id,referenced_tweets.id.author_id")
	query.Set("user.fields", "created_at,description,location,pinned_tweet_id,profile_banner_url,profile_image_url,public_metrics,verified,verified_type")
	query.Set("media.fields", "type,url,preview_image_url")
	raw, err := x.fetch(ctx, path, query, nil)
	if err != nil {
		return nil, "", err
	}
	var reply apiReply
	if err := decodeLeniently(raw.Raw, &reply); err != nil {
		return nil, "", err
	}
	return reply.tweets(), reply.Meta.NextToken, nil
}

// apiFilters has the API's word for each filter: operator that it knows. The others are checked on the results.
var apiFilters = map[string]string{
	"verified": "is:verified", "quote": "is:quote", "replies": "is:reply", "retweets": "is:retweet", "nativeretweets": "is:retweet",
	"images": "has:images", "videos": "has:video_link", "media": "has:media", "links": "has:links",
}

// apiSyntax rewrites a query of X's search page for the API, which takes times as parameters, with an exclusive end.
func apiSyntax(webSyntax string) (string, synapse.Window) {
	var terms []string
	var window synapse.Window
	for _, word := range strings.Fields(webSyntax) {
		term := strings.TrimRight(strings.TrimLeft(word, "-("), ")")
		name, value, isOperator := strings.Cut(term, ":")
		replacement := term
		switch {
		case !isOperator:
		case name == "min_faves":
			replacement = "min_likes:" + value
		case name == "min_retweets":
			replacement = "min_reposts:" + value
		case name == "filter":
			replacement = apiFilters[value]
		case name == "since", name == "since_time":
			window.Start, replacement = operatorTime(value), ""
		case name == "until", name == "until_time":
			window.End, replacement = operatorTime(value), ""
		}
		if word = strings.Replace(word, term, replacement, 1); word != "" && word != "-" {
			terms = append(terms, word)
		}
	}
	return strings.Join(terms, " "), window
}

func operatorTime(value string) time.Time {
	if seconds, err := strconv.ParseInt(value, 10, 64); err == nil {
		return time.Unix(seconds, 0).UTC()
	}
	date, _ := synapse.ParseDate(value)
	return date
}
