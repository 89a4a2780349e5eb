package main

// unit is an instruction set, with the graph being built for it.
type unit interface {
	registerFile
	// width is the number of 64-bit lanes in a register.
	width() int
	take(results ...*value) []*value
	store(v *value, to address)
}

// code hashes one group of tries. Looping over a body keeps it small enough for a processor's micro-op cache.
type code struct {
	head, body, tail []step
	tries            int
	passes           int // of the body
	passSize         int // how many bytes further on each pass finds its round constants
}

// ofPass returns the address of an element of layout that moves along with the current pass.
func ofPass[T any](element *T) address {
	a := at(element)
	a.perPass = true
	return a
}

// carrier takes a state from one pass to the next. The last values stay in registers, as many as leave room to start
// a round, and the first go through memory.
type carrier struct {
	unit  unit
	size  int
	saved []address
}

func newCarrier(u unit, size int, spills *scratch) carrier {
	const working = 7
	c := carrier{u, size, make([]address, max(0, size+working-u.registers()))}
	for i := range c.saved {
		c.saved[i] = *spills.reserve()
	}
	return c
}

// save stores the state's ith value, if that is one that goes through memory.
func (c carrier) save(i int, v *value) {
	if i < len(c.saved) {
		c.unit.store(v, c.saved[i])
	}
}

// kept returns the part of a state that stays in registers.
func (c carrier) kept(state []*value) []*value { return state[len(c.saved):] }

// resume returns the state as the last pass left it.
func (c carrier) resume() (state []*value) {
	for _, a := range c.saved {
		state = append(state, load(a))
	}
	for len(state) < c.size {
		state = append(state, &value{})
	}
	return state
}
