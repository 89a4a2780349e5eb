package main

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"myelin/internal/chain"
	"myelin/internal/daemon"
	"myelin/internal/register"
	"myelin/internal/settings"
)

// stuckAfter is how long the bot may go without a step before the watchdog starves. An outage still makes steps.
const stuckAfter = 10 * time.Minute

func connect(common *settings.Common, log zerolog.Logger) (*chain.Client, error) {
	network, err := chain.Resolve(common.Subtensor.Network, common.Subtensor.Endpoints)
	if err != nil {
		return nil, settings.Misconfigured(err)
	}
	return chain.New(chain.Config{Network: network, Log: log}), nil
}

// outcome is what --json prints when the bot ends.
type outcome struct {
	Registered bool `json:"registered"`
	*register.Result
	Error    string `json:"error,omitempty"`
	ExitCode int    `json:"exit_code"`
}

// run carries out a bot's order and prints how it ended.
func (f orderFlags) run(ctx context.Context, common *settings.Common, bot *register.Bot) error {
	display := newDisplay(bot)
	result, err := f.drive(ctx, common, bot, display)
	display.clear()
	switch {
	case f.Keep && ctx.Err() != nil:
		return nil
	case err != nil && f.Spend.JSON:
		return cmp.Or(printJSON(outcome{Error: err.Error(), ExitCode: register.ExitCode(err)}), err)
	case result == nil:
		return err
	case f.Spend.JSON:
		return printJSON(outcome{Registered: true, Result: result})
	}
	fmt.Println(describeResult(bot.Order, result))
	return nil
}

func describeResult(order register.Order, result *register.Result) string {
	text := fmt.Sprintf("Registered on subnet %d as UID %d", order.Netuid, result.UID)
	switch {
	case result.Route != "":
		text += fmt.Sprintf(" by %s in block %d: burned %s, fees %s.", result.Route, result.Block, result.Burn, result.Fees)
	case result.Total() > 0:
		text += fmt.Sprintf(". Attempts cost at most %s.", result.Total())
	default:
		text += " already. Nothing was paid."
	}
	if result.Owner != order.Coldkey {
		text += fmt.Sprintf("\nThe hotkey belongs to another coldkey, %s, which gets what it earns. Yours is %s.", result.Owner, order.Coldkey)
	}
	return text
}

// drive has no result for a dry run.
func (f orderFlags) drive(ctx context.Context, common *settings.Common, bot *register.Bot, display *display) (_ *register.Result, err error) {
	if err := f.fill(&bot.Order, common); err != nil {
		return nil, settings.Misconfigured(err)
	}
	if !f.DryRun {
		unlock, err := register.Lock(common.StateDir, bot.Hotkey)
		if err != nil {
			return nil, err
		}
		defer unlock()
	}
	if bot.Chain, err = connect(common, bot.Log); err != nil {
		return nil, err
	}
	defer bot.Chain.Close()
	genesis, err := bot.Chain.Genesis(ctx)
	if err != nil {
		return nil, err
	}
	if bot.Journal, err = register.OpenJournal(common.StateDir, genesis, bot.Netuid, bot.Hotkey); err != nil {
		return nil, err
	}
	if f.DryRun {
		return nil, dryRun(ctx, bot, f.Spend.JSON)
	}

	var lastStep atomic.Pointer[time.Time]
	lastStep.Store(new(time.Now()))
	bot.Unlock = f.keyring(bot.Order, common)
	bot.Report = func(progress register.Progress) {
		lastStep.Store(new(time.Now()))
		display.show(progress)
	}
	bot.Approve = func(progress register.Progress) error {
		display.clear()
		if err := approve(ctx, bot, progress, f.Spend.Yes); err != nil {
			return err
		}
		daemon.Ready()
		return nil
	}
	if f.Keep {
		f.MetricsAddr = cmp.Or(f.MetricsAddr, defaultMetricsAddr)
	}
	go daemon.ServeMetrics(ctx, f.MetricsAddr, bot.Log)
	go daemon.Watchdog(ctx, func() bool { return time.Since(*lastStep.Load()) < stuckAfter })
	return bot.Run(ctx)
}
