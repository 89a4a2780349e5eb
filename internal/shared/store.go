// Package shared keeps slots and seen signatures in Redis or Valkey, so that several processes act as one miner. While
// the store is out of reach nothing waits for it, and each process goes by its own limits.
package shared

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/rs/zerolog"

	"myelin/internal/wallet"
)

const (
	commandTimeout    = 500 * time.Millisecond // the most that one call can lose to the store
	heartbeatInterval = time.Second
	poolSize          = 32
)

var errDown = errors.New("the shared store is out of reach")

// redisUp has no labels. It is a vector so that it appears only in a process that uses the store.
var redisUp = promauto.NewGaugeVec(prometheus.GaugeOpts{
	Name: "myelin_redis_up", Help: "1 while the shared store answers, 0 while this process goes by its own limits.",
}, nil)

// Store is one process's connection to the shared store. It implements auth.Ledger and concurrency.Fleet.
type Store struct {
	client   *redis.Client
	presence *redis.PubSub // a subscription, which the store drops the moment that this process dies
	prefix   string
	process  string
	log      zerolog.Logger
	up       atomic.Bool
	reported atomic.Bool

	mu        sync.Mutex
	leases    map[string]string // lease to the key that holds it
	lastLease uint64

	stop    context.CancelFunc
	stopped sync.WaitGroup
}

// Open connects in the background; only a malformed URL is an error. Miners with other hotkeys can use the same store.
func Open(url string, miner wallet.Address, log zerolog.Logger) (*Store, error) {
	options, err := redis.ParseURL(url)
	if err != nil { // its text would quote the password
		return nil, errors.New("--redis.url must look like redis://HOST:6379/0, rediss://… or unix:///path")
	}
	if options.Password == "" {
		options.Password = os.Getenv("REDIS_PASSWORD")
	}
	options.DialTimeout, options.ReadTimeout, options.WriteTimeout = commandTimeout, commandTimeout, commandTimeout
	options.ContextTimeoutEnabled, options.MaxRetries, options.DialerRetries = true, -1, 1
	options.PoolSize, options.Protocol, options.DisableIdentity = poolSize, 2, true
	logging.Disable()

	ctx, stop := context.WithCancel(context.Background())
	s := &Store{
		client: redis.NewClient(options), prefix: "myelin:1:" + miner.String() + ":", process: rand.Text(),
		log: log.With().Str("redis", options.Addr).Logger(), leases: map[string]string{}, stop: stop,
	}
	s.presence = s.client.Subscribe(ctx)
	s.beat()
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
	_ = s.presence.Close()
	_ = s.client.Close()
}

// beat proves that this process lives, and finds out when the store is back.
func (s *Store) beat() {
	ctx, cancel := context.WithTimeout(context.Background(), 2*commandTimeout)
	defer cancel()
	err := s.presence.Subscribe(ctx, s.presenceChannel(s.process))
	if err == nil {
		_, err = s.presence.ReceiveTimeout(ctx, commandTimeout)
	}
	if err == nil {
		err = s.renewLeases(ctx)
	}
	s.report(err)
}

func (s *Store) presenceChannel(process string) string { return s.prefix + "alive:" + process }

// do runs commands unless the store is down, and marks it so when they fail.
func (s *Store) do(commands func(context.Context) error) error {
	if !s.up.Load() {
		return errDown
	}
	ctx, cancel := context.WithTimeout(context.Background(), commandTimeout)
	defer cancel()
	err := commands(ctx)
	if err != nil {
		s.report(err)
	}
	return err
}

func (s *Store) report(err error) {
	up := err == nil
	if changed, first := s.up.Swap(up) != up, !s.reported.Swap(true); !changed && !first {
		return
	}
	if up {
		redisUp.WithLabelValues().Set(1)
		s.log.Info().Msg("sharing slots and nonces through Redis")
		return
	}
	redisUp.WithLabelValues().Set(0)
	s.log.Warn().Err(err).Msg("Redis is out of reach: going on with this process's own limits and nonces")
}
