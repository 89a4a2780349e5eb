package price

import "iter"

// Schedule says how a price or a difficulty moves while nobody registers.
type Schedule interface {
	// Values yields the value now and then in each later block. It ends at the value that lasts.
	Values() iter.Seq[uint64]
}

// Forecast is the first block whose value is within a limit or, if there is none, the block where the value stops.
type Forecast struct {
	Reached bool
	Blocks  uint64 // from now
	Value   uint64
}

// Reach follows a schedule down to limit.
func Reach(s Schedule, limit uint64) Forecast {
	var forecast Forecast
	var block uint64
	for value := range s.Values() {
		forecast = Forecast{Reached: value <= limit, Blocks: block, Value: value}
		if forecast.Reached {
			break
		}
		block++
	}
	return forecast
}

// Sample returns the values at count evenly spaced blocks, from now to last. count is at least 2.
func Sample(s Schedule, last uint64, count int) []uint64 {
	samples := make([]uint64, 0, count)
	var block, value uint64
	for value = range s.Values() {
		for len(samples) < count && uint64(len(samples))*last/uint64(count-1) == block {
			samples = append(samples, value)
		}
		if block++; block > last {
			break
		}
	}
	for len(samples) < count {
		samples = append(samples, value)
	}
	return samples
}
