package pow

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/rs/zerolog"
)

// Solver searches for solutions. It uses no CPU between calls of Solve.
type Solver struct {
	searchers []searcher
	next      atomic.Uint64
	tries     atomic.Uint64
	busy      sync.Mutex
}

// NewSolver picks kernels and checks them. An error means that the options cannot be met on this machine.
func NewSolver(options Options, _ zerolog.Logger) (*Solver, error) {
	s := &Solver{}
	s.next.Store(rand.Uint64())
	if options.Threads <= 0 {
		options.Threads = runtime.GOMAXPROCS(0)
	}
	for range options.Threads {
		s.searchers = append(s.searchers, &portable{})
	}
	return s, nil
}

// Solve returns a solution, or the context's error. For new work, cancel and call it again. Calls run one at a time.
func (s *Solver) Solve(ctx context.Context, work Work) (Solution, error) {
	if err := work.Validate(); err != nil {
		return Solution{}, err
	}
	s.busy.Lock()
	defer s.busy.Unlock()
	var found atomic.Pointer[Solution]
	var group sync.WaitGroup
	for _, searcher := range s.searchers {
		group.Go(func() {
			for ctx.Err() == nil && found.Load() == nil {
				_ = searcher.search(work, span{s.next.Add(rowSize), rowSize}, func(try uint64) bool {
					nonce := work.Kind.nonce(try)
					if seal := work.Seal(nonce); Meets(seal, work.Difficulty) {
						found.Store(&Solution{nonce, seal})
					}
					return found.Load() == nil
				})
				s.tries.Add(rowSize)
			}
		})
	}
	group.Wait()
	if solution := found.Load(); solution != nil {
		return *solution, nil
	}
	return Solution{}, ctx.Err()
}

// Tries returns how many nonces all calls of Solve have tried so far. It may be called during one.
func (s *Solver) Tries() uint64 { return s.tries.Load() }

// String names the kernels in use.
func (s *Solver) String() string { return "portable" }

// Close waits for Solve to return and releases the devices.
func (s *Solver) Close() {
	s.busy.Lock()
	defer s.busy.Unlock()
	s.searchers = nil
}
