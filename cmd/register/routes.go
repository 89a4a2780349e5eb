package main

import (
	"context"

	"github.com/rs/zerolog"

	"myelin/internal/pow"
	"myelin/internal/register"
	"myelin/internal/register/price"
	"myelin/internal/settings"
)

type limitFlags struct {
	Limit         price.Rao `name:"limit" env:"REGISTER_LIMIT" required:"" placeholder:"TAO" help:"Highest price to pay, such as 0.5 or 500000000rao."`
	AcceptNoLimit bool      `name:"accept-no-limit" help:"Burn even where the call takes no limit. The price is then checked only before sending."`
}

func (f limitFlags) order() register.Order {
	return register.Order{Burn: true, Limit: f.Limit, AcceptNoLimit: f.AcceptNoLimit}
}

type burnCommand struct {
	Price limitFlags `embed:""`
	Order orderFlags `embed:""`
	Via   string     `name:"via" env:"REGISTER_VIA" enum:"native,evm" default:"native" help:"Pay from the coldkey (native) or from an EVM key (evm)."`
	EVM   evmFlags   `embed:"" group:"EVM"`
}

func (c *burnCommand) Run(ctx context.Context, common *settings.Common, log zerolog.Logger) error {
	bot := &register.Bot{Order: c.Price.order(), Log: log}
	if c.Via == "evm" {
		if err := c.EVM.equip(bot, common); err != nil {
			return err
		}
	}
	return c.Order.run(ctx, common, bot)
}

type powCommand struct {
	Order  orderFlags  `embed:""`
	Solver pow.Options `embed:"" group:"Solver"`
}

func (c *powCommand) Run(ctx context.Context, common *settings.Common, log zerolog.Logger) error {
	return c.Order.runSolving(ctx, common, &register.Bot{Log: log}, c.Solver)
}

type autoCommand struct {
	Price  limitFlags  `embed:""`
	Order  orderFlags  `embed:""`
	Solver pow.Options `embed:"" group:"Solver"`
}

func (c *autoCommand) Run(ctx context.Context, common *settings.Common, log zerolog.Logger) error {
	return c.Order.runSolving(ctx, common, &register.Bot{Order: c.Price.order(), Log: log}, c.Solver)
}

func (f orderFlags) runSolving(ctx context.Context, common *settings.Common, bot *register.Bot, options pow.Options) error {
	solver, err := pow.NewSolver(options, bot.Log)
	if err != nil {
		return settings.Misconfigured(err)
	}
	defer solver.Close()
	bot.Solver = solver
	return f.run(ctx, common, bot)
}
