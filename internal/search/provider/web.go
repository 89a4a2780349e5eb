package provider

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"myelin/internal/synapse"
)

const (
	webPageSize   = 10
	maxWebResults = 300
)

// webBackend is one provider's way to get a page of results.
type webBackend interface {
	search(ctx context.Context, page webPage) ([]Hit, error)
}

// webPage asks for one page. Equal values are the same call.
type webPage struct {
	text, sites      string // see searchText
	window           synapse.Window
	language, region string
	number, size     int // the first page is 0
}

// Web searches the web.
type Web struct {
	list     *list[webBackend]
	pageSize int
	flights  flights[webPage, []Hit]
}

func newWeb(l *list[webBackend]) *Web {
	w := &Web{list: l, pageSize: webPageSize}
	// Any member may have to serve any page, so Brave's larger one can be used only when it is alone.
	if _, isBrave := l.members[0].backend.(brave); isBrave && len(l.members) == 1 {
		w.pageSize = bravePageSize
	}
	return w
}

// Search returns at most q.Count hits in rank order, with no link twice. It asks for all pages at once, and for more,
// once, if they come short and there is time. When a page fails or ctx ends, it returns its hits along with the error.
func (w *Web) Search(ctx context.Context, q WebQuery) ([]Hit, error) {
	domains := newDomainFilter(q.Include, q.Exclude)
	start := min(max(q.Start, 0), synapse.MaxStart)
	page := webPage{
		text: cleanText(q.Text), sites: domains.operators(), window: wholeDays(q.Window),
		language: languageCode(q.Language), region: regionCode(q.Region),
		number: start / w.pageSize, size: w.pageSize,
	}
	found := hitList{want: min(q.Count, maxWebResults), skip: start % w.pageSize, domains: domains}
	if page.text == "" || found.want <= 0 || domains.allowsNothing() {
		return nil, nil
	}
	found.hits = make([]Hit, 0, found.want)
	began := time.Now()
	more, err := w.gather(ctx, &q, &page, &found)
	if more && err == nil && len(found.hits) < found.want && hasTime(ctx, time.Since(began)) {
		q.Spare = true
		_, err = w.gather(ctx, &q, &page, &found)
	}
	return found.hits, err
}

func hasTime(ctx context.Context, needed time.Duration) bool {
	at, ok := ctx.Deadline()
	return !ok || time.Until(at) > needed
}

// gather reads enough pages to fill found, moves next past them, and reports whether there seem to be more.
func (w *Web) gather(ctx context.Context, q *WebQuery, next *webPage, found *hitList) (more bool, err error) {
	if err := ctx.Err(); err != nil {
		return false, err
	}
	missing := found.skip + found.want - len(found.hits)
	pages := make([]*flight[webPage, []Hit], 0, 4)
	for ; missing > 0; missing -= w.pageSize {
		rank := len(pages)
		if q.Spare {
			rank++
		}
		pages = append(pages, w.request(ctx, *next, rank))
		next.number++
	}
	if q.OnPage != nil {
		finish := relay(pages, found.skip, found.domains, q.Patience, q.OnPage)
		defer finish()
	}
	for _, f := range pages {
		if len(found.hits) == found.want {
			w.flights.leave(ctx, f)
			continue
		}
		hits, pageErr := w.flights.await(ctx, f)
		found.add(hits)
		err = cmp.Or(err, pageErr)
		more = 10*len(hits) >= 7*w.pageSize // Google's full pages often hold 8 or 9
	}
	return more, err
}

// relay passes pages on as WebQuery.OnPage describes. finish passes on those that are in, and gives up the rest.
func relay(pages []*flight[webPage, []Hit], skip int, domains domainFilter, patience time.Duration, onPage func([]Hit, int)) (finish func()) {
	var relays sync.WaitGroup
	stop, before := make(chan struct{}), make(chan struct{})
	close(before)
	for _, f := range pages {
		previous, passed, from := before, make(chan struct{}), skip
		before, skip = passed, 0
		relays.Go(func() {
			defer close(passed)
			if !f.endsBefore(stop) {
				return
			}
			select {
			case <-previous:
			case <-time.After(patience):
			}
			hits := slices.Clone(f.value[min(from, len(f.value)):])
			if hits = slices.DeleteFunc(hits, func(hit Hit) bool { return !domains.allows(hit.Link) }); len(hits) > 0 {
				onPage(hits, f.key.number*f.key.size+from)
			}
		})
	}
	return func() {
		close(stop)
		relays.Wait()
	}
}

func (w *Web) request(ctx context.Context, page webPage, rank int) *flight[webPage, []Hit] {
	return w.flights.join(ctx, page, func(ctx context.Context, due *deadline, hits *[]Hit) (err error) {
		*hits, err = failOver(ctx, w.list, errand{key: page.text, rank: rank, due: due}, func(ctx context.Context, _ int, backend webBackend) ([]Hit, error) {
			return backend.search(ctx, page)
		})
		return err
	})
}

// hitList collects the hits of one search.
type hitList struct {
	hits       []Hit
	want, skip int
	domains    domainFilter
}

func (l *hitList) add(page []Hit) {
	for _, hit := range page[min(l.skip, len(page)):] {
		isNew := !slices.ContainsFunc(l.hits, func(old Hit) bool { return old.Link == hit.Link })
		if len(l.hits) < l.want && isNew && l.domains.allows(hit.Link) {
			l.hits = append(l.hits, hit)
		}
	}
	l.skip = 0
}

// hostOf returns a link's host in lower case, or "".
func hostOf(link string) string {
	address, err := url.Parse(link)
	if err != nil {
		return ""
	}
	return strings.ToLower(address.Hostname())
}
