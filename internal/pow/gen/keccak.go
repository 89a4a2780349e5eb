package main

// keccakUnit is an instruction set that Keccak can run on.
type keccakUnit interface {
	registerFile
	// width is the number of tries in a register.
	width() int
	take(results ...*value) []*value
	store(v *value, to address)

	xor(terms ...*value) *value
	// theta returns left ^ rotl(right, 1).
	theta(left, right *value) *value
	// xorRotate returns the XOR of the terms, rotated left.
	xorRotate(bits int, terms ...*value) *value
	// chi returns a ^ (^b & c).
	chi(a, b, c *value) *value
}

// rho holds each lane's rotation. Lane (x, y) has index x + 5y.
var rho = [25]int{
	0, 1, 62, 28, 27,
	36, 44, 6, 55, 20,
	3, 10, 43, 25, 39,
	41, 45, 15, 21, 8,
	18, 2, 61, 56, 14,
}

// pi returns the lane that moves to (x, y).
func pi(x, y int) int { return (x+3*y)%5 + 5*x }

const (
	keccakRounds = 24
	topLane      = 3
)

type keccakState [25]*value

// absorb returns the padded digest of a try. Nineteen lanes are zero, and cost nothing in the first round.
func absorb(try int) (s keccakState) {
	for i := range layout.Digests {
		s[i] = load(ofTry(&layout.Digests[i][try]))
	}
	s[4], s[16] = load(at(&layout.PadFirst)), load(at(&layout.PadLast))
	return s
}

// round works a plane at a time, which keeps few values live. A plane's chi alternates with the next one's rotations,
// since only some of a core's ports rotate. It calls done with each new lane.
func round(u keccakUnit, s keccakState, constant address, done func(lane int, v *value)) (next keccakState) {
	var parity, theta [5]*value
	for x := range parity {
		parity[x] = u.xor(s[x], s[x+5], s[x+10], s[x+15], s[x+20])
	}
	for x := range theta {
		theta[x] = u.theta(parity[(x+4)%5], parity[(x+1)%5])
	}
	var moved [5][5]*value
	move := func(x, y int) {
		from := pi(x, y)
		moved[y][x] = u.xorRotate(rho[from], s[from], theta[from%5])
	}
	for x := range 5 {
		move(x, 0)
	}
	for y := range 5 {
		for x := range 5 {
			if y < 4 {
				move(x, y+1)
			}
			lane := u.chi(moved[y][x], moved[y][(x+1)%5], moved[y][(x+2)%5])
			if x == 0 && y == 0 {
				lane = u.xor(lane, load(constant))
			}
			next[x+5*y] = lane
			done(x+5*y, lane)
		}
	}
	return next
}

func leave(int, *value) {}

// keccakCode is a kernel's code for one group of tries. Body, if there is one, runs once for each pair of rounds
// between the first and the last.
type keccakCode struct {
	head, body, tail []step
	width            int
}

// keccakKernel interleaves units, each on its own tries and its own registers.
func keccakKernel(compile func(keccakUnit, int, *scratch) keccakCode, units ...keccakUnit) (code keccakCode) {
	var heads, bodies, tails [][]step
	for i, u := range units {
		spills := &scratch{first: i * len(layout.Scratch) * 64 / len(units), slotSize: 8 * u.width()}
		part := compile(u, code.width, spills)
		heads, bodies, tails = append(heads, part.head), append(bodies, part.body), append(tails, part.tail)
		code.width += u.width()
	}
	code.head, code.body, code.tail = interleave(heads...), interleave(bodies...), interleave(tails...)
	return code
}

// unrolled writes out every round. Only the top lane is stored, which prunes most of the last.
func unrolled(u keccakUnit, try int, spills *scratch) keccakCode {
	s := absorb(try)
	for i := range keccakRounds {
		s = round(u, s, at(&layout.Iota[i]), leave)
	}
	u.store(s[topLane], ofTry(&layout.Tops[try]))
	return keccakCode{head: allocate(u, spills, nil, u.take(), nil)}
}

// looped keeps the code small enough for a processor's micro-op cache. From one pass to the next, the last lanes stay
// in registers, as many as leave room to start a round, and the rest go through memory.
func looped(u keccakUnit, try int, spills *scratch) (code keccakCode) {
	const working = 7
	saved := make([]address, len(keccakState{})+working-u.registers())
	for i := range saved {
		saved[i] = *spills.reserve()
	}
	save := func(lane int, v *value) {
		if lane < len(saved) {
			u.store(v, saved[lane])
		}
	}
	resume := func() (s keccakState) {
		for i := range s {
			s[i] = &value{}
			if i < len(saved) {
				s[i] = load(saved[i])
			}
		}
		return s
	}
	kept := func(s keccakState) []*value { return s[len(saved):] }
	constant := func(round int) address {
		a := at(&layout.Iota[round])
		a.perRound = true
		return a
	}

	out := round(u, absorb(try), at(&layout.Iota[0]), save)
	code.head = allocate(u, spills, nil, u.take(kept(out)...), kept(out))

	in := resume()
	out = round(u, round(u, in, constant(1), leave), constant(2), save)
	code.body = allocate(u, spills, kept(in), u.take(kept(out)...), kept(out))

	in = resume()
	out = round(u, in, at(&layout.Iota[keccakRounds-1]), leave)
	u.store(out[topLane], ofTry(&layout.Tops[try]))
	code.tail = allocate(u, spills, kept(in), u.take(), nil)
	return code
}

// fold joins terms two at a time.
func fold(terms []*value, join func(a, b *value) *value) (sum *value) {
	for _, term := range nonZero(terms) {
		if sum == nil {
			sum = term
		} else {
			sum = join(sum, term)
		}
	}
	return sum
}

// fold3 joins terms three at a time while it can.
func fold3(terms []*value, join3 func(a, b, c *value) *value, join func(a, b *value) *value) *value {
	terms = nonZero(terms)
	for len(terms) >= 3 {
		terms = append([]*value{join3(terms[0], terms[1], terms[2])}, terms[3:]...)
	}
	return fold(terms, join)
}
