package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"myelin/internal/pow/row"
)

// The SHA extensions have only SSE encodings, which Intel's cores punish when mixed with AVX. So these functions use
// nothing else, and run as a pass of their own. X0 is the round instruction's implicit addend.

var (
	xmm            = vectorRegisters(reg.S128)
	shaniTemporary = reg.X15
)

const reverseWords = operand.U8(0b00_01_10_11)

// shaniState is one try's state in the order that the instructions want, highest word first.
type shaniState struct {
	abef, cdgh operand.Op
}

// load reads a state stored as a, b, … h.
func (s shaniState) load(from operand.Mem) {
	x86.PSHUFD(reverseWords, from, shaniTemporary)
	x86.PSHUFD(reverseWords, from.Offset(16), s.abef)
	x86.MOVAPS(s.abef, s.cdgh)
	x86.PUNPCKHQDQ(shaniTemporary, s.abef)
	x86.PUNPCKLQDQ(shaniTemporary, s.cdgh)
}

// twoRounds runs rounds t and t + 1. The two registers trade roles each time.
func (s shaniState) twoRounds(t int) {
	if t%4 == 0 {
		x86.SHA256RNDS2(reg.X0, s.abef, s.cdgh)
	} else {
		x86.SHA256RNDS2(reg.X0, s.cdgh, s.abef)
	}
}

// finish adds the initial state and stores the digest of a try.
func (s shaniState) finish(initial operand.Mem, try int) {
	x86.MOVAPS(s.abef, shaniTemporary)
	x86.SHUFPS(operand.U8(0b10_11_10_11), s.cdgh, shaniTemporary) // a, b, c, d
	x86.SHUFPS(operand.U8(0b00_01_00_01), s.cdgh, s.abef)         // e, f, g, h
	for i, half := range []operand.Op{shaniTemporary, s.abef} {
		x86.PADDL(initial.Offset(16*i), half)
		x86.PSHUFB(x86Memory(at(&layout.SwapWords)), half)
		x86.MOVLPS(half, x86Memory(ofTry(&layout.Digests[2*i][try])))
		x86.MOVHPS(half, x86Memory(ofTry(&layout.Digests[2*i+1][try])))
	}
}

// v1SHANI runs four tries at once to hide the round instruction's latency.
func v1SHANI() {
	const width = 4
	midstate := func(try int) operand.Mem {
		return x86Memory(at(&layout.Midstates[row.ByTry(try, 0)])).Idx(reg.RAX, 4)
	}
	state := func(try int) shaniState { return shaniState{xmm[1+2*try], xmm[2+2*try]} }
	x86Function("v1SHANI", width, func() {
		x86.IMUL3Q(operand.U8(8), triesDone, reg.RAX)
		for try := range width {
			state(try).load(midstate(try))
		}
		for t := 0; t < 64; t += 2 {
			x86.MOVQ(x86Memory(at(&layout.Words[t])), reg.X0)
			for try := range width {
				state(try).twoRounds(t)
			}
		}
		for try := range width {
			state(try).finish(midstate(try), try)
		}
	})
	x86.RET()
}

// legacySHANI runs two tries at once: each also needs four registers for its message schedule.
func legacySHANI() {
	const width = 2
	initial := x86Memory(at(&layout.InitialState))
	state := func(try int) shaniState { return shaniState{xmm[1+6*try], xmm[2+6*try]} }
	words := func(try, t int) operand.Op { return xmm[3+6*try+t/4%4] } // holds words t to t + 3
	x86Function("legacySHANI", width, func() {
		for try := range width {
			state(try).load(initial)
			for t := 0; t < 16; t += 4 {
				x86.MOVAPS(x86Memory(at(&layout.Message[t])), words(try, t))
			}
			x86.MOVSS(x86Memory(ofTry(&layout.Counting[try])), shaniTemporary)
			x86.PSLLQ(operand.U8(32), shaniTemporary)
			x86.PADDL(shaniTemporary, words(try, 0))
		}
		for t := 0; t < 64; t += 4 {
			for try := range width {
				x86.MOVAPS(x86Memory(at(&layout.RoundConstants[t])), reg.X0)
				x86.PADDL(words(try, t), reg.X0)
				state(try).twoRounds(t)
				x86.PSHUFD(operand.U8(0b11_10), reg.X0, reg.X0)
				state(try).twoRounds(t + 2)
				if t < 48 {
					x86.SHA256MSG1(words(try, t+4), words(try, t))
					x86.MOVAPS(words(try, t+12), shaniTemporary)
					x86.PALIGNR(operand.U8(4), words(try, t+8), shaniTemporary)
					x86.PADDL(shaniTemporary, words(try, t))
					x86.SHA256MSG2(words(try, t+12), words(try, t))
				}
			}
		}
		for try := range width {
			state(try).finish(initial, try)
		}
	})
	x86.RET()
}
