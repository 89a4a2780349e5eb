package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"myelin/internal/pow/row"
)

// X0 is the round instruction's implicit addend.
var xmm = vectorRegisters(reg.S128)

// shaniState is one try's state, in the order of row.ByABEF.
type shaniState struct {
	abef, cdgh operand.Op
}

func (s shaniState) load(from address) {
	x86.VMOVDQU(x86Memory(from), s.abef)
	x86.VMOVDQU(x86Memory(from).Offset(16), s.cdgh)
}

func (s shaniState) store(to address) {
	x86.VMOVDQU(s.abef, x86Memory(to))
	x86.VMOVDQU(s.cdgh, x86Memory(to).Offset(16))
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
func (s shaniState) finish(initial address, try int) {
	for i, half := range []operand.Op{s.abef, s.cdgh} {
		x86.VPADDD(x86Memory(initial).Offset(16*i), half, half)
		x86.VPSHUFB(x86Memory(at(&layout.Reverse)), half, half)
		x86.VMOVLPS(half, x86Memory(ofTry(&layout.Digests[i][try])))
		x86.VMOVHPS(half, x86Memory(ofTry(&layout.Digests[i+2][try])))
	}
}

func shaniMidstate(try int) address {
	return ofTry((*[8]uint32)(layout.Midstates[row.ByTry(try, 0):]))
}

// v1SHANI runs four tries at once to hide the round instruction's latency.
func v1SHANI() code {
	const tries = 4
	state := func(try int) shaniState { return shaniState{xmm[1+2*try], xmm[2+2*try]} }
	return code{tries: tries, head: []step{func() {
		for try := range tries {
			state(try).load(shaniMidstate(try))
		}
		for t := 0; t < 64; t += 2 {
			x86.VMOVQ(x86Memory(at(&layout.Words[t])), reg.X0)
			for try := range tries {
				state(try).twoRounds(t)
			}
		}
		for try := range tries {
			state(try).finish(shaniMidstate(try), try)
		}
	}}}
}

// legacySHANI runs two tries at once: each also needs four registers for its message schedule.
func legacySHANI() code {
	const tries = 2
	temporary, initial := reg.X15, at(&layout.InitialABEF)
	state := func(try int) shaniState { return shaniState{xmm[1+6*try], xmm[2+6*try]} }
	words := func(try, t int) operand.Op { return xmm[3+6*try+t/4%4] } // holds words t to t + 3
	return code{tries: tries, head: []step{func() {
		for try := range tries {
			state(try).load(initial)
			for t := 0; t < 16; t += 4 {
				x86.VMOVDQU(x86Memory(at(&layout.Message[t])), words(try, t))
			}
			x86.VMOVD(x86Memory(ofTry(&layout.Counting[try])), temporary)
			x86.VPSLLQ(operand.U8(32), temporary, temporary)
			x86.VPADDD(temporary, words(try, 0), words(try, 0))
		}
		for t := 0; t < 64; t += 4 {
			for try := range tries {
				x86.VPADDD(x86Memory(at(&layout.RoundConstants[t])), words(try, t), reg.X0)
				state(try).twoRounds(t)
				x86.VPSHUFD(operand.U8(0b11_10), reg.X0, reg.X0)
				state(try).twoRounds(t + 2)
				if t < 48 {
					x86.SHA256MSG1(words(try, t+4), words(try, t))
					x86.VPALIGNR(operand.U8(4), words(try, t+8), words(try, t+12), temporary)
					x86.VPADDD(temporary, words(try, t), words(try, t))
					x86.SHA256MSG2(words(try, t+12), words(try, t))
				}
			}
		}
		for try := range tries {
			state(try).finish(initial, try)
		}
	}}}
}
