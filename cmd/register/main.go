// Register gets a hotkey a UID: by burning TAO under a price limit, or by proof of work.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"reflect"
	"syscall"

	"github.com/alecthomas/kong"

	"myelin/internal/register"
	"myelin/internal/register/price"
	"myelin/internal/settings"
)

type cli struct {
	settings.Common `embed:""`

	Burn     burnCommand     `cmd:"" help:"Buy a UID in the first block whose price is within a limit."`
	Pow      powCommand      `cmd:"" help:"Get a UID by proof of work."`
	Auto     autoCommand     `cmd:"" help:"Race burn and proof of work, and stop the loser."`
	Status   statusCommand   `cmd:"" help:"Show the regime, price, difficulty, balance and UID."`
	Forecast forecastCommand `cmd:"" help:"Draw the price curve, and say when it reaches a limit."`
	EVM      evmCommand      `cmd:"" name:"evm" help:"Build, sign or send a call to the neuron precompile."`
	Solve    solveCommand    `cmd:"" help:"Solve one proof of work, offline."`
	Bench    benchCommand    `cmd:"" help:"Measure this machine's hash rate."`
}

func main() {
	var flags cli
	command := settings.Parse("register", "Gets a hotkey a UID, by burn under a price limit or by proof of work.", &flags, amounts)
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	command.BindTo(ctx, (*context.Context)(nil))
	err := command.Run(&flags.Common, flags.Logging.Logger())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "register:", err)
		os.Exit(register.ExitCode(err))
	}
}

// amounts reads the caps on spending. It takes whatever follows a flag, so that a negative amount is called that rather
// than an unknown flag.
var amounts = kong.TypeMapper(reflect.TypeFor[price.Rao](), kong.MapperFunc(func(ctx *kong.DecodeContext, target reflect.Value) error {
	amount, err := price.ParseCap(ctx.Scan.Pop().String())
	target.SetUint(uint64(amount))
	return err
}))
