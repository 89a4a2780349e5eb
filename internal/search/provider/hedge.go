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
	timer := time.AfterFunc(c.list.members[at].slowAfter(c.list.hedgeAfter), func() {
		defer close(second)
		other := c.awaitHedge(ctx, at, firstFailed)
		if other < 0 {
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

// awaitHedge returns the member to hedge a slow call with, once there is one, or -1 if the need has passed. Leaving a
// provider that has since been paused is a failover, and outside the budget.
func (c *call[B, T]) awaitHedge(ctx context.Context, slow int, firstFailed <-chan struct{}) int {
	c.used[slow]++ // so that an untried member is chosen first
	from := c.list.members[slow]
	for ctx.Err() == nil {
		other, free := c.choose(time.Now())
		useful := free && (other != slow || !from.coldStart)
		if useful && (other != slow && from.isPaused() || c.list.hedges.spend()) {
			c.list.members[other].book(time.Now())
			return other
		}
		select {
		case <-time.After(hedgeRecheck):
		case <-firstFailed:
			return -1
		case <-ctx.Done():
		}
	}
	return -1
}
