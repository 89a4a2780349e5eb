package price

import (
	"iter"
	"math"
	"math/bits"
)

const oneQ32 = 1 << 32

// Multiplier is a 64.64 fixed-point number.
type Multiplier struct{ Whole, Fraction uint64 }

// Subtensor is the chain's schedule for both the burn and the difficulty: the value decays at the start of each block,
// and is multiplied after each registration.
type Subtensor struct {
	Value      uint64
	Min, Max   uint64
	HalfLife   uint16 // in blocks; 0 means no decay
	Multiplier Multiplier
}

// Decayed returns the schedule at the start of the next block.
func (s Subtensor) Decayed() Subtensor {
	s.Value = s.clamp(mulQ32(s.Value, decayFactor(s.HalfLife)))
	return s
}

// Bumped returns the schedule right after a registration.
func (s Subtensor) Bumped() Subtensor {
	if s.Multiplier.Whole > 0 {
		overflow, whole := bits.Mul64(s.Value, s.Multiplier.Whole)
		fraction, _ := bits.Mul64(s.Value, s.Multiplier.Fraction)
		var carry uint64
		if s.Value, carry = bits.Add64(whole, fraction, 0); overflow|carry != 0 {
			s.Value = math.MaxUint64
		}
	}
	s.Value = s.clamp(s.Value)
	return s
}

// Values implements Schedule. It goes block by block, since a closed form drifts from the chain's rounding.
func (s Subtensor) Values() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		factor := decayFactor(s.HalfLife)
		for value := s.Value; yield(value); {
			next := s.clamp(mulQ32(value, factor))
			if next == value {
				return
			}
			value = next
		}
	}
}

func (s Subtensor) clamp(value uint64) uint64 { return min(max(value, s.Min), s.Max) }

// decayFactor finds the largest 32.32 factor that at least halves a value in halfLife steps.
func decayFactor(halfLife uint16) uint64 {
	if halfLife == 0 {
		return oneQ32
	}
	low, high := uint64(0), uint64(oneQ32)
	for high-low > 1 {
		if middle := low + (high-low)/2; powQ32(middle, halfLife) > oneQ32/2 {
			high = middle
		} else {
			low = middle
		}
	}
	return low
}

// powQ32 multiplies in the chain's order, on which the rounding depends.
func powQ32(base uint64, exponent uint16) uint64 {
	result := uint64(oneQ32)
	for ; exponent > 0; exponent >>= 1 {
		if exponent&1 == 1 {
			result = mulQ32(result, base)
		}
		base = mulQ32(base, base)
	}
	return result
}

// mulQ32 cannot overflow, as no factor is above one.
func mulQ32(value, factor uint64) uint64 {
	high, low := bits.Mul64(value, factor)
	return high<<32 | low>>32
}
