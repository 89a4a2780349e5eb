// Package concurrency gives each validator its declared slots in each lane, whatever the others send. Beyond them a
// call borrows idle capacity, or waits in a bounded queue.
package concurrency

import (
	"context"
	"errors"
	"slices"
	"sync"

	"myelin/internal/synapse"
	"myelin/internal/wallet"
)

// Limits bounds what goes beyond the declared slots.
type Limits struct {
	Capacity int `name:"concurrency.capacity" env:"CONCURRENCY_CAPACITY" default:"256" help:"With fewer searches than this running, the worker has idle capacity to lend. Declared slots do not depend on it."`
	Borrow   int `name:"concurrency.borrow" env:"CONCURRENCY_BORROW" default:"64" help:"Most slots that one validator may borrow in one lane."`
	Queue    int `name:"concurrency.queue" env:"CONCURRENCY_QUEUE" default:"128" help:"Most calls that one validator may have waiting in one lane. The next gets 429."`
}

// Validate refuses negative limits.
func (l Limits) Validate() error {
	if min(l.Capacity, l.Borrow, l.Queue) < 0 {
		return errors.New("--concurrency.capacity, --concurrency.borrow and --concurrency.queue must not be negative")
	}
	return nil
}

// ErrQueueFull is for a caller far past its share.
var ErrQueueFull = errors.New("far more calls at once than the declared concurrency of this lane")

// Share names one validator's slots in one lane.
type Share struct {
	Validator wallet.Address
	Lane      synapse.Lane
}

// Limiter hands out slots. It is safe for concurrent use.
type Limiter struct {
	limits   Limits
	declared func(synapse.Lane) int
	fleet    Fleet

	mu      sync.Mutex
	running int
	shares  map[Share]*usage // only those in use
	queued  map[Share]*usage // only those with waiters
}

type usage struct {
	running int
	waiters []chan struct{} // first come, first served
	line    fleetLine
}

// New returns a limiter. declared is asked on each call, so that edits to the manifest apply. fleet may be nil.
func New(limits Limits, declared func(synapse.Lane) int, fleet Fleet) *Limiter {
	return &Limiter{limits: limits, declared: declared, fleet: fleet, shares: map[Share]*usage{}, queued: map[Share]*usage{}}
}

// Acquire takes a slot, waiting for one until ctx ends. The slot comes back when release is called or ctx ends,
// whichever is first, so a stuck search cannot keep it.
func (l *Limiter) Acquire(ctx context.Context, share Share) (release func(), err error) {
	if err := l.acquireLocal(ctx, share); err != nil {
		return nil, err
	}
	releaseLease, err := l.lease(ctx, share)
	if err != nil {
		l.releaseLocal(share)
		return nil, err
	}
	giveBack := func() {
		releaseLease()
		l.releaseLocal(share)
	}
	stop := context.AfterFunc(ctx, giveBack)
	return func() {
		if stop() {
			giveBack()
		}
	}, nil
}

func (l *Limiter) acquireLocal(ctx context.Context, share Share) error {
	turn, err := l.enter(share)
	if turn == nil {
		return err
	}
	select {
	case <-turn:
		return nil
	case <-ctx.Done():
		if !l.leaveQueue(share, turn) {
			l.releaseLocal(share) // our turn came at the same moment
		}
		return ctx.Err()
	}
}

// enter takes a slot, or else a place in the queue, whose channel is closed once the slot is ours.
func (l *Limiter) enter(share Share) (turn chan struct{}, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	u := l.shares[share]
	if u == nil {
		u = &usage{}
		l.shares[share] = u
	}
	if len(u.waiters) > 0 {
		l.dispatch() // the manifest may have grown
	}
	switch {
	case l.hasRoom(share, u):
		u.running++
		l.running++
		return nil, nil
	case len(u.waiters) >= l.limits.Queue:
		return nil, ErrQueueFull
	}
	turn = make(chan struct{})
	u.waiters = append(u.waiters, turn)
	l.queued[share] = u
	return turn, nil
}

func (l *Limiter) leaveQueue(share Share, turn chan struct{}) (wasWaiting bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	u := l.shares[share]
	place := slices.Index(u.waiters, turn)
	if place >= 0 {
		l.dropWaiter(share, u, place)
	}
	return place >= 0
}

func (l *Limiter) releaseLocal(share Share) {
	l.mu.Lock()
	defer l.mu.Unlock()
	u := l.shares[share]
	u.running--
	l.running--
	l.dispatch()
	if u.running == 0 {
		delete(l.shares, share)
	}
}

// dispatch starts every waiter that has room, those who have borrowed least first.
func (l *Limiter) dispatch() {
	for {
		var next Share
		var best *usage
		for share, u := range l.queued {
			if l.hasRoom(share, u) && (best == nil || l.borrowed(share, u) < l.borrowed(next, best)) {
				next, best = share, u
			}
		}
		if best == nil {
			return
		}
		close(best.waiters[0])
		l.dropWaiter(next, best, 0)
		best.running++
		l.running++
	}
}

func (l *Limiter) dropWaiter(share Share, u *usage, place int) {
	if u.waiters = slices.Delete(u.waiters, place, place+1); len(u.waiters) == 0 {
		delete(l.queued, share)
	}
}

// borrowed is negative while declared slots are free.
func (l *Limiter) borrowed(share Share, u *usage) int { return u.running - l.declared(share.Lane) }

func (l *Limiter) hasRoom(share Share, u *usage) bool {
	borrowed := l.borrowed(share, u)
	return borrowed < 0 || borrowed < l.limits.Borrow && l.running < l.limits.Capacity
}
