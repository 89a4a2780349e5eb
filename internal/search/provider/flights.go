package provider

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"myelin/internal/synapse"
)

// flights shares identical calls while they run. It keeps no finished answer.
type flights[K comparable, T any] struct {
	mu      sync.Mutex
	running map[K]*flight[K, T]
}

// flight is one call, which runs until it ends or its last caller leaves.
type flight[K comparable, T any] struct {
	key     K
	done    chan struct{} // closed once value and err are final
	value   T             // shared by all callers
	err     error
	callers int
	due     deadline
	cancel  context.CancelCauseFunc
}

// deadline is the latest of a flight's callers' deadlines.
type deadline struct {
	began  time.Time
	length atomic.Int64
}

func (d *deadline) extend(ctx context.Context) {
	length := synapse.MaxBudget
	if at, ok := ctx.Deadline(); ok {
		length = at.Sub(d.began)
	}
	d.length.Store(max(d.length.Load(), int64(length)))
}

func (d *deadline) left(now time.Time) time.Duration {
	return time.Duration(d.length.Load()) - now.Sub(d.began)
}

// join returns the flight for a key, and starts it with run if there is none. The caller must leave it.
func (s *flights[K, T]) join(caller context.Context, key K, run func(context.Context, *deadline, *T) error) *flight[K, T] {
	s.mu.Lock()
	defer s.mu.Unlock()
	if f, ok := s.running[key]; ok {
		f.callers++
		f.due.extend(caller)
		return f
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	f := &flight[K, T]{key: key, done: make(chan struct{}), callers: 1, cancel: cancel}
	f.due.began = time.Now()
	f.due.extend(caller)
	if s.running == nil {
		s.running = map[K]*flight[K, T]{}
	}
	s.running[key] = f
	go func() {
		f.err = run(ctx, &f.due, &f.value)
		s.mu.Lock()
		s.forget(f)
		s.mu.Unlock()
		close(f.done)
	}()
	return f
}

// leave ends a caller's interest. The last to leave stops the call, with its own context's error as the cause.
func (s *flights[K, T]) leave(ctx context.Context, f *flight[K, T]) {
	s.mu.Lock()
	f.callers--
	last := f.callers == 0
	if last {
		s.forget(f)
	}
	s.mu.Unlock()
	if last {
		f.cancel(ctx.Err())
	}
}

func (s *flights[K, T]) forget(f *flight[K, T]) {
	if s.running[f.key] == f {
		delete(s.running, f.key)
	}
}

// await waits for a flight and leaves it. An answer that is already in is returned even if ctx has ended.
func (s *flights[K, T]) await(ctx context.Context, f *flight[K, T]) (value T, err error) {
	defer s.leave(ctx, f)
	if !f.endsBefore(ctx.Done()) {
		return value, ctx.Err()
	}
	return f.value, f.err
}

// endsBefore waits for the flight or for stop, and reports whether the flight has ended.
func (f *flight[K, T]) endsBefore(stop <-chan struct{}) bool {
	select {
	case <-f.done:
	case <-stop:
	}
	select {
	case <-f.done:
		return true
	default:
		return false
	}
}
