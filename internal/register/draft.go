package register

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"myelin/internal/chain"
	"myelin/internal/register/evm"
	"myelin/internal/register/price"
	"myelin/internal/wallet"
)

// eraPeriod is the shortest era: a transaction can land in the three blocks after the one it was planned on, and only
// on that block's fork.
const eraPeriod = 4

// Draft is a transaction that lacks only its signature.
type Draft struct {
	Route    Route
	Call     string
	Data     []byte // the encoded call, with its proxy wrapper if it has one
	Signer   wallet.Address
	FeePayer wallet.Address
	Cost     Cost // at worst
	NoLimit  bool // the chain does not enforce Cost.Burn

	sign func(ctx context.Context, nonce uint32) (chain.Ticket, []byte, error)
}

// draftNative makes a draft for the coldkey to sign, or for its proxy if there is one.
func (b *Bot) draftNative(ctx context.Context, v *View, call chain.Call) (*Draft, error) {
	if b.Proxy.IsZero() {
		return b.draftSigned(ctx, v, call, b.Coldkey)
	}
	proxies, err := v.Proxies(ctx, b.Coldkey)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(proxies, func(p chain.Proxy) bool {
		return p.Delegate == b.Proxy && p.Delay == 0 && (p.Type == "Registration" || p.Type == "Any")
	}) {
		return nil, Stopf(ExitRefused, "%s is not a proxy of coldkey %s: add it with type Registration and delay 0", b.Proxy, b.Coldkey)
	}
	wrapped, err := v.Runtime.Proxy(b.Coldkey, call)
	if err != nil {
		return nil, err
	}
	draft, err := b.draftSigned(ctx, v, wrapped, b.Proxy)
	if err != nil {
		return nil, err
	}
	coldkeyPays, err := v.RealPaysFee(ctx, b.Coldkey, b.Proxy)
	if coldkeyPays {
		draft.FeePayer = b.Coldkey
	}
	return draft, err
}

func (b *Bot) draftSigned(ctx context.Context, v *View, call chain.Call, signer wallet.Address) (*Draft, error) {
	quote, err := v.Fee(ctx, call, signer)
	if err != nil {
		return nil, err
	}
	fee := price.Rao(quote)
	return &Draft{
		Call: call.Name(), Data: call.Bytes(), Signer: signer, FeePayer: signer,
		Cost: Cost{Fees: fee.Plus(fee / 4)}, // the fee may move before the block is made
		sign: func(ctx context.Context, _ uint32) (chain.Ticket, []byte, error) {
			key, err := b.Unlock(signer)
			if err != nil {
				return chain.Ticket{}, nil, Stopf(ExitMisconfigured, "%w", err)
			}
			tx, err := v.Sign(ctx, call, key, eraPeriod)
			if err != nil {
				return chain.Ticket{}, nil, err
			}
			return tx.Ticket, tx.Bytes, nil
		},
	}, nil
}

// plannedGas stands in for an estimate while a trial run would fail.
const plannedGas = 400_000

// EVM is how the bot pays from an EVM key, whose mirror account is then the coldkey.
type EVM struct {
	Client   *evm.Client
	Key      *evm.Key
	Gas      uint64    // 0 asks the node
	GasPrice price.Rao // 0 asks the node
	NoLimit  bool      // use burnedRegister even where registerLimit exists
}

func (b *Bot) draftEVM(ctx context.Context, v *View, limit price.Rao) (*Draft, error) {
	// The node's trial runs at this block's price, which may be above a limit that the next block meets.
	call, trial := evm.RegisterLimit(b.Netuid, b.Hotkey, limit), evm.RegisterLimit(b.Netuid, b.Hotkey, math.MaxUint64)
	if b.noLimit(v) {
		call = evm.BurnedRegister(b.Netuid, b.Hotkey)
		trial = call
	}
	funds, err := v.spendable(ctx, b.Coldkey)
	if err != nil {
		return nil, err
	}
	gas := b.EVM.Gas
	if gas == 0 && (v.NextPrice() > min(limit, funds) || !v.Subnet.RegistrationAllowed || v.Neuron.Registered || v.intervalHold(0) != "") {
		gas = plannedGas
	}
	terms, err := b.EVM.Client.Quote(ctx, b.EVM.Key.Address, trial, gas, b.EVM.GasPrice)
	if errors.Is(err, evm.ErrWrongChain) {
		return nil, Stopf(ExitMisconfigured, "%w", err)
	}
	if refusal, ok := errors.AsType[*evm.Refusal](err); ok {
		if failure := chain.TrialFailure(refusal.Message); failure != nil {
			err = cmp.Or(b.stopFor(failure), err)
		}
	}
	if err != nil {
		return nil, err
	}
	return &Draft{
		Call: call.Name(), Data: call.Data, Signer: b.Coldkey, FeePayer: b.Coldkey, Cost: Cost{Fees: terms.MaxFee()},
		sign: func(_ context.Context, nonce uint32) (chain.Ticket, []byte, error) {
			terms.Nonce = uint64(nonce) // an EVM account's nonce is its mirror's
			tx, err := b.EVM.Key.Sign(call, terms)
			return chain.Ticket{Hash: chain.Hash(tx.Hash), Signer: b.Coldkey, Nonce: nonce, Birth: v.Block.Number, Period: eraPeriod}, tx.Bytes, err
		},
	}, nil
}
