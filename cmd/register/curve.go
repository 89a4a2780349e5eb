package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/guptarohit/asciigraph"

	"myelin/internal/register/price"
)

const plotWidth, plotHeight = 60, 12

// curve is a schedule with what it takes to show it.
type curve struct {
	price.Schedule
	blockTime  time.Duration
	unit       string
	adjustment uint64 // on an interval runtime, the blocks until a change that nobody can foresee
}

type forecastReport struct {
	Blocks     *uint64 `json:"blocks"`
	Seconds    *uint64 `json:"seconds"`
	Reached    bool    `json:"reached"`
	Schedule   string  `json:"schedule"`
	Unit       string  `json:"unit"`
	Now        uint64  `json:"now"`
	Limit      uint64  `json:"limit"`
	Then       uint64  `json:"then"`
	Adjustment uint64  `json:"blocks_to_adjustment,omitempty"`
}

func (c curve) now() uint64 { return price.Sample(c, 0, 2)[0] }

func (c curve) report(schedule string, limit uint64) forecastReport {
	forecast := price.Reach(c, limit)
	report := forecastReport{
		Reached: forecast.Reached, Schedule: schedule, Unit: c.unit, Now: c.now(), Limit: limit, Then: forecast.Value, Adjustment: c.adjustment,
	}
	if forecast.Reached {
		report.Blocks, report.Seconds = &forecast.Blocks, new(forecast.Blocks*uint64(c.blockTime/time.Second))
	}
	return report
}

// draw plots the curve to a little past the limit or the floor, and says what it comes to.
func (c curve) draw(limit uint64) string {
	forecast := price.Reach(c, limit)
	last := max(forecast.Blocks+forecast.Blocks/4, plotWidth)
	var values []float64
	for _, value := range price.Sample(c, last, plotWidth) {
		values = append(values, float64(value))
	}
	series := [][]float64{values}
	if float64(limit) < values[0] {
		series = [][]float64{slices.Repeat([]float64{float64(limit)}, plotWidth), values}
	}
	plot := asciigraph.PlotMany(series, asciigraph.Height(plotHeight),
		asciigraph.YAxisValueFormatter(c.label), asciigraph.XAxisRange(0, float64(last)),
		asciigraph.XAxisValueFormatter(func(block float64) string { return fmt.Sprintf("%.0f", block) }),
		asciigraph.Caption("blocks from now, if nobody registers"))
	return fmt.Sprintf("%s\n\n%s\n", plot, c.verdict(forecast, limit))
}

func (c curve) verdict(forecast price.Forecast, limit uint64) string {
	now, then, wait := c.format(c.now()), c.format(forecast.Value), describeBlocks(forecast.Blocks, c.blockTime)
	switch {
	case forecast.Reached && forecast.Blocks == 0:
		return fmt.Sprintf("%s is within the limit of %s now.", now, c.format(limit))
	case forecast.Reached:
		return fmt.Sprintf("From %s, the limit of %s is reached in %s, at %s.", now, c.format(limit), wait, then)
	case c.adjustment > 0:
		return fmt.Sprintf("It stays at %s for %s. The value after that depends on demand.", now, describeBlocks(c.adjustment, c.blockTime))
	}
	return fmt.Sprintf("The limit of %s is never reached: from %s it stops at %s, in %s.", c.format(limit), now, then, wait)
}

func (c curve) format(value uint64) string {
	switch c.unit {
	case "tries":
		return strconv.FormatUint(value, 10)
	case "rao":
		return price.Rao(value).String()
	}
	return strings.TrimPrefix(price.Rao(value).String(), "τ")
}

func (c curve) label(value float64) string {
	if c.unit != "tries" {
		value /= float64(price.TAO)
	}
	return fmt.Sprintf("%.4g", value)
}
