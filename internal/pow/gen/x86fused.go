package main

import (
	"slices"

	"github.com/mmcloughlin/avo/reg"

	"myelin/internal/pow/row"
)

// fusedRegisters is how many vector registers, from the first, fuseV1 needs for itself.
const fusedRegisters = 3

// fuseV1 writes a kernel that hides v1's SHA-256 inside a looped Keccak, by hashing for a later group of tries on the
// otherwise idle SHA unit. That suits AMD. Intel's cores punish SHA instructions, which have only SSE encodings,
// among 256-bit ones.
func fuseV1(name string, keccak code) {
	const headRounds, passRounds = 12, 4
	ahead := 2 * keccak.tries // so that the digests' stores have drained before Keccak loads them
	state := shaniState{reg.X1, reg.X2}
	rounds := func(first, count int, addend func(t int) address) (steps []step) {
		for t := first; t < first+count; t += 2 {
			steps = append(steps, func() {
				x86.VMOVQ(x86Memory(addend(t)), reg.X0)
				state.twoRounds(t)
			})
		}
		return steps
	}
	fixed := func(t int) address { return at(&layout.Words[t]) }
	// A pass moves on by much more than four words, so the addends are first spread out to match.
	spread := func(t, pass int) address {
		a := at(&layout.Spread)
		a.offset += pass*keccak.passSize + 4*(t-headRounds)
		return a
	}
	moving := func(t int) address {
		a := spread(t, 0)
		a.perPass = true
		return a
	}

	var head, body, tail []step
	tailStart := headRounds + keccak.passes*passRounds
	for i := range keccak.tries {
		try, saved := ahead+i, at(&layout.Unfinished[i])
		resume, suspend := func() { state.load(saved) }, func() { state.store(saved) }
		head = slices.Concat(head, []step{func() { state.load(shaniMidstate(try)) }}, rounds(0, headRounds, fixed), []step{suspend})
		body = slices.Concat(body, []step{resume}, rounds(headRounds, passRounds, moving), []step{suspend})
		tail = slices.Concat(tail, []step{resume}, rounds(tailStart, 64-tailStart, fixed), []step{func() { state.finish(shaniMidstate(try), try) }})
	}
	keccak.head, keccak.body, keccak.tail = interleave(keccak.head, head), interleave(keccak.body, body), interleave(keccak.tail, tail)

	x86Function(name, func() {
		for pass := range keccak.passes {
			x86.VMOVDQU(x86Memory(fixed(headRounds+pass*passRounds)), reg.X0)
			x86.VMOVDQU(reg.X0, x86Memory(spread(headRounds, pass)))
		}
		x86Loop("first", v1SHANI(), ahead)
		x86Loop("tries", keccak, row.Size)
	})
}
