package register

import (
	"context"

	"myelin/internal/chain"
	"myelin/internal/pow"
)

// powWindow is how many blocks after its own a piece of work is accepted.
var powWindow = map[pow.Kind]uint64{pow.V1: 5, pow.Legacy: 2}

// puzzle is the work for one block.
type puzzle struct {
	pow.Work
	block uint64
}

type proof struct {
	puzzle
	pow.Solution
}

// puzzle uses this block's difficulty: the pool checks against it, and it only falls by the next block.
func (b *Bot) puzzle(v *View) puzzle {
	kind := pow.V1
	if v.ByInterval() {
		kind = pow.Legacy
	}
	return puzzle{block: v.Block.Number, Work: pow.Work{
		Kind: kind, Netuid: b.Netuid, BlockHash: v.Block.Hash, Hotkey: b.Hotkey, Coldkey: b.Coldkey,
		Difficulty: max(v.DifficultySchedule().Value, 1),
	}}
}

// dropStaleProof forgets a proof that the next block would refuse.
func (b *Bot) dropStaleProof(ctx context.Context, v *View) error {
	p, now := b.proof, b.puzzle(v)
	if p == nil {
		return nil
	}
	inWindow := p.block <= now.block && now.block < p.block+powWindow[p.Kind] && p.block > v.Neuron.LastPowBlock
	if p.Kind != now.Kind || !inWindow || !pow.Meets(p.Seal, now.Difficulty) {
		b.proof = nil
		return nil
	}
	hash, err := b.Chain.BlockHash(ctx, p.block)
	if err == nil && hash != p.BlockHash {
		b.proof = nil
	}
	return err
}

// planPow drafts with an empty proof until it has one, so that what would stop it shows before any work is done.
func (b *Bot) planPow(ctx context.Context, v *View) (*Plan, error) {
	switch {
	case b.powHalt != nil:
		return nil, b.powHalt
	case v.Runtime.Regime() == chain.RegimeBurn:
		return nil, Stopf(ExitRefused, "proof of work is off: this runtime (spec %d) registers only by burn", v.Runtime.Spec)
	case !v.PowOpen():
		return nil, Stopf(ExitRefused, "proof of work is off on subnet %d; only its owner can turn it on", b.Netuid)
	}
	if err := b.dropStaleProof(ctx, v); err != nil {
		return nil, err
	}
	work := chain.Work{Block: v.Block.Number}
	if b.proof != nil {
		work = chain.Work{Block: b.proof.block, Nonce: b.proof.Nonce, Seal: b.proof.Seal}
	}
	draft, err := b.draftPow(ctx, v, work)
	if err != nil {
		return nil, err
	}
	draft.Route = ByPow
	var hold string
	if v.ByInterval() {
		hold, err = b.checkFunds(ctx, v, draft, 0)
	} else {
		err = b.checkCaps(draft) // a fee that is quoted for a proxy is not taken, so an empty account will do
	}
	switch {
	case err != nil:
		return nil, err
	case hold != "":
	case b.proof == nil:
		hold = "solving"
	case v.ByInterval():
		hold = v.intervalHold(1)
	case v.Subnet.RegistrationsThisBlock >= v.Subnet.MaxRegistrationsPerBlock:
		hold = "the pool takes no proof while the newest block is full"
	}
	return &Plan{Draft: draft, Hold: hold}, nil
}

func (b *Bot) draftPow(ctx context.Context, v *View, work chain.Work) (*Draft, error) {
	if !v.ByInterval() {
		call, err := v.Runtime.PowRegister(b.Netuid, work, b.Hotkey)
		if err != nil {
			return nil, err
		}
		return b.draftNative(ctx, v, call)
	}
	// On any later runtime this call burns with no limit. It is signed for this view's spec version, so an upgrade
	// voids the signature before the call can run.
	call, err := v.Runtime.LegacyPowRegister(b.Netuid, work, b.Hotkey, b.Coldkey)
	if err != nil {
		return nil, err
	}
	return b.draftSigned(ctx, v, call, b.Hotkey)
}
