package provider

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"myelin/internal/synapse"
)

const (
	xPageSize   = 20
	lookupBatch = 50
	sparePages  = 3 // beyond those that Count needs if every tweet is kept
)

// xBackend is one provider's way to get tweets.
type xBackend interface {
	// search returns the page at a cursor of its own, and the next cursor or "".
	search(ctx context.Context, q *XQuery, cursor string) ([]synapse.Tweet, string, error)
	lookup(ctx context.Context, ids []string) ([]synapse.Tweet, error)
}

// xCall names a page or a lookup. Equal values are the same call.
type xCall struct {
	query, sort string
	count       int
	// cursors has one for each member. After a failover the next provider starts from its own first page.
	cursors [maxMembers]string
	ids     string
}

type xPage struct {
	tweets []synapse.Tweet
	from   int // the member that answered
	next   string
}

// X searches X. The slices that it returns are the caller's, but what their tweets point to is shared and read-only.
// Every tweet fits the subnet's schema, has a user, and has created_at in X's own format.
type X struct {
	list    *list[xBackend]
	flights flights[xCall, xPage]
}

// Search returns at most q.Count different tweets, newest first if q.Sort says so. When a page fails or ctx ends, it
// returns the tweets that it has along with the error.
func (x *X) Search(ctx context.Context, q XQuery) (kept []synapse.Tweet, err error) {
	if !q.tidy() {
		return nil, nil
	}
	call := xCall{query: q.webSyntax(), sort: q.Sort, count: q.Count}
	seen := map[string]bool{}
	for rank := range (q.Count+xPageSize-1)/xPageSize + sparePages {
		var page xPage
		if page, err = x.page(ctx, call, rank, &q); err != nil {
			break
		}
		for _, tweet := range page.tweets {
			if len(kept) < q.Count && !seen[tweet.ID] && q.matches(&tweet) && (q.Keep == nil || q.Keep(&tweet)) {
				kept = append(kept, tweet)
			}
			seen[tweet.ID] = true
		}
		if len(kept) == q.Count || len(page.tweets) == 0 || page.next == "" || seen["cursor "+page.next] {
			break
		}
		seen["cursor "+page.next] = true // cursors can loop
		call.cursors[page.from] = page.next
	}
	if q.Sort == synapse.SortLatest {
		slices.SortStableFunc(kept, func(a, b synapse.Tweet) int { return createdAt(&b).Compare(createdAt(&a)) })
	}
	return kept, err
}

func (x *X) page(ctx context.Context, call xCall, rank int, q *XQuery) (xPage, error) {
	if err := ctx.Err(); err != nil {
		return xPage{}, err
	}
	return x.flights.await(ctx, x.flights.join(ctx, call, func(ctx context.Context, due *deadline, page *xPage) (err error) {
		*page, err = failOver(ctx, x.list, errand{key: call.query, rank: rank, due: due}, func(ctx context.Context, at int, backend xBackend) (xPage, error) {
			tweets, next, err := backend.search(ctx, q, call.cursors[at])
			return xPage{tweets: tweets, from: at, next: next}, err
		})
		return err
	}))
}

// Lookup returns the tweets with these ids, in their order and each once. It leaves out ids that are malformed or not
// found, and those past synapse.MaxURLs. Tweets and an error may both come back.
func (x *X) Lookup(ctx context.Context, ids []string) (tweets []synapse.Tweet, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var wanted []string
	for _, id := range ids {
		if id = strings.TrimSpace(id); len(wanted) < synapse.MaxURLs && tweetID.MatchString(id) && !slices.Contains(wanted, id) {
			wanted = append(wanted, id)
		}
	}
	var batches []*flight[xCall, xPage]
	for batch := range slices.Chunk(wanted, lookupBatch) {
		call := xCall{ids: strings.Join(batch, ",")}
		batches = append(batches, x.flights.join(ctx, call, func(ctx context.Context, due *deadline, page *xPage) (err error) {
			page.tweets, err = failOver(ctx, x.list, errand{key: call.ids, due: due}, func(ctx context.Context, _ int, backend xBackend) ([]synapse.Tweet, error) {
				return backend.lookup(ctx, batch)
			})
			return err
		}))
	}
	found := map[string]synapse.Tweet{}
	for _, f := range batches {
		page, batchErr := x.flights.await(ctx, f)
		err = cmp.Or(err, batchErr)
		for _, tweet := range page.tweets {
			found[tweet.ID] = tweet
		}
	}
	for _, id := range wanted {
		if tweet, ok := found[id]; ok {
			tweets = append(tweets, tweet)
		}
	}
	return tweets, err
}
