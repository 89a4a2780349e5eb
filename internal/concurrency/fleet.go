package concurrency

import (
	"context"
	"time"
)

// Fleet counts slots across workers.
type Fleet interface {
	// Lease takes a slot if the fleet has fewer than limit of them in use. When the fleet cannot be asked, it grants.
	Lease(share Share, limit int) (release func(), granted bool)
}

const fleetPollInterval = 100 * time.Millisecond

// fleetLine is the calls of one share that have a slot here, and wait for one in the fleet. Only the first of them asks,
// so they go in order of arrival, and a long line costs the store no more than a short one.
type fleetLine struct {
	length int
	front  chan struct{} // full while a call is at the front
}

// lease takes a slot in the fleet, for a call that holds one here.
func (l *Limiter) lease(ctx context.Context, share Share) (release func(), err error) {
	if l.fleet == nil {
		return func() {}, nil
	}
	l.mu.Lock()
	line := &l.shares[share].line
	noneAhead := line.length == 0
	l.mu.Unlock()
	if noneAhead {
		if release, granted := l.askFleet(share); granted {
			return release, nil
		}
	}

	l.growLine(line, 1)
	defer l.growLine(line, -1)
	select {
	case line.front <- struct{}{}:
		defer func() { <-line.front }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	for {
		if release, granted := l.askFleet(share); granted {
			return release, nil
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(fleetPollInterval):
		}
	}
}

func (l *Limiter) growLine(line *fleetLine, by int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	line.length += by
	if line.front == nil {
		line.front = make(chan struct{}, 1)
	}
}

// askFleet applies the local rule to the whole fleet's count: declared slots always, borrowed ones while we are idle.
func (l *Limiter) askFleet(share Share) (release func(), granted bool) {
	limit := l.declared(share.Lane)
	l.mu.Lock()
	if l.running <= l.limits.Capacity {
		limit += l.limits.Borrow
	}
	l.mu.Unlock()
	return l.fleet.Lease(share, limit)
}
