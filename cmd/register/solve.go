package main

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"

	"myelin/internal/pow"
	"myelin/internal/settings"
	"myelin/internal/wallet"
)

// solveCommand solves one puzzle, with no chain and no keys.
type solveCommand struct {
	Seal       pow.Kind        `enum:"v1,legacy" default:"v1" help:"v1, which today's chain takes, or legacy."`
	BlockHash  blockHashFlag   `required:"" placeholder:"0x…" help:"Hash of the block to work on."`
	Hotkey     wallet.Address  `required:"" placeholder:"SS58" help:"Hotkey to register."`
	Coldkey    *wallet.Address `placeholder:"SS58" help:"Coldkey that will own it. A legacy seal needs none."`
	Difficulty uint64          `required:"" placeholder:"D" help:"Difficulty: the expected number of tries."`
	Solver     pow.Options     `embed:""`
	JSON       bool            `name:"json" help:"Print the nonce and seal as JSON."`
}

type blockHashFlag [32]byte

func (h *blockHashFlag) UnmarshalText(text []byte) error {
	decoded, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(string(text))), "0x"))
	if err != nil || len(decoded) != len(h) {
		return errors.New("a block hash is 0x and 64 hex digits")
	}
	*h = blockHashFlag(decoded)
	return nil
}

func (c *solveCommand) work(netuid uint16) (pow.Work, error) {
	work := pow.Work{Kind: c.Seal, Netuid: netuid, BlockHash: c.BlockHash, Hotkey: c.Hotkey, Difficulty: c.Difficulty}
	if c.Coldkey != nil {
		work.Coldkey = *c.Coldkey
	} else if c.Seal == pow.V1 {
		return work, errors.New("a v1 seal needs --coldkey")
	}
	return work, work.Validate()
}

func (c *solveCommand) Run(ctx context.Context, common *settings.Common, log zerolog.Logger) error {
	work, err := c.work(common.Netuid)
	if err != nil {
		return settings.Misconfigured(err)
	}
	solver, err := pow.NewSolver(c.Solver, log)
	if err != nil {
		return settings.Misconfigured(err)
	}
	defer solver.Close()
	log.Info().Stringer("kernels", solver).Uint64("difficulty", work.Difficulty).Msg("solving")

	stopProgress := func() {}
	if term.IsTerminal(int(os.Stderr.Fd())) {
		stopProgress = showSolveProgress(os.Stderr, solver.Tries, work.Difficulty)
	}
	solution, err := solver.Solve(ctx, work)
	stopProgress()
	if err != nil {
		return fmt.Errorf("stopped after %d tries: %w", solver.Tries(), err)
	}
	return printSolution(os.Stdout, solution, c.JSON)
}

// showSolveProgress keeps one line up to date, until stop erases it.
func showSolveProgress(out io.Writer, tries func() uint64, difficulty uint64) (stop func()) {
	const eraseLine = "\r\x1b[K"
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		start := time.Now()
		ticker := time.NewTicker(250 * time.Millisecond)
		defer ticker.Stop()
		for {
			select {
			case <-stopping:
				fmt.Fprint(out, eraseLine)
				return
			case <-ticker.C:
				elapsed := time.Since(start)
				rate := pow.Rate(float64(tries()) / elapsed.Seconds())
				fmt.Fprintf(out, "%s%s, %s so far, %s expected", eraseLine, rate, elapsed.Truncate(time.Second), rate.Expected(difficulty))
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}

func printSolution(out io.Writer, solution pow.Solution, asJSON bool) error {
	seal := fmt.Sprintf("%#x", solution.Seal)
	if asJSON {
		return json.NewEncoder(out).Encode(struct {
			Nonce uint64 `json:"nonce,string"` // too large for many readers' numbers
			Seal  string `json:"seal"`
		}{solution.Nonce, seal})
	}
	_, err := fmt.Fprintf(out, "nonce  %d\nseal   %s\n", solution.Nonce, seal)
	return err
}
