// Package stake admits callers by their stake on the subnet. Requests see only a list in memory, which is refreshed in
// the background and saved, so that chain trouble neither delays a request nor outlasts a restart.
package stake

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"myelin/internal/chain"
	"myelin/internal/wallet"
)

const (
	refreshTimeout = time.Minute
	retryInterval  = 5 * time.Second
	maxNodeLag     = time.Minute
)

var errNoList = errors.New("this miner has not yet read the subnet's stakes from the chain")

// Config says which subnet a Gate guards.
type Config struct {
	Flags    Flags
	Client   *chain.Client
	Network  chain.Network // the client's
	Netuid   uint16
	StateDir string
	Log      zerolog.Logger
}

// Gate knows who may call. It is closed until it has a list.
type Gate struct {
	config        Config
	store         store
	notRegistered error
	verdicts      atomic.Pointer[map[wallet.Address]error]

	// Only New and Run touch these.
	listTime    time.Time
	allowed     int
	saveFailing bool
}

// New returns a gate with the saved list, if there is one. It does not touch the network, and fails only on a bad flag.
func New(config Config) (*Gate, error) {
	if err := config.Flags.Check(); err != nil {
		return nil, err
	}
	g := &Gate{
		config:        config,
		store:         newStore(config.StateDir, config.Network, config.Netuid),
		notRegistered: fmt.Errorf("the hotkey is not registered on subnet %d", config.Netuid),
	}
	validatorsAllowed.WithLabelValues().Set(0)
	switch saved, err := g.store.load(); {
	case err == nil:
		config.Log.Info().Time("as_of", saved.Time).Msg("using the saved stake list until the chain answers")
		g.apply(saved)
	case !errors.Is(err, fs.ErrNotExist):
		config.Log.Error().Err(err).Msg("cannot use the saved stake list: validators are refused until the chain answers")
	}
	return g, nil
}

// Admit returns nil if hotkey may call, or else why not. It neither locks nor allocates.
func (g *Gate) Admit(hotkey wallet.Address) error {
	verdicts := g.verdicts.Load()
	if verdicts == nil {
		return errNoList
	}
	verdict, registered := (*verdicts)[hotkey]
	if !registered {
		return g.notRegistered
	}
	return verdict
}

// Ready reports whether the gate has a list.
func (g *Gate) Ready() bool { return g.verdicts.Load() != nil }

// Run keeps the list fresh until ctx ends.
func (g *Gate) Run(ctx context.Context) {
	retry := retryInterval
	for {
		wait := g.config.Flags.Refresh
		switch err := g.refresh(ctx); {
		case ctx.Err() != nil:
			return
		case err != nil:
			g.reportFailure(err)
			wait = min(retry, wait)
			retry = min(2*retry, time.Minute)
		default:
			retry = retryInterval
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

func (g *Gate) reportFailure(err error) {
	if g.Ready() {
		g.config.Log.Warn().Err(err).Time("as_of", g.listTime).Msg("cannot refresh the stake list: serving by the last good one")
	} else {
		g.config.Log.Error().Err(err).Msg("no stake list yet: validators are refused until the chain answers")
	}
}

func (g *Gate) refresh(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, refreshTimeout)
	defer cancel()
	fresh, err := fetch(ctx, g.config.Client, g.config.Netuid)
	if err != nil {
		return err
	}
	// A node that is still syncing would take the gate back to validators long gone.
	if behind := g.listTime.Sub(fresh.Time); behind > maxNodeLag && g.listTime.Before(time.Now()) {
		return fmt.Errorf("the node is %s behind the list in use", behind.Round(time.Second))
	}
	g.apply(fresh)
	err = g.store.save(fresh)
	if err != nil && !g.saveFailing {
		g.config.Log.Error().Err(err).Msg("cannot save the stake list, so a restart while the chain is down would refuse validators: check --state.dir")
	}
	g.saveFailing = err != nil
	return nil
}

func (g *Gate) apply(list list) {
	least := g.config.Flags.Thresholds(list.Finney)
	verdicts := make(map[wallet.Address]error, len(list.Hotkeys))
	allowed := 0
	for _, entry := range list.Hotkeys {
		verdicts[entry.Hotkey] = least.Judge(entry.Alpha, entry.Total)
		if verdicts[entry.Hotkey] == nil {
			allowed++
		}
	}
	if allowed != g.allowed || !g.Ready() {
		event, message := g.config.Log.Info(), "stake list applied"
		if allowed == 0 {
			event, message = g.config.Log.Error(), "no hotkey has enough stake to call: check --netuid, --stake.min_alpha and --stake.min_total"
		}
		event.Int("allowed", allowed).Int("registered", len(verdicts)).Uint64("block", list.Block).Msg(message)
	}
	g.listTime, g.allowed = list.Time, allowed
	g.verdicts.Store(&verdicts)
	validatorsAllowed.WithLabelValues().Set(float64(allowed))
}
