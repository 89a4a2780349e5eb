package announce

import (
	"bytes"
	"context"
	"net/netip"

	"myelin/internal/chain"
)

const (
	// The chain checks neither. They are what the Python SDK whose wire format the axon speaks, 10.3.0, sends.
	recordVersion  = 10_003_000
	recordProtocol = 4
)

// update is one record to be replaced.
type update struct {
	name    string
	current *chain.Axon // nil when there is none
	wanted  chain.Axon
	build   func(*chain.Runtime) (chain.Call, error)
}

// outdated returns the records that differ from what is wanted, the axon's first.
func (a *Announcer) outdated(neuron chain.Neuron) []update {
	var updates []update
	netuid := a.config.Netuid

	axon := chain.Axon{Version: recordVersion, Addr: a.address, Protocol: recordProtocol}
	if matches(neuron.Axon, axon) && (a.certificate == nil || bytes.Equal(neuron.Certificate, a.certificate)) {
		if a.confirmed != a.address {
			a.log.Info().Stringer("address", a.address).Msg("the chain has the axon's address")
		}
		a.confirmed = a.address
	} else {
		if a.confirmed == a.address && neuron.Axon != nil {
			a.log.Error().Stringer("address", neuron.Axon.Addr).Msg("another process has announced this hotkey: stop it, or run it with --axon.no_announce")
		}
		a.confirmed = netip.AddrPort{}
		updates = append(updates, update{"axon", neuron.Axon, axon, func(runtime *chain.Runtime) (chain.Call, error) {
			if a.certificate != nil {
				return runtime.ServeAxonTLS(netuid, axon, a.certificate)
			}
			return runtime.ServeAxon(netuid, axon)
		}})
	}

	port := a.config.Flags.PrometheusPort
	metrics := chain.Axon{Version: recordVersion, Addr: netip.AddrPortFrom(a.address.Addr(), port)}
	if port != 0 && !matches(neuron.Prometheus, metrics) {
		updates = append(updates, update{"prometheus", neuron.Prometheus, metrics, func(runtime *chain.Runtime) (chain.Call, error) {
			return runtime.ServePrometheus(netuid, metrics)
		}})
	}
	return updates
}

func matches(current *chain.Axon, wanted chain.Axon) bool {
	if current == nil {
		return false
	}
	wanted.Block = current.Block
	return *current == wanted
}

func (a *Announcer) pastRateLimit(ctx context.Context, state *chain.State, due update) (bool, error) {
	if due.current == nil {
		return true, nil
	}
	subnet, err := state.Subnet(ctx, a.config.Netuid)
	if err != nil {
		return false, err
	}
	allowedAt := due.current.Block + subnet.ServingRateLimit
	if state.Block.Number >= allowedAt {
		return true, nil
	}
	if a.waitingFor[due.name] != allowedAt {
		a.waitingFor[due.name] = allowedAt
		a.log.Warn().Str("record", due.name).Stringer("on_chain", due.current.Addr).Stringer("address", due.wanted.Addr).
			Uint64("blocks_left", allowedAt-state.Block.Number).Msg("waiting out the chain's rate limit before announcing")
	}
	return false, nil
}

func (a *Announcer) send(ctx context.Context, due update) error {
	receipt, err := a.config.Client.Send(ctx, a.config.Hotkey, due.build)
	if err != nil {
		return err
	}
	if receipt.Err != nil {
		return receipt.Err
	}
	a.log.Info().Str("record", due.name).Stringer("address", due.wanted.Addr).Uint64("block", receipt.Block.Number).Msg("announced")
	return nil
}
