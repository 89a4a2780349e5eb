package chain_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"myelin/internal/chain"
	"myelin/internal/chain/chaintest"
)

// spare restarts the client with a second endpoint, and leaves it connected to the first.
func (r *rig) spare() *chaintest.Endpoint {
	second := r.node.NewEndpoint()
	r.connect(r.node.Config())
	r.latest()
	return second
}

func TestReadSurvivesASocketDroppedInMidCall(t *testing.T) {
	simulate(t, chaintest.Options{V14Only: true}, func(r *rig) {
		for _, method := range []string{"chain_getHeader", "state_call", "state_getMetadata", "state_queryStorageAt"} {
			r.node.LoseReply(method)
		}
		if got := must(r.latest().Subnet(r.Context(), netuid)).Burn; got != tao || r.node.Accepted() != 5 {
			r.Errorf("burn %d over %d connections", got, r.node.Accepted())
		}
	})
}

func TestFailover(t *testing.T) {
	for name, test := range map[string]struct {
		fault  func(*chaintest.Node)
		within time.Duration
	}{
		"down":    {func(n *chaintest.Node) { n.SetDown(true) }, time.Second},
		"silent":  {func(n *chaintest.Node) { n.SetSilent(true) }, 61 * time.Second},
		"stalled": {func(n *chaintest.Node) { n.SetStalled(true) }, 61 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, chaintest.Options{}, func(r *rig) {
				second := r.spare()
				start, head := time.Now(), r.node.Head()
				test.fault(r.node)
				want := r.node.Produce(1)
				got := must(r.client.NextHead(r.Context(), head))
				synctest.Wait()
				if got != want || time.Since(start) > test.within || r.node.Sockets() != 0 || second.Sockets() != 1 || !strings.Contains(r.client.Endpoint(), "node1") {
					r.Errorf("%v after %v from %s", got, time.Since(start), r.client.Endpoint())
				}
			})
		})
	}
}

func TestReadLeavesASilentNode(t *testing.T) {
	simulate(t, chaintest.Options{}, func(r *rig) {
		r.spare()
		r.node.SetSilent(true)
		start := time.Now()
		if r.latest(); time.Since(start) != 15*time.Second {
			r.Errorf("took %v", time.Since(start))
		}
	})
}

func TestUnfitNodesAreNotFailedOverTo(t *testing.T) {
	wantReason := func(r *rig, reason string) {
		r.Helper()
		r.node.SetDown(true)
		synctest.Wait()
		_, err := r.client.Head(r.Context())
		if r.wantError(err, chain.ErrUnreachable); !strings.Contains(err.Error(), reason) || !strings.Contains(err.Error(), "503") {
			r.Errorf("got %v, want both nodes' reasons", err)
		}
	}
	simulate(t, chaintest.Options{}, func(r *rig) {
		r.spare().SetSyncing(true)
		wantReason(r, "still syncing")
	})
	simulate(t, chaintest.Options{}, func(r *rig) {
		r.spare().SetStalled(true)
		r.node.Produce(11)
		synctest.Wait()
		wantReason(r, "the chain has reached 12")
	})
	simulate(t, chaintest.Options{}, func(r *rig) {
		ours, other := r.node.Config(), chaintest.Start(r, chaintest.Options{Genesis: chain.Hash{9}}).Config()
		config := chain.Config{Network: chain.Network{Endpoints: []string{"ws://ours.invalid", "ws://other.invalid"}}}
		config.Dial = func(ctx context.Context, network, address string) (net.Conn, error) {
			return map[string]chain.Config{"ours.invalid:80": ours, "other.invalid:80": other}[address].Dial(ctx, network, "node0.invalid:9944")
		}
		r.connect(config)
		must(r.client.Genesis(r.Context()))
		wantReason(r, "another chain")
	})
}

func TestFinneyIsKnownByItsGenesis(t *testing.T) {
	simulate(t, chaintest.Options{Genesis: chain.FinneyGenesis}, func(r *rig) {
		if !must(r.client.IsFinney(r.Context())) {
			r.Error("not taken for finney")
		}
	})
	simulate(t, chaintest.Options{}, func(r *rig) {
		if must(r.client.IsFinney(r.Context())) {
			r.Error("taken for finney")
		}
		config := r.node.Config()
		config.Network.Genesis = chain.FinneyGenesis
		r.connect(config)
		_, err := r.client.Head(r.Context())
		r.wantError(err, chain.ErrUnreachable)
	})
}

func TestBackoffAndLagWhileDown(t *testing.T) {
	simulate(t, chaintest.Options{}, func(r *rig) {
		r.node.SetDown(true)
		config, dials := r.node.Config(), make(chan struct{}, 1e4)
		dial := config.Dial
		config.Dial = func(ctx context.Context, network, address string) (net.Conn, error) {
			dials <- struct{}{}
			return dial(ctx, network, address)
		}
		r.connect(config)
		time.Sleep(10 * time.Minute)
		if len(dials) < 60 || len(dials) > 130 || lagMetric() != 600 {
			r.Errorf("%d dials, lag %v", len(dials), lagMetric())
		}
		r.node.SetDown(false)
		if r.latest(); lagMetric() != 0 {
			r.Errorf("lag %v once back", lagMetric())
		}
	})
}

func lagMetric() float64 {
	for _, family := range must(prometheus.DefaultGatherer.Gather()) {
		if family.GetName() == "myelin_chain_lag_seconds" {
			return family.GetMetric()[0].GetGauge().GetValue()
		}
	}
	return -1
}

func TestCloseEndsEveryWait(t *testing.T) {
	simulate(t, chaintest.Options{}, func(r *rig) {
		head := r.latest().Block
		r.node.SetSilent(true)
		var waits sync.WaitGroup
		for _, wait := range []func() (chain.Block, error){
			func() (chain.Block, error) { return r.client.NextHead(r.Context(), head) },
			func() (chain.Block, error) { return r.client.Finalized(r.Context()) },
		} {
			waits.Go(func() {
				if _, err := wait(); !errors.Is(err, chain.ErrClosed) {
					r.Errorf("got %v", err)
				}
			})
		}
		synctest.Wait()
		r.client.Close()
		waits.Wait()
		if synctest.Wait(); r.node.Sockets() != 0 {
			r.Error("a socket is left")
		}
	})
}

func TestAnAbandonedRequestKeepsTheConnection(t *testing.T) {
	simulate(t, chaintest.Options{}, func(r *rig) {
		r.latest()
		ctx, cancel := context.WithTimeout(r.Context(), time.Second)
		defer cancel()
		r.node.OnRequest(func(string) { time.Sleep(2 * time.Second) })
		_, err := r.client.BlockHash(ctx, 0)
		r.wantError(err, context.DeadlineExceeded)
		if got := must(r.client.BlockHash(r.Context(), 1)); got != r.node.Head().Hash || r.node.Accepted() != 1 {
			r.Errorf("%v over %d connections", got, r.node.Accepted())
		}
	})
}

func TestTwoHundredResyncsLeakNoSocket(t *testing.T) {
	node := chaintest.Start(t, chaintest.Options{})
	node.AddNeuron(chain.Member{Hotkey: hotkey.Address()})
	client := chain.New(chain.Config{Network: must(chain.Resolve(must(node.Listen()), nil))})
	defer client.Close()
	resync := func() {
		if members := must(must(client.Latest(t.Context())).Members(t.Context(), netuid)); len(members) != 1 {
			t.Fatalf("members %+v", members)
		}
	}
	resync()
	before, err := os.ReadDir("/dev/fd")
	if err != nil {
		t.Skip(err)
	}
	for range 200 {
		resync()
	}
	if node.Accepted() != 1 {
		t.Errorf("%d connections for a healthy node", node.Accepted())
	}
	for range 200 {
		// A connection that has brought a block is replaced without a pause.
		head := node.Head()
		time.AfterFunc(time.Millisecond, func() { node.Produce(1) })
		must(client.NextHead(t.Context(), head))
		node.DropSockets()
		resync()
	}
	const closing = 2 // the node may not have closed its end of the last ones yet
	if after := must(os.ReadDir("/dev/fd")); len(after) > len(before)+closing || node.Accepted() != 201 {
		t.Errorf("%d descriptors became %d over %d connections", len(before), len(after), node.Accepted())
	}
}

// faultWatch collects a log, and signals each warning.
type faultWatch struct {
	bytes.Buffer
	warned chan struct{}
}

func (w *faultWatch) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte(`"warn"`)) {
		defer close(w.warned)
	}
	return w.Buffer.Write(line)
}

func TestKeysInURLsStayOutOfLogsAndErrors(t *testing.T) {
	answer := func(reply func(r *http.Request) string) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			socket := must(websocket.Accept(w, r, nil))
			defer func() { _ = socket.CloseNow() }()
			for _, _, err := socket.Read(r.Context()); err == nil; _, _, err = socket.Read(r.Context()) {
				_ = socket.Write(r.Context(), websocket.MessageText, []byte(reply(r)))
			}
		}
	}
	for want, handler := range map[string]http.HandlerFunc{
		"refused":     nil,
		"HTTP 401":    func(w http.ResponseWriter, r *http.Request) { http.Error(w, r.URL.String(), http.StatusUnauthorized) },
		"HTTP 302":    func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, r.URL.String(), http.StatusFound) },
		"not a chain": answer(func(r *http.Request) string { return "<html>" + r.URL.String() }),
		"malformed":   answer(func(*http.Request) string { return `{"id":1,"result":"0x12"}` }),
		"unknown key": answer(func(r *http.Request) string {
			_, password, _ := r.BasicAuth()
			return fmt.Sprintf(`{"id":1,"error":{"code":1,"message":"unknown key %s %s","data":[%q]}}`, r.URL, password, r.URL.Query().Get("key"))
		}),
	} {
		t.Run(want, func(t *testing.T) {
			server := httptest.NewServer(handler)
			defer server.Close()
			if handler == nil {
				server.Close()
			}
			log := &faultWatch{warned: make(chan struct{})}
			address := server.Listener.Addr().String()
			client := chain.New(chain.Config{Network: must(chain.Resolve("ws://SECRET1:SECRET2@"+address+"/v1/SECRET3?key=SECRET%2F4", nil)), Log: zerolog.New(log)})
			<-log.warned
			ctx, cancel := context.WithCancel(t.Context())
			cancel()
			_, err := client.Head(ctx)
			client.Close()
			for _, text := range []string{err.Error(), log.String()} {
				if strings.Contains(text, "SECRET") || !strings.Contains(text, want) || !strings.Contains(text, address) {
					t.Errorf("got %s", text)
				}
			}
		})
	}
}
