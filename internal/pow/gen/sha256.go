package main

import "myelin/internal/pow/row"

// shaUnit is an instruction set that runs SHA-256 on a try in each 32-bit lane.
type shaUnit interface {
	registerFile
	width() int // in 64-bit lanes
	take(results ...*value) []*value
	store(v *value, to address)

	sum(terms ...*value) *value
	// sigma returns the XOR of x rotated right by each of rotations and, unless shift is 0, shifted right.
	sigma(x *value, shift int, rotations ...int) *value
	choose(e, f, g *value) *value
	// majority gets the round's a, b and c. Its next call gets a new a, then this a and b.
	majority(a, b, c *value) *value
	// keccakLanes joins two digest words into one Keccak lane: for the first half of the tries, and for the second.
	keccakLanes(low, high *value) [2]*value
}

func everyLane(word *uint32) *value {
	a := at(word)
	a.broadcast = true
	return load(a)
}

// sha256V1 has no message schedule to compute: the tries of a row differ only in their midstates.
func sha256V1(u shaUnit, try int) {
	compress(u, try,
		func(word int) *value { return load(ofTry(&layout.Midstates[row.ByWord(try, word)])) },
		func(t int) *value { return everyLane(&layout.Words[t]) })
}

// sha256Legacy computes only those terms of the message schedule that depend on the nonce.
func sha256Legacy(u shaUnit, try int) {
	var w [64]*value // nil where every try has the same word
	w[1] = u.sum(load(ofTry(&layout.Counting[try])), everyLane(&layout.Message[1]))
	sigma := func(x *value, shift int, rotations ...int) *value {
		if x == nil {
			return nil
		}
		return u.sigma(x, shift, rotations...)
	}
	addend := func(t int) *value {
		if !row.LegacyVaries(t) {
			return everyLane(&layout.Words[t])
		}
		if t >= 16 {
			var fixed *value
			if t < 32 {
				fixed = everyLane(&layout.Words[t])
			}
			w[t] = u.sum(w[t-16], fixed, w[t-7], sigma(w[t-15], 3, 7, 18), sigma(w[t-2], 10, 17, 19))
		}
		return u.sum(w[t], everyLane(&layout.RoundConstants[t]))
	}
	compress(u, try, func(word int) *value { return everyLane(&layout.InitialState[word]) }, addend)
}

// compress runs the 64 rounds and stores the digests.
func compress(u shaUnit, try int, initial, addend func(int) *value) {
	a, b, c, d, e, f, g, h := initial(0), initial(1), initial(2), initial(3), initial(4), initial(5), initial(6), initial(7)
	for t := range 64 {
		// The terms that wait for the previous round are added last.
		t1 := u.sum(u.sum(h, addend(t)), u.choose(e, f, g))
		t1 = u.sum(t1, u.sigma(e, 0, 6, 11, 25))
		e, f, g, h = u.sum(d, t1), e, f, g
		a, b, c, d = u.sum(u.sum(t1, u.majority(a, b, c)), u.sigma(a, 0, 2, 13, 22)), a, b, c
	}
	state := []*value{a, b, c, d, e, f, g, h}
	for i := range layout.Digests {
		low, high := u.sum(state[2*i], initial(2*i)), u.sum(state[2*i+1], initial(2*i+1))
		for half, lanes := range u.keccakLanes(low, high) {
			u.store(lanes, ofTry(&layout.Digests[i][try+half*u.width()]))
		}
	}
}

// shaKernel interleaves groups of tries, since one alone would wait on its own last round.
func shaKernel(u shaUnit, hash func(shaUnit, int), groups int) (steps []step, width int) {
	var streams [][]*value
	for range groups {
		hash(u, width)
		streams = append(streams, u.take())
		width += 2 * u.width()
	}
	return allocate(u, &scratch{slotSize: 8 * u.width()}, nil, interleave(streams...), nil), width
}
