package search

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"myelin/internal/search/rules"
	"myelin/internal/synapse"
)

// X answers an X search. It pages until the count is reached: a missing page costs far more than a late one.
func (s *Service) X(ctx context.Context, request synapse.XSearch) ([]synapse.Tweet, Report) {
	tweets, err := []synapse.Tweet{}, errNoXProvider
	if s.x != nil {
		query, seen := liftOperators(request), rules.Seen{}
		query.Keep = func(tweet *synapse.Tweet) bool { return rules.ValidTweet(tweet) && seen.Add(rules.TweetKeys(tweet)...) }
		var found []synapse.Tweet
		found, err = s.x.Search(ctx, query)
		tweets = append(tweets, found...)
	}
	return tweets, Report{Err: err, Failed: rules.XChecks(request, tweets).Failed()}
}

// XByID returns one tweet, or none.
func (s *Service) XByID(ctx context.Context, request synapse.XByID) ([]synapse.Tweet, Report) {
	return s.lookUp(ctx, []string{request.ID})
}

// XByURLs returns the tweets at some addresses, in their order. An address that is no tweet's is passed over.
func (s *Service) XByURLs(ctx context.Context, request synapse.XByURLs) ([]synapse.Tweet, Report) {
	return s.lookUp(ctx, request.URLs)
}

var tweetID = regexp.MustCompile(`(?:^|/status(?:es)?/)(\d{1,20})(?:$|[/?#])`)

func (s *Service) lookUp(ctx context.Context, idsOrLinks []string) ([]synapse.Tweet, Report) {
	var ids []string
	for _, text := range idsOrLinks {
		if match := tweetID.FindStringSubmatch(strings.TrimSpace(text)); match != nil && !slices.Contains(ids, match[1]) {
			ids = append(ids, match[1])
		}
	}
	tweets := []synapse.Tweet{}
	if len(ids) == 0 {
		return tweets, Report{}
	}
	if s.x == nil {
		return tweets, Report{Err: errNoXProvider}
	}
	found, err := s.x.Lookup(ctx, ids)
	return append(tweets, found...), Report{Err: err}
}
