package search

import (
	"cmp"
	"context"
	"regexp"
	"strings"
	"sync"
	"time"

	"myelin/internal/search/passage"
	"myelin/internal/search/provider"
	"myelin/internal/search/rules"
	"myelin/internal/search/summary"
	"myelin/internal/synapse"
)

const (
	resultsPerPage  = 10 // of most providers; each page is a paid call
	minSnippetBytes = 40 // validators reject a shorter one
	maxSnippetRunes = 300
)

// Web answers a plain web search.
func (s *Service) Web(ctx context.Context, request synapse.WebSearch) ([]synapse.WebResult, Report) {
	began := time.Now()
	results, err := s.webResults(ctx, request)
	if s.config.ReadWebResults {
		ctx, cancel := context.WithDeadline(ctx, began.Add(rules.SpeedOf(request).Target-s.config.NetworkMargin))
		defer cancel()
		s.describeFromPages(ctx, request.Query, results)
	}
	return results, Report{Err: err, Failed: rules.WebChecks(request, results).Failed()}
}

func (s *Service) webResults(ctx context.Context, request synapse.WebSearch) ([]synapse.WebResult, error) {
	results := make([]synapse.WebResult, 0, request.Num)
	if s.web == nil {
		return results, errNoWebProvider
	}
	sites, seen := rules.NewDomains(sitesIn(request.Query)), make(rules.Seen, request.Num)
	var bare []synapse.WebResult
	take := func(hits []provider.Hit) {
		for i := range hits {
			hit := &hits[i]
			if !sites.Allows(hit.Link) || !seen.Add(rules.URLKey(hit.Link)) {
				continue
			}
			result := synapse.WebResult{Title: wholeTitle(hit.Title), Link: hit.Link, Snippet: hit.Snippet}
			if hit.Date != "" {
				result.Date = &hit.Date
			}
			if result.Snippet == "" {
				result.Snippet = result.Title
				bare = append(bare, result)
			} else {
				results = append(results, result)
			}
		}
	}

	query := provider.WebQuery{Text: request.Query, Count: request.Num, Start: request.Start}
	hits, err := s.web.Search(ctx, query)
	take(hits)
	if missing := request.Num - len(results); missing > 0 && len(hits) == request.Num {
		query.Start, query.Count = request.Start+request.Num, max(missing, resultsPerPage)
		hits, err = s.web.Search(ctx, query)
		take(hits)
	}
	results = append(results, bare...)
	return results[:min(len(results), request.Num)], err
}

var siteOperator = regexp.MustCompile(`(?i)(?:^|[\s(])(-?)site:(?:\*?\.)?([^\s)]+)`)

// sitesIn returns the domains of a query's site: and -site: operators.
func sitesIn(query string) (include, exclude []string) {
	if !strings.Contains(query, ":") {
		return nil, nil
	}
	for _, match := range siteOperator.FindAllStringSubmatch(query, -1) {
		switch {
		case match[1] == "":
			include = append(include, match[2])
		case !strings.Contains(match[2], "/"): // with a path it shuts out only a part of the site
			exclude = append(exclude, match[2])
		}
	}
	return include, exclude
}

// wholeTitle drops the ellipsis of a title that the search engine cut. What is left is then a part of the page's own
// title, as validators demand.
func wholeTitle(title string) string {
	return cmp.Or(strings.TrimSpace(strings.TrimSuffix(strings.TrimSuffix(title, "..."), "…")), title)
}

// describeFromPages gives each result whose page can be read in time that page's title and best passage.
func (s *Service) describeFromPages(ctx context.Context, question string, results []synapse.WebResult) {
	query := passage.NewQuery(summary.Clip(question, maxQuestionRunes))
	var readers sync.WaitGroup
	for i := range results {
		result := &results[i]
		readers.Go(func() {
			_ = guarded(func() error { // a page that fails leaves the search engine's words
				page, err := s.pages.Page(ctx, result.Link)
				if err != nil {
					return err
				}
				result.Title = cmp.Or(page.Title, result.Title)
				if best := query.Select(page).Best; len(best) >= minSnippetBytes {
					result.Snippet = summary.Clip(best, maxSnippetRunes)
				}
				return nil
			})
		})
	}
	readers.Wait()
}
