package pow

import "fmt"

// Rate is a number of tries a second.
type Rate float64

// String gives the rate as in "41.3 MH/s".
func (r Rate) String() string {
	switch {
	case r >= 1e9:
		return fmt.Sprintf("%.2f GH/s", r/1e9)
	case r >= 1e6:
		return fmt.Sprintf("%.2f MH/s", r/1e6)
	}
	return fmt.Sprintf("%.1f kH/s", r/1e3)
}

// Expected gives the mean time to solve a difficulty, as in "3.2 min". It is text because it can pass what a
// time.Duration holds.
func (r Rate) Expected(difficulty uint64) string {
	if r <= 0 {
		return "unknown"
	}
	const minute, hour, day, year = 60, 3600, 86400, 365.25 * 86400
	switch seconds := float64(difficulty) / float64(r); {
	case seconds < 1:
		return fmt.Sprintf("%.0f ms", seconds*1000)
	case seconds < 2*minute:
		return fmt.Sprintf("%.1f s", seconds)
	case seconds < 2*hour:
		return fmt.Sprintf("%.1f min", seconds/minute)
	case seconds < 2*day:
		return fmt.Sprintf("%.1f h", seconds/hour)
	case seconds < 2*year:
		return fmt.Sprintf("%.1f days", seconds/day)
	default:
		return fmt.Sprintf("%.0f years", seconds/year)
	}
}
