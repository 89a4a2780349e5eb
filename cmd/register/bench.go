package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"github.com/rs/zerolog"

	"myelin/internal/pow"
	"myelin/internal/settings"
)

// benchCommand measures this machine's hash rate.
type benchCommand struct {
	Solver     pow.Options `embed:""`
	Difficulty uint64      `default:"10000000" help:"Difficulty whose expected time is shown."`
	JSON       bool        `name:"json" help:"Print the rates as JSON."`
}

func (c *benchCommand) Run(ctx context.Context, log zerolog.Logger) error {
	if err := (pow.Work{Kind: pow.V1, Difficulty: c.Difficulty}).Validate(); err != nil {
		return settings.Misconfigured(err)
	}
	measurements, err := pow.Measure(ctx, c.Solver, log)
	if ctx.Err() != nil {
		return fmt.Errorf("stopped before every kernel was measured: %w", ctx.Err())
	}
	if err != nil {
		return settings.Misconfigured(err)
	}
	return c.print(os.Stdout, measurements)
}

func (c *benchCommand) print(out io.Writer, measurements []pow.Measurement) error {
	if c.JSON {
		return json.NewEncoder(out).Encode(map[string][]pow.Measurement{"kernels": measurements})
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "KERNEL\tSEAL\tTHREADS\tRATE\tEXPECTED AT DIFFICULTY %d\n", c.Difficulty)
	for _, m := range measurements {
		fmt.Fprintf(table, "%s\t%s\t%d\t%s\t%s\n", m.Kernel, m.Kind, m.Threads, m.Rate, m.Rate.Expected(c.Difficulty))
	}
	for _, m := range measurements {
		if m.Device != "" && m.Kind == pow.V1 {
			fmt.Fprintf(table, "%s is %s\n", m.Kernel, m.Device)
		}
	}
	return table.Flush()
}
