package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"

	"golang.org/x/term"

	"myelin/internal/register"
	"myelin/internal/register/price"
	"myelin/internal/settings"
	"myelin/internal/wallet"
)

// approve gets the operator's consent and opens the keys, so that no prompt comes when the price is right.
func approve(ctx context.Context, bot *register.Bot, progress register.Progress, yes bool) error {
	free := !bot.Burn && progress.Pow != nil && progress.Pow.Draft.Cost.Fees == 0
	if free && !yes {
		bot.MaxFees = 0 // nobody was asked, so it must stay free
	} else if err := confirm(ctx, describeOrder(bot, progress.View), yes); err != nil {
		return err
	}
	var signers []wallet.Address
	byHotkey := bot.Solver != nil && progress.View.ByInterval()
	if byHotkey && progress.View.PowOpen() {
		signers = append(signers, bot.Hotkey)
	}
	if bot.EVM == nil && (bot.Burn || !byHotkey) {
		signers = append(signers, cmp.Or(bot.Proxy, bot.Coldkey))
	}
	for _, signer := range signers {
		if _, err := bot.Unlock(signer); err != nil {
			return settings.Misconfigured(err)
		}
	}
	return nil
}

func describeOrder(bot *register.Bot, view *register.View) string {
	var text table
	text.row("Subnet", "%d at %s", bot.Netuid, bot.Chain.Endpoint())
	text.row("Hotkey", "%s", bot.Hotkey)
	text.row("Coldkey", "%s", bot.Coldkey)
	if !bot.Proxy.IsZero() {
		text.row("Proxy", "%s", bot.Proxy)
	}
	if bot.Burn {
		text.row("Price", "%s", view.NextPrice())
		text.row("Limit", "%s, %s", bot.Limit, expectedWait(view, bot.Limit))
	}
	text.row("Fees", "at most %s a registration", bot.MaxFees)
	if bot.Budget != price.Unlimited {
		text.row("Budget", "%s, of which %s is spent", bot.Budget, bot.Journal.Spent.Total())
	}
	if bot.AcceptNoLimit {
		text.row("Risk", "where the call takes no limit, the chain may charge more")
	}
	return text.String()
}

// confirm asks on the terminal. Without one it refuses, so that no script spends by accident.
func confirm(ctx context.Context, summary string, yes bool) error {
	if yes {
		return nil
	}
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return register.Stopf(register.ExitMisconfigured, "there is no terminal to confirm on: pass --yes to spend without asking")
	}
	fmt.Fprint(os.Stderr, summary, "Go ahead? [y/N] ")
	answers := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(os.Stdin).ReadString('\n') // the end of input is a no
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case answer := <-answers:
		if answer == "y" || answer == "yes" {
			return nil
		}
	case <-ctx.Done():
		fmt.Fprintln(os.Stderr)
	}
	return register.Stopf(register.ExitInterrupted, "not confirmed, so nothing was sent")
}
