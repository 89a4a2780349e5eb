package search

import (
	"context"
	"errors"
	"time"

	"myelin/internal/search/extract"
	"myelin/internal/search/passage"
	"myelin/internal/search/provider"
	"myelin/internal/search/rules"
	"myelin/internal/search/summary"
)

type state int

const (
	stateWaiting state = iota
	stateLoading
	stateRead
	stateFailed
	stateOutOfRange // its date is outside the request's
)

// goodScore is the passage score from which a page is taken to be about the question.
const goodScore = 0.3

// candidate is a search result on its way to being a source.
type candidate struct {
	hit       provider.Hit
	standing  float64 // from its places in the result lists; 1 for the top of one
	promise   float64 // how well its title and snippet match
	doubt     float64 // that the page is inside the request's dates
	state     state
	started   time.Time
	cancel    context.CancelFunc
	page      *extract.Page
	selection passage.Selection
	err       error
}

// worth ranks candidates. The search engine knows more than shared words do, so its order counts too.
func (c *candidate) worth() float64 {
	match := c.promise
	if c.state == stateRead {
		match = 0.8*c.selection.Score + 0.2*c.promise
	}
	return match + 0.3*c.standing - c.doubt
}

// reading is the search for pages of one inquiry. One goroutine owns it; the others send it their news as functions.
type reading struct {
	*inquiry
	news       chan func()
	candidates []*candidate
	byKey      map[string]*candidate
	firstHits  time.Time
	searching  bool
	searchErr  error
}

// readPages searches, and reads the results as they come, until it has enough or the plan says to settle.
func (q *inquiry) readPages(ctx context.Context) ([]*candidate, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	r := &reading{inquiry: q, news: make(chan func(), maxWidth), byKey: map[string]*candidate{}, searching: true}
	go func() {
		err := q.searchWeb(ctx, func(hits []provider.Hit, place int) { r.tell(ctx, func() { r.add(hits, place) }) })
		r.tell(ctx, func() { r.searching, r.searchErr = false, err })
	}()

	alarm := time.NewTimer(time.Hour)
	defer alarm.Stop()
	for {
		wake, finished := r.advance(ctx, time.Now())
		if finished {
			return r.candidates, r.searchErr
		}
		alarm.Reset(time.Until(wake))
		select {
		case apply := <-r.news:
			apply()
			for range len(r.news) {
				(<-r.news)()
			}
		case <-alarm.C:
		case <-ctx.Done():
			return r.candidates, errors.Join(r.searchErr, ctx.Err())
		}
	}
}

func (r *reading) tell(ctx context.Context, apply func()) {
	select {
	case r.news <- apply:
	case <-ctx.Done():
	}
}

func (r *reading) add(hits []provider.Hit, place int) {
	if r.firstHits.IsZero() && len(hits) > 0 {
		r.firstHits = time.Now()
	}
	domains := rules.NewDomains(r.request.IncludeDomains, r.request.ExcludeDomains)
	for i, hit := range hits {
		if !domains.Allows(hit.Link) {
			continue
		}
		key := rules.URLKey(summary.CitableLink(hit.Link))
		c := r.byKey[key]
		if c == nil {
			c = &candidate{hit: hit, promise: r.query.Score(hit.Title + "\n" + hit.Snippet)}
			r.byKey[key], r.candidates = c, append(r.candidates, c)
		}
		c.standing += 5 / float64(5+place+i)
	}
}

// advance starts the pages that should be loading now. It returns when to look again, or that reading is over.
func (r *reading) advance(ctx context.Context, now time.Time) (wake time.Time, finished bool) {
	read, loading, waiting := inState(r.candidates, stateRead), inState(r.candidates, stateLoading), inState(r.candidates, stateWaiting)
	count := r.request.Count
	wake = r.plan.settleAt(r.firstHits, len(read), count)
	if !now.Before(wake) {
		if r.searching && r.firstHits.IsZero() {
			r.searchErr = errors.New("no search provider answered in time")
		}
		return now, true
	}

	var lively, hanging []*candidate
	for _, c := range loading {
		if hangsAt := c.started.Add(r.plan.patience); now.Before(hangsAt) {
			lively, wake = append(lively, c), earlier(wake, hangsAt)
		} else {
			hanging = append(hanging, c)
		}
	}
	if len(read) >= count && r.canStop(read[count-1], lively, waiting) {
		return now, true
	}

	goal, width := count+count*r.plan.spare/10, r.width(r.plan)
	for len(waiting) > 0 && len(lively) < width && len(read)+len(lively) < goal {
		if len(lively)+len(hanging) >= width { // make room
			r.finish(hanging[0], nil, passage.Selection{}, context.DeadlineExceeded)
			hanging = hanging[1:]
		}
		r.load(ctx, waiting[0], now)
		lively, waiting, wake = append(lively, waiting[0]), waiting[1:], earlier(wake, now.Add(r.plan.patience))
	}
	return wake, !r.searching && len(lively) == 0 && (len(hanging) == 0 || len(read) >= count)
}

// canStop reports whether a full list, whose last page is weakest, is unlikely to get better.
func (r *reading) canStop(weakest *candidate, lively, waiting []*candidate) bool {
	if r.plan.rewrites > 0 {
		return false // the slower modes read all that they planned to
	}
	for _, others := range [][]*candidate{lively, waiting} {
		if len(others) > 0 && others[0].worth() > weakest.worth() {
			return false
		}
	}
	return weakest.selection.Score >= goodScore
}

func (r *reading) load(ctx context.Context, c *candidate, now time.Time) {
	pageCtx, cancel := context.WithCancel(ctx)
	c.state, c.started, c.cancel = stateLoading, now, cancel
	link, page := c.hit.Link, c.hit.Page
	go func() {
		var selection passage.Selection
		err := guarded(func() (err error) {
			if page == nil {
				page, err = r.pages.Page(pageCtx, link)
			}
			if err == nil && pageCtx.Err() == nil {
				selection = r.query.Select(page)
			}
			return err
		})
		r.tell(ctx, func() { r.finish(c, page, selection, err) })
	}()
}

func (r *reading) finish(c *candidate, page *extract.Page, selection passage.Selection, err error) {
	if c.state != stateLoading {
		return
	}
	c.cancel()
	switch {
	case err != nil:
		c.state, c.err = stateFailed, err
	case !page.Published.IsZero() && !r.window.Contains(page.Published):
		c.state = stateOutOfRange
	case len(selection.Highlights) == 0:
		c.state, c.err = stateFailed, extract.ErrUnreadable
	default:
		c.state, c.page, c.selection = stateRead, page, selection
		if page.Published.IsZero() && !r.window.IsOpen() {
			c.doubt = 0.2 // validators fall back on any date that they find in the page
		}
	}
}
