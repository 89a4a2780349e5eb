package search

import (
	"cmp"
	"context"
	"errors"
	"html"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"myelin/internal/search/provider"
	"myelin/internal/search/rules"
	"myelin/internal/search/summary"
	"myelin/internal/synapse"
)

const maxTweetRunes = 1000 // of a long post, for the model

// rankedTweet is a tweet in the form of an AI answer.
type rankedTweet struct {
	tweet synapse.Tweet
	worth float64
}

// tweetPool gathers the tweets of several queries.
type tweetPool struct {
	mu     sync.Mutex
	tweets []rankedTweet
	seen   rules.Seen
	grown  chan struct{}
}

// findTweets runs the Twitter Search tool.
func (q *inquiry) findTweets(ctx context.Context, found *findings) error {
	if q.x == nil {
		return errNoXProvider
	}
	pool := &tweetPool{seen: rules.Seen{}, grown: make(chan struct{}, 1)}
	err := q.fillPool(ctx, pool)

	ranked := slices.Clone(pool.found())
	slices.SortStableFunc(ranked, func(a, b rankedTweet) int { return cmp.Compare(b.worth, a.worth) })
	ranked = promote(ctx, q, ranked, rankedTweet.cite)
	for _, r := range ranked[:min(len(ranked), q.request.Count)] {
		found.tweets = append(found.tweets, r.tweet)
		found.citable = append(found.citable, r.cite())
	}
	if len(found.tweets) == q.request.Count {
		return nil
	}
	return err
}

// fillPool searches until the queries are done or the plan says to settle.
func (q *inquiry) fillPool(ctx context.Context, pool *tweetPool) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	done := make(chan error, 1)
	go func() { done <- q.searchTweets(ctx, pool) }()
	for {
		select {
		case <-pool.grown:
		case err := <-done:
			return err
		case <-time.After(time.Until(q.settleTweetsAt(pool))):
			return errors.New("the X provider did not finish in time")
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// settleTweetsAt returns when to make do with the pool. The emptier it is, the longer it pays to wait.
func (q *inquiry) settleTweetsAt(pool *tweetPool) time.Time {
	switch found := len(pool.found()); {
	case found < q.request.Count/2:
		return q.plan.giveUpAt
	case found < q.request.Count:
		return q.plan.fillBy()
	}
	return q.plan.findBy
}

// searchTweets runs the model's queries beside a ladder of our own.
func (q *inquiry) searchTweets(ctx context.Context, pool *tweetPool) error {
	search := func(text string) error {
		query := provider.XQuery{
			XSearch: synapse.XSearch{Query: text, Sort: synapse.SortTop, Count: q.request.Count * 3 / 2},
			Window:  q.window,
			Keep:    func(tweet *synapse.Tweet) bool { return q.rate(*tweet, pool) },
		}
		if language := strings.ToLower(q.request.Language); len(language) == 2 && language != "en" {
			query.Lang = language
		}
		return guarded(func() error {
			_, err := q.x.Search(ctx, query)
			return err
		})
	}

	var others sync.WaitGroup
	defer others.Wait()
	others.Go(func() {
		for _, text := range q.rewrite(ctx, "two to four keywords, since a post must contain them all") {
			others.Go(func() { _ = search(text) }) // the ladder tells of a failure
		}
	})

	return q.climb(ladder(q.question), pool, search)
}

// ladder returns queries of ever fewer words, since X wants every word of a query in a tweet.
func ladder(question string) []string {
	var rungs []string
	for _, size := range []int{4, 3, 2, 1} {
		rungs = append(rungs, cmp.Or(strings.Join(keywords(question, size), " "), strings.Join(words(question), " ")))
	}
	return slices.Compact(rungs)
}

// climb tries each rung while tweets are lacking and its answer can come in time. A slow provider leaves no time for
// one rung after another, so a wide one is then sent beside the first.
func (q *inquiry) climb(rungs []string, pool *tweetPool, search func(string) error) error {
	type run struct {
		took time.Duration
		err  error
	}
	ended := make(chan run, len(rungs))
	next, running := 0, 0
	start := func(rung int) {
		if rung >= len(rungs) || len(pool.found()) >= q.request.Count {
			return
		}
		next, running = rung+1, running+1
		go func() {
			began := time.Now()
			err := search(rungs[rung])
			ended <- run{time.Since(began), err}
		}()
	}

	var err error
	slow := time.After(q.plan.finishBy.Sub(q.plan.arrived) / 4)
	for start(0); running > 0; {
		select {
		case <-slow:
			start(max(next, len(rungs)-2))
		case last := <-ended:
			running, slow, err = running-1, nil, cmp.Or(err, last.err)
			if running == 0 && err == nil && last.took < time.Until(q.settleTweetsAt(pool)) {
				start(next)
			}
		}
	}
	return err
}

// rate adds a tweet to the pool, and reports whether an answer may hold it.
func (q *inquiry) rate(tweet synapse.Tweet, pool *tweetPool) bool {
	created, ok := synapse.ParseDate(tweet.CreatedAt)
	// One of the validators' two date checks drops the seconds.
	if !ok || !q.window.Contains(created.Truncate(time.Minute)) || !rules.ValidTweet(&tweet) || rules.HasBannedMarker(tweet.Text) {
		return false
	}
	tweet.CreatedAt, tweet.URL = created.Format(synapse.AITimeLayout), rules.TweetLink(&tweet)

	r := rankedTweet{tweet: tweet, worth: q.query.Score(fullText(&tweet))}
	r.worth += 0.04 * math.Log10(1+float64(max(0, tweet.LikeCount+2*tweet.RetweetCount)))
	tags := strings.Count(tweet.Text, "#") + strings.Count(tweet.Text, "$") + strings.Count(tweet.Text, "@")
	for _, flaw := range []bool{tags > 4, len(rules.TweetText(tweet.Text)) < 40, strings.HasPrefix(tweet.Text, "RT @"), !rules.CanSample(&tweet)} {
		if flaw {
			r.worth -= 0.25
		}
	}
	pool.add(r)
	return true
}

func (p *tweetPool) add(r rankedTweet) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.seen.Add(rules.TweetKeys(&r.tweet)...) {
		return
	}
	p.tweets = append(p.tweets, r)
	select {
	case p.grown <- struct{}{}:
	default:
	}
}

// found returns the tweets so far. The slice is shared, so it may only be read.
func (p *tweetPool) found() []rankedTweet {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.tweets
}

// fullText is a tweet with the one that it quotes, as validators' judge reads it.
func fullText(tweet *synapse.Tweet) string {
	text := tweet.Text
	if tweet.Quote != nil {
		text += "\nIt quotes: " + tweet.Quote.Text
	}
	return html.UnescapeString(text)
}

func (r rankedTweet) cite() summary.Source {
	date, _, _ := strings.Cut(r.tweet.CreatedAt, "T")
	return summary.Source{
		Link: r.tweet.URL, Title: "Post by @" + r.tweet.User.Username, Date: date,
		Text: summary.Clip(fullText(&r.tweet), maxTweetRunes), Quote: html.UnescapeString(r.tweet.Text),
	}
}
