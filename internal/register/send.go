package register

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"myelin/internal/chain"
	"myelin/internal/register/evm"
)

// maxOpenAttempts is reached only when finality stalls, or when the terms of an EVM transaction keep changing.
const maxOpenAttempts = 64

// sending identifies a try. Each route gets one a block.
type sending struct {
	block chain.Hash
	route Route
}

// send signs a draft, records it and submits it. It returns what the bot is then waiting for.
//
// An attempt is safe to repeat as long as the nonce is the same, so a lost request, a lost reply and a crash all need
// the same cure: plan again on the next block.
func (b *Bot) send(ctx context.Context, v *View, draft *Draft) (activity string, err error) {
	account, err := v.account(ctx, draft.Signer)
	if err != nil {
		return "", err
	}
	if hold, err := b.openAttemptHold(v, draft, account.Nonce); hold != "" || err != nil {
		return hold, err
	}
	activity = "waiting for a block to include " + draft.Call
	if b.lastSent == (sending{v.Block.Hash, draft.Route}) {
		return activity, nil
	}
	ticket, raw, err := draft.sign(ctx, account.Nonce)
	if err != nil {
		return "", err
	}
	attempt := Attempt{Ticket: ticket, Route: draft.Route, EVM: b.EVM != nil, Coldkey: b.Coldkey, Cost: draft.Cost, NoLimit: draft.NoLimit}
	if err := b.Journal.record(attempt); err != nil {
		return "", err
	}
	b.lastSent = sending{v.Block.Hash, draft.Route}
	b.Log.Info().Str("call", draft.Call).Stringer("tx", ticket.Hash).Uint64("block", v.Block.Number).
		Stringer("max_burn", draft.Cost.Burn).Stringer("max_fee", draft.Cost.Fees).Msg("sending")
	if b.EVM != nil {
		return activity, b.judgeEVMRefusal(b.EVM.Client.Send(ctx, raw))
	}
	return activity, b.judgeRefusal(draft.Route, b.Chain.Submit(ctx, raw))
}

// openAttemptHold says why an earlier attempt stands in a draft's way. None does if the draft would take its nonce.
func (b *Bot) openAttemptHold(v *View, draft *Draft, nonce uint32) (string, error) {
	open := b.Journal.Open
	livePow := func(a Attempt) bool { return a.Route == ByPow && v.Block.Number < a.Ticket.LastBlock() }
	switch {
	case len(open) == 0:
		return "", nil
	case open[0].EVM && open[0].Ticket.Signer != draft.Signer:
		return "", Stopf(ExitRefused, "EVM transaction %s can still land: finish with --via evm and the same key, "+
			"or void it by sending any transaction from that key", open[0].Ticket.Hash)
	case open[0].Ticket.Signer != draft.Signer || open[0].Ticket.Nonce != nonce || len(open) >= maxOpenAttempts:
		return awaitingFinality, nil
	case draft.Route == ByBurn && !b.proofFailed && slices.ContainsFunc(open, livePow):
		return "holding the burn while a proof of work may land", nil
	}
	return "", nil
}

// judgeRefusal leaves the attempt open whatever the node said, since another node may have taken it.
func (b *Bot) judgeRefusal(route Route, err error) error {
	halt := &b.halt
	if route == ByPow { // which must not end a race
		halt = &b.powHalt
	}
	refusal, ok := errors.AsType[*chain.PoolError](err)
	switch {
	case !ok:
		return err
	case refusal.Reason == chain.PoolPriority: // our earlier attempt is in the pool
		return nil
	case refusal.Reason == chain.PoolPayment && !b.Keep:
		*halt = Stopf(ExitOutOfFunds, "%w", err)
	case refusal.Reason != chain.PoolPayment && !refusal.Retry:
		*halt = Stopf(ExitRefused, "%w", err)
	}
	b.proofFailed = b.proofFailed || route == ByPow
	return fmt.Errorf("nothing was paid: %w", err)
}

// judgeEVMRefusal stops when the pool keeps a transaction that the order does not allow. Bidding more gas is left to the
// operator, since some runtimes give every EVM transaction the same priority.
func (b *Bot) judgeEVMRefusal(err error) error {
	refusal, ok := errors.AsType[*evm.Refusal](err)
	switch {
	case !ok:
		return err
	case refusal.IsDuplicate():
		return nil
	case !refusal.KeepsAnother():
		return err
	}
	if excess := b.excess(); excess != "" {
		b.halt = Stopf(ExitRefused, "%s, and the node will not replace it at this gas price; try a higher --evm.gas_price", excess)
		return b.halt
	}
	return fmt.Errorf("an earlier transaction of this key waits with the same nonce: %w", err)
}
