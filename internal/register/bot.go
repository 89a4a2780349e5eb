// Package register is the bot that gets a hotkey a UID, by burn or by proof of work.
//
// Three rules keep it from overpaying or paying twice. The limit travels inside the transaction. An attempt is in the
// journal before it is sent, and stays there until a final block settles it. While one is open, another may be sent
// only with the same signer and nonce.
package register

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"myelin/internal/chain"
	"myelin/internal/pow"
	"myelin/internal/register/price"
	"myelin/internal/wallet"
)

const (
	// idleLook is the longest wait for a block.
	idleLook = time.Minute
	// settleGrace is how long after the deadline the bot still waits to learn an attempt's fate.
	settleGrace = 3 * time.Minute

	awaitingFinality = "waiting for the chain to finalise"
)

var errLookAgain = errors.New("the view is out of date")

// Order is what the operator asks for.
type Order struct {
	Netuid  uint16
	Hotkey  wallet.Address
	Coldkey wallet.Address // pays the burn and owns the hotkey
	Proxy   wallet.Address // signs for the coldkey, if set

	Burn          bool
	Limit         price.Rao
	AcceptNoLimit bool
	Budget        price.Rao // for all that the journal has ever counted
	MaxFees       price.Rao // for one registration
	Deadline      time.Time // zero for none
	Keep          bool
}

// Bot carries out one Order.
type Bot struct {
	Order
	Chain   *chain.Client
	Journal *Journal
	Solver  Solver // nil leaves out proof of work
	EVM     *EVM   // nil signs natively
	Log     zerolog.Logger

	// Approve is called once, before anything can be spent. Unlock returns a signer's key. Report gets each look.
	Approve func(Progress) error
	Unlock  func(wallet.Address) (*wallet.Key, error)
	Report  func(Progress)

	approved    bool
	undecided   bool                          // an attempt or a registration is not final yet
	halt        error                         // a Stop that waits for the attempts in flight
	powHalt     error                         // a Stop for proof of work alone
	proofFailed bool                          // a proof was refused or has expired, so the burn no longer waits for one
	trackers    map[chain.Hash]*chain.Tracker // by open attempt
	lastSent    sending
	pausedUntil uint64
	receiptDue  uint64
	paid        Cost // since the last Result
	won         *landing
	search      *search
	proof       *proof
	rate        pow.Rate
	activity    string
	dropped     string
	excessNoted bool
}

// Progress is what the bot saw in one look at the chain, and what it made of it.
type Progress struct {
	View      *View
	Burn, Pow *Plan // nil for a route that is not running
	Rate      pow.Rate
	Activity  string
}

// Result is a registration in a final block.
type Result struct {
	UID   uint16         `json:"uid"`
	Owner wallet.Address `json:"coldkey"`
	Route Route          `json:"route,omitempty"` // "" if no attempt is known to have done it
	Block uint64         `json:"block,omitempty"`
	Cost
}

// Preview returns what the bot would do now. It signs, sends and writes nothing. Like a service, it takes a lack of
// funds as a reason to hold, so that the drafts can still be seen.
func (b Bot) Preview(ctx context.Context) (Progress, error) {
	b.Keep = true
	view, err := Look(ctx, b.Chain, b.Netuid, b.Hotkey)
	if err != nil || view.Neuron.Registered {
		return Progress{View: view}, err
	}
	plans, err := b.plan(ctx, view)
	b.noteDropped(plans)
	return Progress{View: view, Burn: plans.burn, Pow: plans.pow}, err
}

// Run returns when the hotkey is registered. With Keep it goes on until it gets a Stop or ctx ends.
func (b *Bot) Run(ctx context.Context) (*Result, error) {
	defer b.endSearch()
	var head chain.Block // that ended the last wait, if one did
	for failures := 0; ; {
		b.undecided = len(b.Journal.Open) > 0
		progress, result, err := b.step(ctx, head)
		if head = (chain.Block{}); errors.Is(err, errLookAgain) {
			continue
		}
		b.observe(progress)
		switch overdue := b.overdue(); {
		case result != nil && !b.Keep:
			return result, nil
		case ctx.Err() != nil:
			return nil, Stopf(ExitInterrupted, "interrupted%s", b.openNote())
		case isStop(err):
			return nil, fmt.Errorf("%w%s", err, b.openNote())
		case errors.Is(err, chain.ErrUnsupported):
			return nil, Stopf(ExitRefused, "%w%s", err, b.openNote())
		case overdue > settleGrace, overdue > 0 && !b.undecided:
			return nil, Stopf(ExitDeadline, "the deadline has passed%s", b.openNote())
		case err != nil:
			b.Log.Warn().Err(err).Msg("trying again")
			failures++
			head = b.wait(ctx, progress.View, min(time.Duration(failures)*time.Second, chain.BlockTime))
		default:
			failures = 0
			head = b.wait(ctx, progress.View, idleLook)
		}
	}
}

// step settles the past, looks at the best block and acts on it.
func (b *Bot) step(ctx context.Context, head chain.Block) (progress Progress, result *Result, err error) {
	if len(b.Journal.Open) > 0 {
		if err := b.settle(ctx); err != nil {
			return progress, nil, err
		}
		b.noteExcess()
		head = chain.Block{} // settling takes time
	}
	view, err := lookAt(ctx, b.Chain, head, b.Netuid, b.Hotkey, b.Coldkey)
	if err != nil {
		return progress, nil, err
	}
	if view.Block.Number < b.Journal.SettledAt {
		return progress, nil, fmt.Errorf("the node is at block %d, but the journal has seen block %d", view.Block.Number, b.Journal.SettledAt)
	}
	inFlight, err := b.inFlight(ctx, view)
	if err != nil {
		return progress, nil, err
	}
	b.undecided = inFlight
	if progress.View = view; inFlight || view.Neuron.Registered {
		progress.Activity = awaitingFinality
	}
	switch {
	case b.Keep && !b.approved: // now, while the operator is there
		b.rehearse(ctx, view)
		err = b.approve(progress)
	case view.Neuron.Registered:
		result, err = b.hold(ctx, &progress)
	case inFlight && !b.approved: // an earlier run's attempt may leave nothing to ask for
	default:
		if err = b.pursue(ctx, &progress); isStop(err) && inFlight { // which may yet register us
			b.endSearch()
			err = nil
		}
	}
	return progress, result, err
}

// hold is the step of a registered hotkey. It has a Result once that is final.
func (b *Bot) hold(ctx context.Context, progress *Progress) (*Result, error) {
	b.endSearch()
	if b.undecided {
		return nil, nil
	}
	b.undecided = true
	neuron, err := b.finalNeuron(ctx)
	if err != nil || !neuron.Registered {
		return nil, err
	}
	result := &Result{UID: neuron.UID, Owner: neuron.Owner, Cost: b.paid}
	if b.won != nil {
		result.Route, result.Block = b.won.Route, b.won.block.Number
	}
	progress.Activity = fmt.Sprintf("registered as UID %d", neuron.UID)
	if progress.Activity != b.activity {
		b.announce(result)
	}
	b.activity, b.paid, b.won, b.proof, b.halt = progress.Activity, Cost{}, nil, nil, nil
	b.powHalt, b.proofFailed = nil, false
	return result, b.Journal.registered()
}

func (b *Bot) finalNeuron(ctx context.Context) (chain.Neuron, error) {
	final, err := b.Chain.Finalized(ctx)
	if err != nil {
		return chain.Neuron{}, err
	}
	state, err := b.Chain.At(ctx, final)
	if err != nil {
		return chain.Neuron{}, err
	}
	return state.Neuron(ctx, b.Netuid, b.Hotkey)
}

// pursue is the step of a hotkey without a UID.
func (b *Bot) pursue(ctx context.Context, progress *Progress) error {
	view := progress.View
	if block := b.Journal.UnreportedWin; block > 0 && !b.Keep {
		if ctx.Err() != nil { // nobody would hear of it
			return ctx.Err()
		}
		return cmp.Or(b.Journal.registered(),
			Stopf(ExitRefused, "the hotkey was registered in block %d, but has lost its UID since; run again to pay for another", block))
	}
	if b.halt != nil {
		return b.halt
	}
	plans, err := b.plan(ctx, view)
	if err != nil {
		return err
	}
	b.noteDropped(plans)
	progress.Burn, progress.Pow = plans.burn, plans.pow
	if !b.approved {
		return b.approve(*progress)
	}
	if b.overdue() > 0 {
		b.endSearch()
		return nil
	}
	if plans.pow == nil || b.proof != nil {
		b.endSearch()
	} else if b.solve(ctx, b.puzzle(view)); b.proof != nil { // the last block's work was solved just now
		return errLookAgain
	}
	switch chosen := b.choose(plans); {
	case view.Block.Number < b.pausedUntil:
		progress.Activity = fmt.Sprintf("pausing until block %d after that failure", b.pausedUntil)
	case chosen.Hold != "":
		progress.Activity = chosen.Hold
	default:
		progress.Activity, err = b.send(ctx, view, chosen.Draft)
		b.undecided = b.undecided || b.lastSent.block == view.Block.Hash
	}
	return err
}

// choose prefers a proof in hand, which is free, but lets none that cannot go keep back a burn that can.
func (b *Bot) choose(plans routePlans) *Plan {
	switch {
	case plans.burn == nil:
		return plans.pow
	case plans.pow == nil, b.proof == nil:
		return plans.burn
	case plans.burn.Hold == "" && (plans.pow.Hold != "" || b.proofFailed):
		return plans.burn
	}
	return plans.pow
}

// approve asks the operator, who may take longer than the view lasts.
func (b *Bot) approve(progress Progress) error {
	if err := b.Approve(progress); err != nil {
		return err
	}
	b.approved = true
	return errLookAgain
}

// wait ends on a new best block, which it returns, or on a proof, at the deadline, or after at most longest.
func (b *Bot) wait(ctx context.Context, view *View, longest time.Duration) (head chain.Block) {
	if left := time.Until(b.Deadline); left >= 0 {
		longest = min(longest, left+time.Millisecond)
	}
	ctx, cancel := context.WithTimeout(ctx, longest)
	defer cancel()
	heads := make(chan chain.Block, 1)
	if view != nil {
		go func() {
			if next, err := b.Chain.NextHead(ctx, view.Block); err == nil {
				heads <- next
			}
		}()
	}
	var solved chan struct{}
	if b.search != nil {
		solved = b.search.done
	}
	select {
	case head = <-heads:
	case <-ctx.Done():
	case <-solved:
		b.endSearch()
	}
	return head
}

func (b *Bot) overdue() time.Duration {
	if b.Deadline.IsZero() {
		return 0
	}
	return time.Since(b.Deadline)
}
