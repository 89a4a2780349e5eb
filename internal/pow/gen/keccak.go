package main

// keccakUnit is an instruction set that Keccak can run on.
type keccakUnit interface {
	registerFile
	// width is the number of tries in a register.
	width() int
	take(results ...*value) []*value
	store(v *value, to address)

	xor(terms ...*value) *value
	// thetaTerms returns values whose XOR is left ^ rotl(right, 1).
	thetaTerms(left, right *value) []*value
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

// keccakState is the state between two rounds, with the parity of each column.
type keccakState struct {
	lanes  [25]*value
	parity [5]*value
}

// absorb returns the padded digest of a try. Nineteen lanes are zero, and cost nothing in the first round.
func absorb(u keccakUnit, try int) (s keccakState) {
	for i := range layout.Digests {
		s.lanes[i] = load(ofTry(&layout.Digests[i][try]))
	}
	s.lanes[4], s.lanes[16] = load(at(&layout.PadFirst)), load(at(&layout.PadLast))
	s.sumColumns(u)
	return s
}

func (s *keccakState) sumColumns(u keccakUnit) {
	for x := range s.parity {
		s.parity[x] = u.xor(s.lanes[x], s.lanes[x+5], s.lanes[x+10], s.lanes[x+15], s.lanes[x+20])
	}
}

func (s *keccakState) thetaTerms(u keccakUnit, x int) []*value {
	return u.thetaTerms(s.parity[(x+4)%5], s.parity[(x+1)%5])
}

// round is an order in which to compute a round. It calls done with each new lane that it has no more use for.
type round func(u keccakUnit, s keccakState, constant address, done func(lane int, v *value)) keccakState

// byPlane finishes one plane before it starts the next, so it needs only about sixteen registers.
func byPlane(u keccakUnit, s keccakState, constant address, done func(int, *value)) (next keccakState) {
	var theta [5][]*value
	for x := range theta {
		theta[x] = s.thetaTerms(u, x)
	}
	for y := range 5 {
		var b [5]*value
		moved := func(x int) *value {
			if x %= 5; b[x] == nil {
				from := pi(x, y)
				b[x] = u.xorRotate(rho[from], append([]*value{s.lanes[from]}, theta[from%5]...)...)
			}
			return b[x]
		}
		for x := range 5 {
			lane := u.chi(moved(x), moved(x+1), moved(x+2))
			if x == 0 && y == 0 {
				lane = u.xor(lane, load(constant))
			}
			next.lanes[x+5*y] = lane
			done(x+5*y, lane)
			next.parity[x] = u.xor(next.parity[x], lane)
		}
	}
	return next
}

// byStep takes the whole state through one step at a time. It suits thirty-two registers and three-input logic.
func byStep(u keccakUnit, s keccakState, constant address, done func(int, *value)) (next keccakState) {
	var b [25]*value
	for x := range 5 {
		theta := s.thetaTerms(u, x)
		for i := x; i < 25; i += 5 {
			b[i] = u.xorRotate(rho[i], append([]*value{s.lanes[i]}, theta...)...)
		}
	}
	for i := range next.lanes {
		x, y := i%5, i/5
		next.lanes[i] = u.chi(b[pi(x, y)], b[pi((x+1)%5, y)], b[pi((x+2)%5, y)])
		if i == 0 {
			next.lanes[0] = u.xor(next.lanes[0], load(constant))
		}
		done(i, next.lanes[i])
	}
	next.sumColumns(u)
	return next
}

func leave(int, *value) {}

// keccakStream is one unit's share of a kernel.
type keccakStream struct {
	unit  keccakUnit
	round round
}

// keccakCode is a kernel's code for one group of tries. Body, if there is one, runs once for each pair of rounds
// between the first and the last.
type keccakCode struct {
	head, body, tail []step
	width            int
}

// keccakKernel interleaves streams, each on its own tries and its own registers.
func keccakKernel(compile func(keccakStream, int, *scratch) keccakCode, streams ...keccakStream) (code keccakCode) {
	var heads, bodies, tails [][]step
	for i, stream := range streams {
		spills := &scratch{first: i * len(layout.Scratch) * 64 / len(streams), slotSize: 8 * stream.unit.width()}
		part := compile(stream, code.width, spills)
		heads, bodies, tails = append(heads, part.head), append(bodies, part.body), append(tails, part.tail)
		code.width += stream.unit.width()
	}
	code.head, code.body, code.tail = interleave(heads...), interleave(bodies...), interleave(tails...)
	return code
}

// unrolled writes out every round. Only the top lane is stored, which prunes most of the last.
func unrolled(stream keccakStream, try int, spills *scratch) keccakCode {
	u := stream.unit
	s := absorb(u, try)
	for i := range keccakRounds {
		s = stream.round(u, s, at(&layout.Iota[i]), leave)
	}
	u.store(s.lanes[topLane], ofTry(&layout.Tops[try]))
	return keccakCode{head: allocate(u, spills, nil, u.take(), nil)}
}

// looped keeps the code small enough for a processor's micro-op cache. From one pass to the next, the lanes are in
// memory and the parities in registers.
func looped(stream keccakStream, try int, spills *scratch) (code keccakCode) {
	u := stream.unit
	var saved [25]address
	for i := range saved {
		saved[i] = *spills.reserve()
	}
	save := func(lane int, v *value) { u.store(v, saved[lane]) }
	resume := func() (s keccakState) {
		for i := range s.lanes {
			s.lanes[i] = load(saved[i])
		}
		for x := range s.parity {
			s.parity[x] = &value{}
		}
		return s
	}
	constant := func(round int) address {
		a := at(&layout.Iota[round])
		a.perRound = true
		return a
	}

	out := stream.round(u, absorb(u, try), at(&layout.Iota[0]), save)
	code.head = allocate(u, spills, nil, u.take(out.parity[:]...), out.parity[:])

	in := resume()
	out = stream.round(u, stream.round(u, in, constant(1), leave), constant(2), save)
	code.body = allocate(u, spills, in.parity[:], u.take(out.parity[:]...), out.parity[:])

	in = resume()
	out = stream.round(u, in, at(&layout.Iota[keccakRounds-1]), leave)
	u.store(out.lanes[topLane], ofTry(&layout.Tops[try]))
	code.tail = allocate(u, spills, in.parity[:], u.take(), nil)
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
