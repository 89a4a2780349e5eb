package row

import "math/bits"

// SetV1 readies the row for v1 tries that end in the given block. Each of Words becomes a round's whole addend: its
// schedule word plus its constant.
func (r *Row) SetV1(block *[16]uint32) {
	w := &r.Words
	copy(w[:], block[:])
	for t := 16; t < 64; t++ {
		w[t] = sigma1(w[t-2]) + w[t-7] + sigma0(w[t-15]) + w[t-16]
	}
	for t := range w {
		w[t] += SHA256Constants[t]
	}
}

// SetLegacy readies the row for legacy tries that count up from the given block. Words 0 to 15 become the rounds'
// addends. Words 16 to 31 become the sums of those terms of the schedule that are the same for every try.
func (r *Row) SetLegacy(block *[16]uint32) {
	r.Message = *block
	var fixed [32]uint32
	for t, word := range block {
		r.Words[t] = word + SHA256Constants[t]
		if !LegacyVaries(t) {
			fixed[t] = word
		}
	}
	for t := 16; t < 32; t++ {
		r.Words[t] = sigma1(fixed[t-2]) + fixed[t-7] + sigma0(fixed[t-15]) + fixed[t-16]
	}
}

// LegacyVaries reports whether a word of the legacy message schedule differs within a row.
func LegacyVaries(word int) bool { return word == 1 || word >= 16 }

func sigma0(x uint32) uint32 { return bits.RotateLeft32(x, -7) ^ bits.RotateLeft32(x, -18) ^ x>>3 }
func sigma1(x uint32) uint32 { return bits.RotateLeft32(x, -17) ^ bits.RotateLeft32(x, -19) ^ x>>10 }
