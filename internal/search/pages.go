package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"myelin/internal/search/provider"
	"myelin/internal/search/summary"
	"myelin/internal/synapse"
)

const (
	// maxAnswerText is the page text in one answer, in bytes, beyond which each text ends with its last highlight.
	maxAnswerText = 512 << 10
	// leadRunes is how much of a page's opening the model gets besides the highlights. It tells who and when.
	leadRunes = 300
)

// findPages runs the Web Search tool.
func (q *inquiry) findPages(ctx context.Context, found *findings) error {
	if q.web == nil {
		return errNoWebProvider
	}
	candidates, err := q.readPages(ctx)
	read := promote(ctx, q, inState(candidates, stateRead), (*candidate).cite)
	read = read[:min(len(read), q.request.Count)]
	for _, c := range read {
		found.sources = append(found.sources, c.source(maxAnswerText/len(read)))
		if len(found.citable) <= summary.MaxSources && (c.selection.Score > 0 || len(found.citable) == 0) {
			found.citable = append(found.citable, c.cite())
		}
	}

	// A missing result costs a tenth of the reward, and one without evidence about a quarter of that. So real results
	// that could not be read fill the list, as the search engine described them.
	for _, c := range slices.Concat(inState(candidates, stateWaiting, stateLoading), inState(candidates, stateFailed)) {
		if len(found.sources) < q.request.Count && (c.hit.Published.IsZero() || q.window.Contains(c.hit.Published)) {
			found.sources = append(found.sources, listed(c.hit))
			if len(read) == 0 {
				found.citable = append(found.citable, citeListed(listed(c.hit)))
			}
		}
	}

	if len(read) == q.request.Count {
		return nil
	}
	if failed := inState(candidates, stateFailed); len(read) == 0 && len(failed) > 0 {
		err = errors.Join(err, fmt.Errorf("no page could be read: %w", failed[0].err))
	}
	return err
}

// inState returns the candidates in any of the states, best first.
func inState(candidates []*candidate, states ...state) []*candidate {
	var chosen []*candidate
	for _, c := range candidates {
		if slices.Contains(states, c.state) {
			chosen = append(chosen, c)
		}
	}
	slices.SortStableFunc(chosen, func(a, b *candidate) int { return cmp.Compare(b.worth(), a.worth()) })
	return chosen
}

// searchWeb passes on the hits of the question and of its rewritings as they come, each with its place in its own list.
func (q *inquiry) searchWeb(ctx context.Context, deliver func(hits []provider.Hit, place int)) error {
	search := func(text string, count int) error {
		query, place := q.webQuery(text, count), 0
		query.OnPage = func(hits []provider.Hit) {
			deliver(hits, place)
			place += len(hits)
		}
		return guarded(func() error {
			_, err := q.web.Search(ctx, query)
			return err
		})
	}

	var others sync.WaitGroup
	defer others.Wait()
	if q.plan.rewrites > 0 {
		others.Go(func() {
			queries := q.rewrite(ctx, "the words that a page with the answer would use")
			if short := strings.Join(keywords(q.question, 6), " "); len(queries) == 0 && short != "" && short != q.question {
				queries = []string{short}
			}
			for _, text := range queries {
				others.Go(func() { _ = search(text, resultsPerPage) }) // the question's own search tells of a failure
			}
		})
	}
	// Pages often hold 9 results, so asking for a whole second page would pay for a third.
	return search(q.question, q.request.Count+max(q.request.Count*q.plan.spare/10, resultsPerPage-2))
}

// source is a page that was read, with at most textBytes of its text unless the highlights need more.
func (c *candidate) source(textBytes int) synapse.Source {
	source := listed(c.hit)
	source.Title = cmp.Or(c.page.Title, source.Title)
	source.Snippet = cmp.Or(c.hit.Snippet, summary.Clip(c.selection.Best, maxSnippetRunes), source.Title)
	source.Highlights, source.Text = c.selection.Highlights, c.page.Head()
	source.PublishedDate, source.Author = c.date(), c.page.Author
	if len(source.Text) > textBytes {
		end := 0
		for _, highlight := range source.Highlights {
			end += strings.Index(source.Text[end:], highlight) + len(highlight)
		}
		source.Text = source.Text[:end]
	}
	return source
}

// cite copies what the summary needs, so that the page can be freed.
func (c *candidate) cite() summary.Source {
	text := strings.Join(c.selection.Highlights, " … ")
	if lead := summary.Clip(c.page.Text, leadRunes); !strings.HasPrefix(c.page.Text, c.selection.Highlights[0]) {
		text += "\nThe page begins: " + lead
	}
	return summary.Source{
		Link: summary.CitableLink(c.hit.Link), Title: cmp.Or(c.page.Title, c.hit.Title), Date: c.date(),
		Text: strings.Clone(text), Quote: strings.Clone(c.selection.Best),
	}
}

func (c *candidate) date() string {
	if c.page.Published.IsZero() {
		return ""
	}
	return c.page.Published.Format(time.DateOnly)
}
