package provider

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
)

const (
	maxMembers  = 5
	maxTurnWait = 5 * time.Second // for a rate limit
	// A call may spend this many tries on each provider. A rate-limit reply uses one, a passing fault half, others all.
	maxTries   = 8
	retryDelay = 25 * time.Millisecond // for each try used
)

// list is the providers of one kind, in order.
type list[B any] struct {
	members    []member[B]
	hedgeAfter time.Duration
	hedges     hedgeBudget
}

type member[B any] struct {
	*upstream
	backend B
}

func (l *list[B]) names() []string {
	if l == nil {
		return nil
	}
	names := make([]string, len(l.members))
	for i, m := range l.members {
		names[i] = m.name
	}
	return names
}

// call is one question on its way through a list.
type call[B, T any] struct {
	list *list[B]
	key  string // the same for every page of one query, which can then give a provider one strike at most
	// ask puts the question to the member at an index.
	ask  func(ctx context.Context, at int, backend B) (T, error)
	used [maxMembers]int
}

// failOver returns the first good answer from the list.
func failOver[B, T any](ctx context.Context, l *list[B], key string, ask func(context.Context, int, B) (T, error)) (T, error) {
	c := &call[B, T]{list: l, key: key, ask: ask}
	var none T
	var errs []error
	for ctx.Err() == nil {
		at, _ := c.choose(time.Now())
		if at < 0 {
			if len(errs) == 0 {
				return none, fmt.Errorf("%s: paused or over the rate limit", strings.Join(l.names(), ", "))
			}
			return none, errors.Join(errs...)
		}
		if !c.awaitTurn(ctx, at) {
			break
		}
		answer, err := c.hedged(ctx, at)
		if err == nil {
			return answer, nil
		}
		errs = append(errs, err)
	}
	return none, ctx.Err()
}

// choose returns the member to ask next, or -1, and whether it can be asked at once. That is the first untried one that
// is free, else the one with the shortest wait. A paused one is a last resort: not calling at all is a sure failure.
func (c *call[B, T]) choose(now time.Time) (best int, free bool) {
	const pausePenalty = 2 * maxTurnWait
	best = -1
	var least time.Duration
	for at, m := range c.list.members {
		s := m.standing(now)
		if c.used[at] >= maxTries || s.barred || s.wait > maxTurnWait {
			continue
		}
		cost := s.wait + time.Duration(c.used[at])*retryDelay
		if s.paused {
			cost += pausePenalty
		}
		if best < 0 || cost < least {
			best, least, free = at, cost, !s.paused && s.wait == 0
		}
		if cost == 0 {
			break
		}
	}
	return best, free
}

func (c *call[B, T]) awaitTurn(ctx context.Context, at int) bool {
	wait, turn := c.list.members[at].book(time.Now())
	if wait = max(wait, time.Duration(c.used[at])*retryDelay); wait == 0 {
		return true
	}
	select {
	case <-time.After(wait):
		return true
	case <-ctx.Done():
		if turn != nil {
			turn.Cancel()
		}
		return false
	}
}

// charge books a failure against the tries that the call has left.
func (c *call[B, T]) charge(at int, err error) {
	f, _ := errors.AsType[*failure](err)
	switch {
	case f == nil, f.reason == reasonQuery, f.reason.needsOperator():
		c.used[at] = maxTries
	case f.reason == reasonRateLimit:
		c.used[at]++
	default:
		c.used[at] += maxTries / 2
	}
}

// attempt asks one member once, and tells its health how that went.
func (c *call[B, T]) attempt(ctx context.Context, at int) (answer T, err error) {
	m := c.list.members[at]
	limited, cancel := context.WithTimeout(ctx, m.timeout)
	defer cancel()
	defer func() {
		// This goroutine is not the request's, so nothing else would catch it.
		if cause := recover(); cause != nil {
			f := m.fail(reasonReply, fmt.Sprint("panic: ", cause))
			m.noteFailure(c.key, f)
			err = f
		}
	}()
	start := time.Now()
	answer, err = c.ask(limited, at, m.backend)
	took := time.Since(start)
	if err == nil {
		m.noteSuccess(took)
		return answer, nil
	}
	if ctx.Err() != nil && !c.wasTooSlow(context.Cause(ctx), at, took) {
		return answer, ctx.Err()
	}
	f, ok := errors.AsType[*failure](err)
	if limited.Err() != nil {
		f = m.fail(reasonTimeout, "no reply after "+took.Round(time.Millisecond).String())
	} else if !ok {
		f = m.fail(reasonReply, err.Error())
	}
	m.noteFailure(c.key, f)
	return answer, f
}

// wasTooSlow reports whether a call that we ended counts against the provider. A caller that left or was in a hurry
// says nothing about it.
func (c *call[B, T]) wasTooSlow(cause error, at int, took time.Duration) bool {
	const leastPatience = time.Second
	return errors.Is(cause, errOvertaken) ||
		errors.Is(cause, context.DeadlineExceeded) && took >= c.list.members[at].slowAfter(leastPatience)
}
