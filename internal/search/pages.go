package search

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"myelin/internal/search/summary"
)

// maxAnswerText is the page text in one answer, in bytes. A text beyond its share ends with its last highlight.
const maxAnswerText = 512 << 10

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

	if q.config.FillUnread || len(read) == 0 {
		q.listUnread(candidates, found)
	}

	if len(read) == q.request.Count {
		return nil
	}
	if failed := inState(candidates, stateFailed); len(read) == 0 && len(failed) > 0 {
		err = errors.Join(err, fmt.Errorf("no page could be read: %w", failed[0].err))
	}
	return err
}

// listUnread fills the list with real results whose pages were not read, as the search engine described them. A summary
// cites them only if it has nothing else.
func (q *inquiry) listUnread(candidates []*candidate, found *findings) {
	cite := len(found.citable) == 0
	for _, c := range slices.Concat(inState(candidates, stateWaiting, stateLoading), inState(candidates, stateFailed)) {
		if len(found.sources) < q.request.Count && q.inDates(c.hit.Published) {
			found.sources = append(found.sources, listed(c.hit))
			if cite {
				found.citable = append(found.citable, citeListed(listed(c.hit)))
			}
		}
	}
}

// inDates reports whether a page of some day, or of none, may be a source.
func (q *inquiry) inDates(day time.Time) bool {
	window := q.window
	if q.request.StartDate == "" { // validators compare only a stated start with the day's midnight
		window.Start = window.Start.Truncate(24 * time.Hour)
	}
	return day.IsZero() || window.Contains(day)
}
