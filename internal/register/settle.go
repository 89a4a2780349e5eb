package register

import (
	"context"
	"errors"
	"slices"

	"myelin/internal/chain"
	"myelin/internal/register/price"
)

const (
	// receiptPatience is how many final blocks an EVM node gets to index a receipt.
	receiptPatience = 10
	// prunedAfter is the age in blocks from which a node may no longer know what happened in a block.
	prunedAfter = 200
	// unforeseenPause is how many blocks to sit out after a failure whose end a plan cannot see.
	unforeseenPause = 100
	// maxBuyersAhead bounds the search for the price that we paid.
	maxBuyersAhead = 256
)

const subnetFull = "NoNeuronIdAvailable"

// passingFailures have causes that can end without the operator.
var passingFailures = []string{
	"RegistrationPriceLimitExceeded", "TooManyRegistrationsThisBlock", "TooManyRegistrationsThisInterval", "InvalidWorkBlock",
	"InvalidDifficulty", "HotKeyAlreadyRegisteredInSubNet", "SubNetRegistrationDisabled", subnetFull,
}

// landing is an attempt in a final block.
type landing struct {
	Attempt
	block  chain.Block
	fee    price.Rao
	burned price.Rao // 0 when the events do not show it
	err    error
}

// settle books each open attempt whose fate is final.
func (b *Bot) settle(ctx context.Context) error {
	final, err := b.Chain.Finalized(ctx)
	if err != nil {
		return err
	}
	if b.Journal.Open[0].EVM {
		return b.settleEVM(ctx, final)
	}
	for _, attempt := range b.Journal.Open {
		receipt, err := b.tracker(attempt).CheckFinal(ctx, final)
		switch {
		case errors.Is(err, chain.ErrExpired):
			b.proofFailed = b.proofFailed || attempt.Route == ByPow
			delete(b.trackers, attempt.Ticket.Hash)
			if err := b.Journal.expire(attempt); err != nil {
				return err
			}
		case err != nil && ctx.Err() == nil && !errors.Is(err, chain.ErrUnreachable) && final.Number > attempt.Ticket.LastBlock()+prunedAfter:
			return b.settleForgotten(ctx, final, attempt)
		case err != nil:
			return err
		case receipt == nil:
		case errors.Is(receipt.Err, chain.ErrOutcomeUnknown):
			return b.bookWorstCase(final)
		default:
			return b.book(ctx, landing{attempt, receipt.Block, price.Rao(receipt.Fee), price.Rao(receipt.Burned), receipt.Err})
		}
	}
	return nil
}

// tracker lasts as long as its attempt is open, so that no block is read twice for it.
func (b *Bot) tracker(attempt Attempt) *chain.Tracker {
	if b.trackers == nil {
		b.trackers = map[chain.Hash]*chain.Tracker{}
	}
	if b.trackers[attempt.Ticket.Hash] == nil {
		b.trackers[attempt.Ticket.Hash] = b.Chain.Track(attempt.Ticket)
	}
	return b.trackers[attempt.Ticket.Hash]
}

// settleForgotten handles an attempt so old that the node has pruned its blocks. Only its nonce can still clear it.
func (b *Bot) settleForgotten(ctx context.Context, final chain.Block, attempt Attempt) error {
	switch used, err := b.nonceUsed(ctx, final); {
	case err != nil:
		return err
	case used:
		return b.bookWorstCase(final)
	}
	delete(b.trackers, attempt.Ticket.Hash)
	return b.Journal.expire(attempt)
}

// settleEVM waits for the nonce to be used, since nothing else ends an EVM transaction.
func (b *Bot) settleEVM(ctx context.Context, final chain.Block) error {
	if used, err := b.nonceUsed(ctx, final); err != nil || !used {
		return err
	}
	if b.EVM == nil {
		return b.bookWorstCase(final)
	}
	for _, attempt := range b.Journal.Open {
		receipt, err := b.EVM.Client.Receipt(ctx, [32]byte(attempt.Ticket.Hash))
		if err != nil {
			return err
		}
		if receipt == nil || receipt.Block > final.Number {
			continue
		}
		landed := landing{Attempt: attempt, block: chain.Block{Number: receipt.Block}, fee: receipt.Fee}
		if !receipt.Succeeded {
			landed.err = errors.New("the precompile reverted")
		}
		if landed.block.Hash, err = b.Chain.BlockHash(ctx, receipt.Block); err != nil {
			return err
		}
		return b.book(ctx, landed)
	}
	if b.receiptDue == 0 {
		b.receiptDue = final.Number + receiptPatience
	}
	if final.Number < b.receiptDue {
		return nil
	}
	return b.bookWorstCase(final)
}

// nonceUsed reports whether the open attempts' signer has moved past their nonce by a block.
func (b *Bot) nonceUsed(ctx context.Context, block chain.Block) (bool, error) {
	state, err := b.Chain.At(ctx, block)
	if err != nil {
		return false, err
	}
	ticket := b.Journal.Open[0].Ticket
	account, err := state.Account(ctx, ticket.Signer)
	return account.Nonce > ticket.Nonce, err
}

// inFlight reports whether an open attempt's fate is about to be known. One that an EVM pool ignores never is.
func (b *Bot) inFlight(ctx context.Context, v *View) (bool, error) {
	if len(b.Journal.Open) == 0 {
		return false, nil
	}
	if slices.ContainsFunc(b.Journal.Open, func(a Attempt) bool { return !a.EVM || v.Block.Number < a.Ticket.LastBlock() }) {
		return true, nil
	}
	return b.nonceUsed(ctx, v.Block)
}

func (b *Bot) bookWorstCase(final chain.Block) error {
	cost := b.Journal.AtRisk()
	b.Log.Warn().Stringer("counted", cost.Total()).Msg("the node cannot tell what an earlier attempt cost, so its worst case counts")
	return b.close(cost, final.Number, false)
}

func (b *Bot) close(cost Cost, block uint64, won bool) error {
	b.paid, b.receiptDue, b.trackers = b.paid.plus(cost), 0, nil
	return b.Journal.settle(cost, block, won)
}

func (b *Bot) book(ctx context.Context, l landing) error {
	cost := Cost{Fees: l.fee}
	if l.err == nil && l.Route == ByBurn {
		var err error
		if cost.Burn, err = b.burnPaid(ctx, l); ctx.Err() != nil || errors.Is(err, chain.ErrUnreachable) {
			return errors.Join(err, ctx.Err())
		} else if err != nil {
			cost.Burn = max(l.Cost.Burn, l.burned)
			b.Log.Warn().Err(err).Stringer("counted", cost.Burn).Msg("the exact burn is unknown, so its worst case counts")
		}
	}
	if l.Route == ByPow {
		b.proof = nil
	}
	if l.err == nil {
		b.won = &l
	} else {
		b.judgeFailure(l)
	}
	return b.close(cost, l.block.Number, l.err == nil)
}

func (b *Bot) judgeFailure(l landing) {
	b.Log.Warn().Err(l.err).Stringer("fee", l.fee).Uint64("block", l.block.Number).Msg("the attempt failed, and cost its fee")
	failure, ok := errors.AsType[*chain.DispatchError](l.err)
	if !ok || b.lastSent == (sending{}) { // an earlier run's settings may have been to blame
		return
	}
	if stop := b.stopFor(failure); stop != nil {
		b.halt = stop
	}
	if failure.LacksFunds() || failure.Name == subnetFull {
		b.pausedUntil = l.block.Number + unforeseenPause
	}
}

// stopFor returns the Stop that a call's failure amounts to, or nil if its cause can pass.
func (b *Bot) stopFor(failure *chain.DispatchError) error {
	switch {
	case failure.LacksFunds() && !b.Keep:
		return Stopf(ExitOutOfFunds, "%w", failure)
	case failure.LacksFunds(), slices.Contains(passingFailures, failure.Name):
		return nil
	}
	return Stopf(ExitRefused, "%w", failure)
}

// burnPaid finds the price of a successful burn. The fall in the coldkey's balance may have other causes too, so it
// counts only if the events or the schedule agree with it.
func (b *Bot) burnPaid(ctx context.Context, l landing) (price.Rao, error) {
	parent := chain.Block{Number: l.block.Number - 1}
	var err error
	if parent.Hash, err = b.Chain.BlockHash(ctx, parent.Number); err != nil {
		return 0, err
	}
	var views [2]View
	var free [2]price.Rao
	for i, block := range []chain.Block{parent, l.block} {
		if views[i].State, err = b.Chain.At(ctx, block); err != nil {
			return 0, err
		}
		account, err := views[i].Account(ctx, l.Coldkey)
		if err != nil {
			return 0, err
		}
		free[i] = price.Rao(account.Free)
	}
	if views[0].Subnet, err = views[0].State.Subnet(ctx, b.Netuid); err != nil {
		return 0, err
	}
	fall := free[0].Minus(free[1])
	explains := func(burn price.Rao) bool { return burn == fall || burn.Plus(l.fee) == fall }
	if l.burned > 0 && explains(l.burned) {
		return l.burned, nil
	}
	schedule := views[0].BurnSchedule().Decayed()
	for range maxBuyersAhead {
		if explains(price.Rao(schedule.Value)) {
			return price.Rao(schedule.Value), nil
		}
		schedule = schedule.Bumped()
	}
	if l.NoLimit && fall > l.Cost.Burn {
		return fall, nil
	}
	return 0, errors.New("the coldkey's balance moved by another amount")
}
