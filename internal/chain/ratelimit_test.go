package chain_test

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"

	"myelin/internal/chain"
	"myelin/internal/chain/chaintest"
)

func TestRateLimitIsWaitedOutOnTheSameSocket(t *testing.T) {
	const shortest = 250 * time.Millisecond
	for _, test := range []struct {
		refusal chaintest.Refusal
		wait    time.Duration
	}{
		{chaintest.Refusal{Code: -32999, Message: "RPC rate limit exceeded"}, shortest},
		{chaintest.Refusal{Code: -32005, Message: "limit exceeded"}, shortest},
		{chaintest.Refusal{Code: -32005, Data: map[string]any{"retry_after": -3, "retryAfter": "NaN"}}, shortest},
		{chaintest.Refusal{Code: -32004, Message: "Storage work rate limit exceeded", Data: map[string]any{"retry_after": 3}}, 3 * time.Second},
		{chaintest.Refusal{Code: -32004, Data: map[string]any{"retryAfter": "1.5"}}, 1500 * time.Millisecond},
		{chaintest.Refusal{Code: -32004, Data: map[string]any{"retry_after_ms": 700}}, 700 * time.Millisecond},
	} {
		simulate(t, chaintest.Options{}, func(r *rig) {
			tx, start := r.sign(coldkey, buy(tao)), time.Now()
			r.node.RefuseNext(&test.refusal)
			err := r.client.Submit(r.Context(), tx.Bytes)
			if err != nil || r.node.Pending() != 1 || r.node.Accepted() != 1 || time.Since(start) != test.wait {
				r.Errorf("%+v: %v after %v over %d connections", test.refusal, err, time.Since(start), r.node.Accepted())
			}
		})
	}
}

func TestRateLimitThatLastsLeadsToTheNextNode(t *testing.T) {
	for retryAfter, within := range map[float64]time.Duration{0: 15 * time.Second, 60: 0, 1e300: 0} {
		simulate(t, chaintest.Options{}, func(r *rig) {
			second := r.spare()
			tx, start := r.sign(coldkey, buy(tao)), time.Now()
			r.node.SetGate(chaintest.RateLimit(time.Hour, 0, &chaintest.Refusal{Code: -32005, Data: map[string]any{"retry_after": retryAfter}}))
			r.wantError(r.client.Submit(r.Context(), tx.Bytes), chain.ErrUnconfirmed)
			if r.latest(); second.Sockets() != 1 || time.Since(start) > within+100*time.Millisecond {
				r.Errorf("retry_after %v: on %s after %v", retryAfter, r.client.Endpoint(), time.Since(start))
			}
		})
	}
}

func TestUnsupportedMethodIsNoRateLimit(t *testing.T) {
	simulate(t, chaintest.Options{}, func(r *rig) {
		r.latest()
		r.node.SetGate(func(string) *chaintest.Refusal {
			return &chaintest.Refusal{Code: -32004, Message: "Method not supported"}
		})
		start := time.Now()
		if _, err := r.client.Head(r.Context()); err == nil || !strings.Contains(err.Error(), "not supported") || time.Since(start) > 0 {
			r.Errorf("%v after %v", err, time.Since(start))
		}
	})
}

func TestNodeThatShutsUsOutGetsARest(t *testing.T) {
	for name, test := range map[string]struct {
		front http.HandlerFunc
		rest  time.Duration
	}{
		"HTTP 429": {func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", "20")
			w.WriteHeader(http.StatusTooManyRequests)
		}, 20 * time.Second},
		"close 1008": {func(w http.ResponseWriter, r *http.Request) {
			socket := must(websocket.Accept(w, r, nil))
			_, _, _ = socket.Read(r.Context())
			_ = socket.Close(websocket.StatusPolicyViolation, "slow down")
		}, 5 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, chaintest.Options{}, func(r *rig) {
				r.latest()
				var dials atomic.Int32
				r.node.SetFront(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
					dials.Add(1)
					test.front(w, request)
				}))
				r.node.DropSockets()
				if time.Sleep(test.rest); dials.Load() != 1 {
					r.Errorf("%d dials", dials.Load())
				}
				r.node.SetFront(nil)
				r.latest()
			})
		})
	}
}
