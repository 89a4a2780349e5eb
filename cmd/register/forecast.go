package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"myelin/internal/chain"
	"myelin/internal/register"
	"myelin/internal/register/price"
	"myelin/internal/settings"
	"myelin/internal/wallet"
)

type forecastCommand struct {
	Limit    string `name:"limit" required:"" placeholder:"VALUE" help:"Price to wait for or, with --route pow, difficulty."`
	Schedule string `name:"schedule" enum:"subtensor,bit17,hypertensor" default:"subtensor" help:"subtensor, bit17 or hypertensor."`
	Route    string `name:"route" enum:"burn,pow" default:"burn" help:"Follow the price (burn) or the difficulty (pow)."`
	JSON     bool   `name:"json" help:"Print the forecast as JSON."`

	Price      string  `name:"price" group:"Offline" placeholder:"VALUE" help:"Value now (subtensor), at the last registration (bit17), or at the start (hypertensor, default 1000). Without it, subtensor reads the chain."`
	Min        string  `name:"min" group:"Offline" placeholder:"VALUE" help:"Floor. Default: the chain's default, or 100 for hypertensor."`
	HalfLife   *uint16 `name:"half-life" group:"Offline" placeholder:"BLOCKS" help:"subtensor: blocks in which the value halves. Default: 360."`
	Interval   *uint64 `name:"interval" group:"Offline" placeholder:"BLOCKS" help:"bit17: the interval. hypertensor: blocks from start to floor, by default a week."`
	Multiplier string  `name:"multiplier" group:"Offline" placeholder:"M" help:"bit17: from 1 to 5. Default: 2."`
	Since      *uint64 `name:"since" group:"Offline" placeholder:"BLOCKS" help:"bit17, hypertensor: blocks since the last registration."`
	LastRoute  string  `name:"last-route" group:"Offline" enum:"burn,pow," default:"" placeholder:"ROUTE" help:"bit17: route of the last registration. Default: that of --route."`
	Gap        *uint64 `name:"gap" group:"Offline" placeholder:"BLOCKS" help:"bit17: blocks between the last two registrations. Default: many."`
}

const (
	defaultHalfLife      = 360
	defaultMinBurn       = 500_000
	defaultMinDifficulty = 10_000_000
	maxInterval          = 2_000_000

	hypertensorBlockTime = 6 * time.Second
	hypertensorWeek      = uint64(7 * 24 * time.Hour / hypertensorBlockTime)
)

func (c *forecastCommand) Run(ctx context.Context, common *settings.Common, log zerolog.Logger) error {
	limit, err := c.parse("--limit", c.Limit)
	if err = cmp.Or(err, c.checkFlags()); err != nil {
		return settings.Misconfigured(err)
	}
	curve := curve{blockTime: chain.BlockTime, unit: "rao"}
	if c.Route == "pow" {
		curve.unit = "tries"
	}
	switch {
	case c.Schedule == "hypertensor":
		curve.blockTime, curve.unit = hypertensorBlockTime, "nanotensor"
		curve.Schedule, err = c.hypertensor()
	case c.Schedule == "bit17":
		curve.Schedule, err = c.bit17()
	case c.Price != "":
		curve.Schedule, err = c.subtensor()
	default:
		if err := c.readChain(ctx, common, log, &curve); err != nil {
			return err
		}
	}
	if err != nil {
		return settings.Misconfigured(err)
	}
	if c.JSON {
		return printJSON(curve.report(c.Schedule, limit))
	}
	fmt.Print(curve.draw(limit))
	return nil
}

// checkFlags refuses a flag that would have no effect, since the forecast would not be the one asked for.
func (c *forecastCommand) checkFlags() error {
	subtensor, bit17 := c.Schedule == "subtensor", c.Schedule == "bit17"
	switch {
	case subtensor && c.Price == "" && (c.HalfLife != nil || c.Min != ""):
		return errors.New("--half-life and --min need --price; without it, all comes from the chain")
	case !subtensor && c.HalfLife != nil:
		return errors.New("--half-life is only for --schedule subtensor")
	case subtensor && (c.Interval != nil || c.Since != nil):
		return errors.New("--interval and --since are only for --schedule bit17 and hypertensor")
	case !bit17 && (c.Multiplier != "" || c.LastRoute != "" || c.Gap != nil):
		return errors.New("--multiplier, --last-route and --gap are only for --schedule bit17")
	case bit17 && (c.Price == "" || c.Interval == nil):
		return errors.New("--schedule bit17 needs --price and --interval")
	case c.Schedule == "hypertensor" && c.Route == "pow":
		return errors.New("--schedule hypertensor has no proof of work")
	case c.Interval != nil && (*c.Interval == 0 || *c.Interval > maxInterval):
		return fmt.Errorf("--interval must be from 1 to %d blocks", maxInterval)
	}
	return nil
}

// parse reads a price or a difficulty, as --route says.
func (c *forecastCommand) parse(flag, text string) (value uint64, err error) {
	if c.Route == "pow" {
		value, err = price.ParseDecimal(strings.TrimSpace(text), 0)
	} else {
		var amount price.Rao
		amount, err = price.Parse(text)
		value = uint64(amount)
	}
	if err != nil {
		return 0, fmt.Errorf("%s: %w", flag, err)
	}
	return value, nil
}

// startAndFloor reads --price and --min. A start below the chain's default floor shows that the floor is another.
func (c *forecastCommand) startAndFloor() (start, floor uint64, err error) {
	if start, err = c.parse("--price", c.Price); err != nil {
		return 0, 0, err
	}
	if c.Min != "" {
		if floor, err = c.parse("--min", c.Min); err == nil && floor > start {
			err = errors.New("--min is above --price")
		}
		return start, floor, err
	}
	if floor = defaultMinBurn; c.Route == "pow" {
		floor = defaultMinDifficulty
	}
	if start < floor {
		floor = 0
	}
	return start, floor, nil
}

func (c *forecastCommand) subtensor() (price.Schedule, error) {
	start, floor, err := c.startAndFloor()
	return price.Subtensor{Value: start, Min: floor, Max: math.MaxUint64, HalfLife: valueOr(c.HalfLife, defaultHalfLife)}, err
}

func (c *forecastCommand) bit17() (price.Schedule, error) {
	thousandths, err := price.ParseDecimal(cmp.Or(c.Multiplier, "2"), 3)
	if err != nil || thousandths < 1000 || thousandths > 5000 {
		return nil, errors.New("--multiplier must be from 1 to 5, with at most three decimals")
	}
	start, floor, err := c.startAndFloor()
	return price.BIT17{
		Last: start, Min: floor, Interval: *c.Interval, Thousandths: thousandths, Since: valueOr(c.Since, 0),
		OtherRoute: cmp.Or(c.LastRoute, c.Route) != c.Route, Gap: valueOr(c.Gap, math.MaxUint64),
	}, err
}

func (c *forecastCommand) hypertensor() (price.Schedule, error) {
	c.Price, c.Min = cmp.Or(c.Price, "1000"), cmp.Or(c.Min, "100")
	start, floor, err := c.startAndFloor()
	return price.Hypertensor{Max: start, Min: floor, Interval: valueOr(c.Interval, hypertensorWeek), Since: valueOr(c.Since, 0)}, err
}

func (c *forecastCommand) readChain(ctx context.Context, common *settings.Common, log zerolog.Logger, curve *curve) error {
	client, err := connect(common, log)
	if err != nil {
		return err
	}
	defer client.Close()
	view, err := register.Look(ctx, client, common.Netuid, wallet.Address{})
	if err != nil {
		return err
	}
	open := view.Subnet.RegistrationAllowed
	if curve.Schedule = view.BurnSchedule(); c.Route == "pow" {
		curve.Schedule, open = view.DifficultySchedule(), view.PowOpen()
	}
	if !open {
		log.Warn().Msgf("registration by %s is off on subnet %d", c.Route, common.Netuid)
	}
	if view.ByInterval() {
		curve.adjustment = view.BlocksToAdjustment()
	}
	return nil
}

func valueOr[T any](flag *T, fallback T) T {
	if flag == nil {
		return fallback
	}
	return *flag
}
