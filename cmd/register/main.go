// Register gets a hotkey a UID: by burning TAO under a price limit, or by proof of work.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"myelin/internal/settings"
)

type cli struct {
	settings.Common `embed:""`

	Solve solveCommand `cmd:"" help:"Solve one proof of work, offline."`
	Bench benchCommand `cmd:"" help:"Measure this machine's hash rate."`
}

func main() {
	var flags cli
	command := settings.Parse("register", "Gets a hotkey a UID, by burn under a price limit or by proof of work.", &flags)
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	command.BindTo(ctx, (*context.Context)(nil))
	err := command.Run(&flags.Common, flags.Logging.Logger())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "register:", err)
		os.Exit(1)
	}
}
