// Package shared keeps slots and seen signatures in Redis or Valkey, so that several processes act as one miner. While
// the store is out of reach nothing waits for it, and each process goes by its own limits.
//
// It uses redigo, since linking go-redis puts an idle axon over 25 MB.
package shared

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gomodule/redigo/redis"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/rs/zerolog"

	"myelin/internal/wallet"
)

const (
	timeout           = 500 * time.Millisecond // for a connection, and for a reply
	heartbeatInterval = time.Second
	poolSize          = 32
)

var errDown = errors.New("the shared store is out of reach")

// redisUp has no labels. It is a vector so that it appears only in a process that uses the store.
var redisUp = promauto.NewGaugeVec(prometheus.GaugeOpts{
	Name: "myelin_redis_up", Help: "1 while the shared store answers, 0 while this process goes by its own limits.",
}, nil)

// Store is one process's view of the shared store. It implements auth.Ledger and concurrency.Fleet.
type Store struct {
	dial    func() (redis.Conn, error)
	prefix  string
	process string
	log     zerolog.Logger
	session atomic.Pointer[session] // nil while the store is out of reach

	mu        sync.Mutex
	leases    map[string]string // lease to the key that holds it
	lastLease uint64

	stop    context.CancelFunc
	stopped sync.WaitGroup
}

// session is the connections of one spell of contact. All go at the first failure, since the rest are as stale.
type session struct {
	pool     *redis.Pool
	presence redis.Conn // a subscription, which the store drops the moment that this process dies
}

// Open keeps trying to connect; only a malformed URL is an error. Miners with other hotkeys can use the same store.
func Open(url string, miner wallet.Address, log zerolog.Logger) (*Store, error) {
	dial, err := dialer(url)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Store{
		dial: dial, prefix: "myelin:1:" + miner.String() + ":", process: rand.Text(),
		log: log, leases: map[string]string{}, stop: stop,
	}
	if err := s.connect(); err != nil {
		s.reportLoss(err)
	}
	s.stopped.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(heartbeatInterval):
				s.beat()
			}
		}
	})
	return s, nil
}

// Close disconnects. Call it after the last call has ended.
func (s *Store) Close() {
	s.stop()
	s.stopped.Wait()
	if last := s.session.Swap(nil); last != nil {
		last.close()
	}
}

func (s *Store) connect() error {
	presence, err := s.dial()
	if err != nil {
		return err
	}
	fresh := &session{&redis.Pool{Dial: s.dial, MaxActive: poolSize, MaxIdle: poolSize, IdleTimeout: time.Minute, Wait: true}, presence}
	// The script shows that the store can do more than accept a connection.
	if err = s.renewLeases(presence); err == nil {
		_, err = presence.Do("SUBSCRIBE", s.presenceChannel())
	}
	if err != nil {
		fresh.close()
		return err
	}
	s.session.Store(fresh)
	redisUp.WithLabelValues().Set(1)
	s.log.Info().Msg("sharing slots and nonces through Redis")
	return nil
}

func (s *Store) presenceChannel() string { return s.prefix + "alive:" + s.process }

// beat keeps this process's leases alive, or finds out that the store is back.
func (s *Store) beat() {
	current := s.session.Load()
	if current == nil {
		_ = s.connect() // the loss has been reported
		return
	}
	if _, err := current.presence.Do("PING"); err != nil {
		s.lose(current, err)
	}
	_ = s.do(s.renewLeases) // do reports a failure
}

// do runs commands unless the store is down, and marks it so when they fail.
func (s *Store) do(commands func(redis.Conn) error) error {
	current := s.session.Load()
	if current == nil {
		return errDown
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	conn, err := current.pool.GetContext(ctx)
	if err == nil {
		defer conn.Close()
		err = commands(conn)
	}
	if err != nil {
		s.lose(current, err)
	}
	return err
}

// send runs a command whose failure needs no more than the report that do makes.
func (s *Store) send(command string, args ...any) {
	_ = s.do(func(conn redis.Conn) error {
		_, err := conn.Do(command, args...)
		return err
	})
}

func (s *Store) lose(failed *session, cause error) {
	if s.session.CompareAndSwap(failed, nil) {
		failed.close()
		s.reportLoss(cause)
	}
}

func (s *Store) reportLoss(cause error) {
	redisUp.WithLabelValues().Set(0)
	s.log.Warn().Err(cause).Msg("Redis is out of reach: going on with this process's own limits and nonces")
}

func (s *session) close() {
	_ = s.presence.Close()
	_ = s.pool.Close()
}
