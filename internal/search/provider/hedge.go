package provider

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

const (
	callsPerHedge = 10 // in the long run
	hedgeBurst    = 10
	hedgeRecheck  = 100 * time.Millisecond
)

// errOvertaken ends a call whose hedge answered first.
var errOvertaken = errors.New("overtaken by a hedge")

// hedgeBudget bounds what hedging costs: each hedge runs up a debt, which later calls pay off.
type hedgeBudget struct{ debt atomic.Int64 }

func (b *hedgeBudget) earn() {
	for debt := b.debt.Load(); debt > 0 && !b.debt.CompareAndSwap(debt, debt-1); {
		debt = b.debt.Load()
	}
}

func (b *hedgeBudget) spend() bool {
	for {
		debt := b.debt.Load()
		if debt+callsPerHedge > hedgeBurst*callsPerHedge {
			return false
		}
		if b.debt.CompareAndSwap(debt, debt+callsPerHedge) {
			return true
		}
	}
}

type outcome[T any] struct {
	answer T
	err    error
}

// hedged asks the member at an index, and asks again, elsewhere if it can, when that is slow. The first call runs on
// this goroutine, so one that is quick costs a timer and no more.
func (c *call[B, T]) hedged(ctx context.Context, at int) (T, error) {
	if c.list.hedgeAfter == 0 {
		answer, err := c.attempt(ctx, at)
		if err != nil {
			c.charge(at, err)
		}
		return answer, err
	}
	c.list.hedges.earn()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	firstFailed, second := make(chan struct{}), make(chan outcome[T], 1)
	timer := time.AfterFunc(c.hedgeDelay(at), func() {
		defer close(second)
		other := c.awaitHedge(ctx, at, firstFailed)
		if other == nobody {
			return
		}
		answer, err := c.attempt(ctx, other)
		if err == nil {
			cancel(errOvertaken)
		} else {
			c.charge(other, err)
		}
		second <- outcome[T]{answer, err}
	})
	answer, err := c.attempt(ctx, at)
	hedging := !timer.Stop()
	if err == nil {
		return answer, nil
	}
	if hedging {
		close(firstFailed)
		if hedge, sent := <-second; sent && hedge.err == nil {
			return hedge.answer, nil
		}
	}
	c.charge(at, err)
	return answer, err
}

// hedgeDelay is how long a call may run alone. One to a provider that has just failed, or is on trial, leaves most of its
// time for another provider, however little that is. One that is slow by design could never recover that way.
func (c *call[B, T]) hedgeDelay(at int) time.Duration {
	m := c.list.members[at]
	delay := m.slowAfter(c.list.hedgeAfter)
	if len(c.list.members) > 1 && m.slowness == 0 && m.isSuspect() {
		return min(delay, c.due.left(time.Now())/3)
	}
	return delay
}

// awaitHedge returns the member to hedge a slow call with, once there is one, or nobody if the need has passed. Leaving a
// provider that has since been paused is a failover, and outside the budget.
func (c *call[B, T]) awaitHedge(ctx context.Context, slow int, firstFailed <-chan struct{}) int {
	from := c.list.members[slow]
	wanted := func(other int) bool {
		if other == slow {
			return !from.coldStart && c.list.hedges.spend()
		}
		return from.isPaused() || c.list.hedges.spend()
	}
	for ctx.Err() == nil {
		if other := c.list.spareTurn(&c.claim, slow, wanted); other != nobody {
			return other
		}
		select {
		case <-time.After(hedgeRecheck):
		case <-firstFailed:
			return nobody
		case <-ctx.Done():
		}
	}
	return nobody
}
