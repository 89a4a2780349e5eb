package stake

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

const (
	raoPerTao = 1e9

	// What the subnet's own miner asks of callers on finney.
	finneyMinAlpha = 20
	finneyMinTotal = 20_000

	minRefresh = time.Second
	maxRefresh = time.Hour
)

// Flags sets which registered hotkeys may call.
type Flags struct {
	MinAlpha *float64      `name:"stake.min_alpha" env:"STAKE_MIN_ALPHA" placeholder:"ALPHA" help:"Least alpha stake of a caller on the subnet. Default: 20 on finney, 0 elsewhere."`
	MinTotal *float64      `name:"stake.min_total" env:"STAKE_MIN_TOTAL" placeholder:"ALPHA" help:"Least total stake of a caller: alpha plus weighted root stake. Default: 20000 on finney, 0 elsewhere."`
	Refresh  time.Duration `name:"stake.refresh" env:"STAKE_REFRESH" default:"1m" help:"How often to read stakes from the chain, from 1s to 1h."`
}

// Check reports a flag that is out of range.
func (f Flags) Check() error {
	for name, amount := range map[string]*float64{"--stake.min_alpha": f.MinAlpha, "--stake.min_total": f.MinTotal} {
		if amount != nil && (math.IsNaN(*amount) || *amount < 0 || *amount > 1e9) {
			return fmt.Errorf("%s is %v: give whole alpha, not rao, from 0 to 1000000000", name, *amount)
		}
	}
	if f.Refresh < minRefresh || f.Refresh > maxRefresh {
		return fmt.Errorf("--stake.refresh is %s: it must be from 1s to 1h", f.Refresh)
	}
	return nil
}

// Thresholds are the least stakes of a caller, in rao.
type Thresholds struct{ Alpha, Total uint64 }

// Thresholds fills in the defaults of the chain: finney's, or none.
func (f Flags) Thresholds(finney bool) Thresholds {
	var least Thresholds
	if finney {
		least = Thresholds{Alpha: rao(finneyMinAlpha), Total: rao(finneyMinTotal)}
	}
	if f.MinAlpha != nil {
		least.Alpha = rao(*f.MinAlpha)
	}
	if f.MinTotal != nil {
		least.Total = rao(*f.MinTotal)
	}
	return least
}

// Judge returns why a hotkey with these stakes may not call, or nil if it may.
func (t Thresholds) Judge(alpha, total uint64) error {
	switch {
	case alpha < t.Alpha:
		return fmt.Errorf("the hotkey's alpha stake is %s, and this miner asks for %s", whole(alpha), whole(t.Alpha))
	case total < t.Total:
		return fmt.Errorf("the hotkey's total stake is %s, and this miner asks for %s", whole(total), whole(t.Total))
	}
	return nil
}

func rao(amount float64) uint64 { return uint64(math.Round(amount * raoPerTao)) }

func whole(rao uint64) string { return strconv.FormatFloat(float64(rao)/raoPerTao, 'f', -1, 64) }
