package provider

import (
	"context"
	"sync"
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
	cancel  context.CancelCauseFunc
}

// join returns the flight for a key, and starts it with run if there is none. The caller must leave it.
func (s *flights[K, T]) join(key K, run func(context.Context, *T) error) *flight[K, T] {
	s.mu.Lock()
	defer s.mu.Unlock()
	if f, ok := s.running[key]; ok {
		f.callers++
		return f
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	f := &flight[K, T]{key: key, done: make(chan struct{}), callers: 1, cancel: cancel}
	if s.running == nil {
		s.running = map[K]*flight[K, T]{}
	}
	s.running[key] = f
	go func() {
		f.err = run(ctx, &f.value)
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
	select {
	case <-f.done:
	case <-ctx.Done():
		select {
		case <-f.done:
		default:
			return value, ctx.Err()
		}
	}
	return f.value, f.err
}
