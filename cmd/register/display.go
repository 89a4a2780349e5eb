package main

import (
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/rs/zerolog"
	"golang.org/x/term"

	"myelin/internal/chain"
	"myelin/internal/register"
	"myelin/internal/register/price"
)

const eraseLine = "\r\x1b[K"

// display keeps one live line at the foot of a terminal. Elsewhere it does nothing.
type display struct {
	mu    sync.Mutex
	shown bool
}

// newDisplay makes the bot's log lines push the live line aside.
func newDisplay(bot *register.Bot) *display {
	d := new(display)
	bot.Log = bot.Log.Hook(zerolog.HookFunc(func(*zerolog.Event, zerolog.Level, string) { d.clear() }))
	return d
}

func (d *display) clear() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.shown {
		fmt.Fprint(os.Stderr, eraseLine)
		d.shown = false
	}
}

func (d *display) show(progress register.Progress) {
	width, _, err := term.GetSize(int(os.Stderr.Fd()))
	if err != nil || progress.View == nil {
		return
	}
	line := []rune(liveLine(progress))
	if width > 0 {
		line = line[:min(len(line), width-1)] // a line that wraps cannot be erased
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	fmt.Fprint(os.Stderr, eraseLine, string(line))
	d.shown = true
}

func liveLine(progress register.Progress) string {
	view := progress.View
	parts := []string{fmt.Sprintf("#%d", view.Block.Number)}
	if plan := progress.Burn; plan != nil {
		limit := plan.Draft.Cost.Burn
		parts = append(parts, fmt.Sprintf("price %s", view.NextPrice()), fmt.Sprintf("limit %s %s", limit, expectedWait(view, limit)))
	}
	if progress.Rate > 0 {
		parts = append(parts, fmt.Sprintf("%s, a proof every %s", progress.Rate, progress.Rate.Expected(view.DifficultySchedule().Value)))
	}
	if len(parts) == 1 {
		parts = append(parts, progress.Activity)
	}
	return strings.Join(parts, "  ")
}

// expectedWait says when the price will be within limit, if nobody else registers.
func expectedWait(view *register.View, limit price.Rao) string {
	forecast := price.Reach(view.BurnSchedule().Decayed(), uint64(limit))
	switch {
	case forecast.Reached:
		return "reached in " + describeBlocks(forecast.Blocks+1, chain.BlockTime)
	case view.ByInterval():
		return "out of reach for at least " + describeBlocks(view.BlocksToAdjustment(), chain.BlockTime)
	}
	return "never reached: the price stops at " + price.Rao(forecast.Value).String()
}
