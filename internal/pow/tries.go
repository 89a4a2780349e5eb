package pow

import (
	"math"
	"math/bits"

	"myelin/internal/pow/row"
)

// Tries are numbered, and each number stands for one nonce. The numbering puts tries that share SHA-256 work side by
// side. For v1, whose nonce ends SHA-256's second block with five bytes and begins the third with three, a number is:
//
//	| 30 bits: the page | 24 bits: the row | 10 bits: the column |
//
// Page and column are the five bytes, and the row is the three. So the states after two blocks are computed once a
// page, the third block's message schedule once a row, and a try costs 64 bare rounds.
const pageSize = row.Size << 24

// nonce returns the nonce of a try. No two tries have the same.
func (k Kind) nonce(try uint64) uint64 {
	if k == Legacy {
		return bits.ReverseBytes64(try) // SHA-256's first two words are then the number's halves
	}
	threeBytes := bits.ReverseBytes32(uint32(try % pageSize / row.Size))
	fiveBytes := try/pageSize*row.Size + try%row.Size
	return uint64(threeBytes)<<32 | fiveBytes
}

// span is a run of tries. It may wrap around from 2^64 − 1 to 0.
type span struct {
	first, count uint64
}

// cut removes and returns the tries before the next multiple of size.
func (s *span) cut(size uint64) span {
	head := span{s.first, min(s.count, size-s.first%size)}
	s.first += head.count
	s.count -= head.count
	return head
}

// ceiling returns the highest top 64 bits that a solution can have.
func (w Work) ceiling() uint64 {
	return math.MaxUint64 / w.Difficulty
}
