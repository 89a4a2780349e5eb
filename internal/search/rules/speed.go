package rules

import (
	"fmt"
	"math"
	"time"

	"myelin/internal/synapse"
)

// Speed is how the time of an answer is scored. The clock runs at the validator, until the body ends.
type Speed struct {
	Floor         time.Duration // an answer that ends sooner is taken for a stored one, and wiped out
	Target        time.Duration // full credit lasts until here
	Zero          time.Duration // and then falls in a straight line to nothing here
	MinMultiplier float64       // what is left of the reward without any credit
}

// Floor returns the least time that an answer in a lane may take.
func Floor(lane synapse.Lane) time.Duration {
	if lane == synapse.LaneWeb {
		return 1500 * time.Millisecond
	}
	return time.Second
}

// SpeedOf returns the scale for a request. For AI search only the mode counts, not max_execution_time.
func SpeedOf(request synapse.Request) Speed {
	lane := request.Lane()
	var scored time.Duration
	var least float64
	switch lane {
	case synapse.LaneFast:
		scored, least = 5*time.Second, 0.40
	case synapse.LaneBalanced:
		scored, least = 15*time.Second, 0.50
	case synapse.LaneDeep:
		scored, least = 30*time.Second, 0.85
	case synapse.LaneWeb:
		scored, least = 5*time.Second, 0.70
	default:
		scored, least = 10*time.Second, 0.70
		if search, ok := request.(synapse.XSearch); ok && search.Count > 20 {
			scored += time.Duration((search.Count-20)/20) * 5 * time.Second
		}
	}
	return Speed{Floor: Floor(lane), Target: scored * 6 / 10, Zero: scored + min(5*time.Second, scored/2), MinMultiplier: least}
}

// Credit returns the speed credit, from 0 to 1.
func (s Speed) Credit(elapsed time.Duration) float64 {
	switch {
	case elapsed < s.Floor || elapsed >= s.Zero:
		return 0
	case elapsed <= s.Target:
		return 1
	}
	return float64(s.Zero-elapsed) / float64(s.Zero-s.Target)
}

// Multiplier returns the factor that speed puts on the reward.
func (s Speed) Multiplier(elapsed time.Duration) float64 {
	return s.MinMultiplier + (1-s.MinMultiplier)*s.Credit(elapsed)
}

func checkTooFast(speed Speed, elapsed time.Duration) Check {
	if elapsed >= speed.Floor {
		return Check{Name: CheckTooFast}
	}
	return fatal(CheckTooFast, fmt.Sprintf("ended within %v", speed.Floor))
}

func checkTimeout(budget, elapsed time.Duration) Check {
	if elapsed <= budget {
		return Check{Name: CheckTimeout}
	}
	late := math.Ceil((elapsed - budget).Seconds())
	return Check{Name: CheckTimeout, Penalty: min(1, late/5), Problem: fmt.Sprintf("took more than its budget of %v", budget)}
}
