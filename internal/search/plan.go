package search

import (
	"context"
	"time"

	"myelin/internal/search/rules"
	"myelin/internal/synapse"
)

// style is what a mode does with its time.
type style struct {
	rewrites   int           // further queries besides the question itself
	spare      int           // pages read beyond the count, for each 10 of it
	leastWidth int           // pages read at once, however busy the worker is
	crowd      int           // AI searches per core above which this one does only what it must
	yielding   time.Duration // for this long it reads at its least width if fast searches may be short of CPU
	patience   time.Duration // a page that takes longer is taken to hang
	step       time.Duration // for the model to rewrite, and again to rank
	writing    time.Duration // kept back for the model's summary
	overtime   time.Duration // past the target that a late search still lets the model write
}

// A second past the target costs 13% of the reward in fast, 4.5% in balanced and 0.9% in deep.
var styles = map[synapse.Lane]style{
	synapse.LaneFast: {spare: 4, leastWidth: 12, crowd: busy, patience: 700 * time.Millisecond, writing: 900 * time.Millisecond},
	synapse.LaneBalanced: {
		rewrites: 1, spare: 8, leastWidth: 4, crowd: 128, yielding: 2 * time.Second, patience: 2 * time.Second,
		step: 1500 * time.Millisecond, writing: 2500 * time.Millisecond, overtime: 2 * time.Second,
	},
	synapse.LaneDeep: {
		rewrites: 2, spare: 14, leastWidth: 2, crowd: 128, yielding: 3 * time.Second, patience: 3 * time.Second,
		step: 3 * time.Second, writing: 5 * time.Second, overtime: 5 * time.Second,
	},
}

const (
	// sharedWidth is how many pages all AI searches should be reading at once. Each holds about 50 kB.
	sharedWidth = 2048
	maxWidth    = 64
	// busy is about how many fast searches one core can read the pages of in a second.
	busy = 32

	// leastReading is the time that pages get even when the search provider was late.
	leastReading = 700 * time.Millisecond
	// leastWriting is the time below which the model is not asked.
	leastWriting = 400 * time.Millisecond
	// sending is the time to pick, check and encode the sources.
	sending = 100 * time.Millisecond
)

// plan is the timetable and the effort of one AI search.
type plan struct {
	style
	arrived  time.Time
	findBy   time.Time // when sources should be settled
	finishBy time.Time // when the answer should end for full speed credit
	giveUpAt time.Time // when even an empty search ends
}

func (s *Service) newPlan(ctx context.Context, request synapse.AISearch, arrived time.Time) plan {
	p := plan{style: styles[request.Lane()], arrived: arrived}
	if s.hasOver(p.crowd) {
		p.rewrites, p.step, p.spare = 0, 0, styles[synapse.LaneFast].spare
	}
	if s.model == nil {
		p.step = 0
	}
	if s.model == nil || !request.WantsSummary() {
		p.writing = 0
	}

	deadline, ok := ctx.Deadline()
	if !ok {
		deadline = arrived.Add(request.Budget())
	}
	p.giveUpAt = deadline.Add(-sending)
	p.finishBy = earlier(arrived.Add(rules.SpeedOf(request).Target-s.config.NetworkMargin), p.giveUpAt)

	// A short max_execution_time shrinks the model's part, so that searching keeps at least half of the time.
	if half := p.finishBy.Sub(arrived) / 2; p.writing+p.step > half {
		p.writing, p.step = min(p.writing, half), 0
	}
	p.findBy = p.finishBy.Add(-max(p.writing+p.step, sending))
	return p
}

// settleAt returns when to stop looking, given when the first results came and how many usable ones are in.
//
// An answer without sources earns nothing and a late one at least 40%, so the fewer there are, the longer it pays to
// wait. Validators sample three.
func (p plan) settleAt(firstResults time.Time, usable, count int) time.Time {
	if firstResults.IsZero() {
		return p.giveUpAt
	}
	at := later(p.findBy, firstResults.Add(leastReading))
	if p.finishBy.Add(p.overtime).Sub(at) < leastWriting {
		at = later(at, p.finishBy.Add(-sending)) // too late for the model, so its time goes to reading
	}
	switch free := p.finishBy.Add(-sending); {
	case usable == 0: // not to the very end, since there are results to list and an overloaded worker is slow to send them
		at = at.Add(max(p.giveUpAt.Sub(at)/2, 1500*time.Millisecond))
	case usable < min(3, count):
		at = at.Add(1500 * time.Millisecond)
	case usable < count:
		at = later(at, earlier(at.Add(800*time.Millisecond), free)) // a source is worth more than the model's wording
	}
	return earlier(at, p.giveUpAt)
}

// fillBy returns how long to wait for results while the list is short. Each gap in a list of 10 costs a tenth.
func (p plan) fillBy() time.Time {
	return earlier(p.finishBy.Add(max(p.overtime, time.Second)), p.giveUpAt)
}

// writeBy returns when a model that starts now must stop.
func (p plan) writeBy(now time.Time) time.Time {
	return earlier(later(p.finishBy, earlier(now.Add(p.writing), p.finishBy.Add(p.overtime))), p.giveUpAt)
}

// hasOver reports whether more than so many AI searches per core are under way.
func (s *Service) hasOver(perCore int) bool { return int(s.answering.Load()) > perCore*s.cores }

func (q *inquiry) crowded() bool { return q.hasOver(q.plan.crowd) }

// patience is longer in a crowd: pages then queue for a core, and replacing them would lengthen the queue.
func (q *inquiry) patience() time.Duration {
	if q.crowded() {
		return q.plan.patience + 700*time.Millisecond
	}
	return q.plan.patience
}

// width returns how many pages the search may be reading now.
func (q *inquiry) width(now time.Time) int {
	if q.hasOver(busy) && now.Sub(q.plan.arrived) < q.plan.yielding {
		return q.plan.leastWidth
	}
	return min(max(sharedWidth/int(q.answering.Load()), q.plan.leastWidth), maxWidth)
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
