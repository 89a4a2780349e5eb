package provider

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
)

const (
	maxMembers = 5
	maxTries   = 2 // of one call at each provider. A passing fault uses one, a rate-limit reply none, others all.
	retryDelay = 100 * time.Millisecond
)

// list is the providers of one kind, in order.
type list[B any] struct {
	members    []member[B]
	hedgeAfter time.Duration
	hedges     hedgeBudget
	line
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
	claim
	list *list[B]
	// ask puts the question to the member at an index.
	ask func(ctx context.Context, at int, backend B) (T, error)
}

// failOver returns the first good answer from the list.
func failOver[B, T any](ctx context.Context, l *list[B], e errand, ask func(context.Context, int, B) (T, error)) (T, error) {
	c := &call[B, T]{claim: claim{errand: e, failed: nobody}, list: l, ask: ask}
	var none T
	var errs [maxMembers]error
	for ctx.Err() == nil {
		at := l.awaitTurn(ctx, &c.claim)
		if at == nobody {
			if err := cmp.Or(ctx.Err(), errors.Join(errs[:]...)); err != nil {
				return none, err
			}
			return none, fmt.Errorf("%s: paused or over the rate limit", strings.Join(l.names(), ", "))
		}
		answer, err := c.hedged(ctx, at)
		if err == nil {
			return answer, nil
		}
		errs[at] = err
	}
	return none, ctx.Err()
}

// charge books a failure against the tries that the call has left.
func (c *claim) charge(at int, err error) {
	f, _ := errors.AsType[*failure](err)
	switch {
	case f == nil, f.reason == reasonQuery, f.reason.needsOperator():
		c.tries[at] = maxTries
	case f.reason == reasonRateLimit:
		c.failed, c.retryAt = at, time.Now().Add(f.retryAfter)
	default:
		c.tries[at]++
		c.failed, c.retryAt = at, time.Now().Add(retryDelay)
	}
}

// attempt spends a turn at a member, and tells its health how that went.
func (c *call[B, T]) attempt(ctx context.Context, at int) (answer T, err error) {
	m := c.list.members[at]
	defer c.list.moveUp()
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
	answer, err = func() (T, error) {
		defer m.release()
		return c.ask(limited, at, m.backend)
	}()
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
	const leastPatience = 300 * time.Millisecond // less than a fast answer ever gives a model
	return errors.Is(cause, errOvertaken) ||
		errors.Is(cause, context.DeadlineExceeded) && took >= c.list.members[at].slowAfter(leastPatience)
}
