package provider

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"
)

const (
	maxWaiting  = 2048        // calls in one line
	lineRecheck = time.Second // so that a pause that has run out is noticed
	nobody      = -1          // in place of a member's index
)

// line hands out turns at a list's members. Calls that find none free wait here in order, for as long as their callers do.
type line struct {
	mu      sync.Mutex
	waiting []*claim
	alarm   *time.Timer
}

// errand is what a list needs to know of a call.
type errand struct {
	key  string // the same for every page of one query, which can then give a provider one strike at most
	rank int    // 0 for a call that an answer depends on, which goes before any with a higher one
	due  *deadline
}

// claim is a call's place in the line, and what it has tried.
type claim struct {
	errand
	tries   [maxMembers]int8
	failed  int // the member that failed it last, which it leaves alone until retryAt
	retryAt time.Time
	turn    chan int // gets a member, or nobody
}

func (c *claim) compare(other *claim) int {
	return cmp.Or(cmp.Compare(c.rank, other.rank), c.due.began.Compare(other.due.began))
}

// choose returns the member that can take the call soonest, and the wait for it. Of equals it is the first that was tried
// least. A paused one is a last resort: not calling at all is a sure failure.
func (c *claim) choose(standings []standing, now time.Time) (best int, least time.Duration) {
	best = nobody
	for _, lastResort := range [...]bool{false, true} {
		for at, s := range standings {
			if at == c.failed {
				s.wait = max(s.wait, c.retryAt.Sub(now))
			}
			if s.paused != lastResort || s.barred || c.tries[at] >= maxTries || s.wait > 0 && s.wait >= c.due.left(now) {
				continue
			}
			if best == nobody || s.wait < least || s.wait == least && c.tries[at] < c.tries[best] {
				best, least = at, s.wait
			}
		}
		if best != nobody {
			break
		}
	}
	return best, least
}

func (l *list[B]) standings(now time.Time) (all [maxMembers]standing) {
	for at, m := range l.members {
		all[at] = m.standing(now)
	}
	return all
}

// awaitTurn returns the member that the call must now attempt, or nobody if none can take it in time.
func (l *list[B]) awaitTurn(ctx context.Context, c *claim) int {
	l.mu.Lock()
	if len(l.waiting) == 0 {
		now := time.Now()
		standings := l.standings(now)
		if at, wait := c.choose(standings[:len(l.members)], now); wait == 0 {
			l.book(at, now)
			l.mu.Unlock()
			return at
		}
	}
	c.turn = make(chan int, 1)
	place := len(l.waiting)
	for place > 0 && c.compare(l.waiting[place-1]) < 0 {
		place--
	}
	l.waiting = slices.Insert(l.waiting, place, c)
	l.serve()
	if len(l.waiting) > maxWaiting {
		l.dismiss(l.waiting[maxWaiting])
	}
	l.mu.Unlock()

	select {
	case at := <-c.turn:
		return at
	case <-ctx.Done():
		l.mu.Lock()
		defer l.mu.Unlock()
		l.dismiss(c)
		return <-c.turn
	}
}

// spareTurn returns a member that is free for a hedge, or nobody. It prefers any to the slow one, and takes the turn only
// if wanted says so.
func (l *list[B]) spareTurn(c *claim, slow int, wanted func(at int) bool) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.serve() // those who wait go first
	now, best := time.Now(), nobody
	for at, m := range l.members {
		if s := m.standing(now); s.paused || s.wait > 0 || c.tries[at] >= maxTries {
			continue
		}
		if best == nobody || c.tries[at] < c.tries[best] || best == slow && c.tries[at] == c.tries[best] {
			best = at
		}
	}
	if best == nobody || !wanted(best) {
		return nobody
	}
	l.book(best, now)
	return best
}

func (l *list[B]) book(at int, now time.Time) {
	if at != nobody {
		l.members[at].book(now)
	}
}

func (l *line) dismiss(c *claim) {
	if place := slices.Index(l.waiting, c); place >= 0 {
		l.waiting = slices.Delete(l.waiting, place, place+1)
		c.turn <- nobody
	}
}

// moveUp lets the line act on a change in a member's health.
func (l *list[B]) moveUp() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.serve()
}

// serve gives out the turns that are free, sends away the calls that have no hope, and sets the alarm for the rest.
func (l *list[B]) serve() {
	if len(l.waiting) == 0 {
		return
	}
	now, next := time.Now(), lineRecheck
	standings := l.standings(now)
	l.waiting = slices.DeleteFunc(l.waiting, func(c *claim) bool {
		at, wait := c.choose(standings[:len(l.members)], now)
		if wait > 0 {
			next = min(next, wait)
			return false
		}
		l.book(at, now)
		standings = l.standings(now)
		c.turn <- at
		return true
	})
	if l.alarm == nil {
		l.alarm = time.AfterFunc(next, l.moveUp)
	} else {
		l.alarm.Reset(next)
	}
}
