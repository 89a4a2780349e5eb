package main

import "fmt"

// armSHA3 has an instruction for each step of Keccak, on two tries at once.
type armSHA3 struct {
	graph
}

func (*armSHA3) registers() int            { return 32 }
func (*armSHA3) width() int                { return 2 }
func (*armSHA3) readsInPlace(address) bool { return false }

func (*armSHA3) move(to, from location) {
	if to.memory != nil {
		armf("FMOVQ F%d, %s", from.register, armMemory(*to.memory))
	} else {
		armf("FMOVQ %s, F%d", armMemory(*from.memory), to.register)
	}
}

// instruction takes its operands in the order of Go's assembler.
func (u *armSHA3) instruction(start, shape string, args ...*value) *value {
	return u.add(&value{args: args, emit: func(result location, args []location) {
		text := start
		for _, arg := range args {
			text += fmt.Sprintf(" V%d.%s,", arg.register, shape)
		}
		armf("%s V%d.%s", text, result.register, shape)
	}})
}

func (u *armSHA3) xor(terms ...*value) *value {
	return fold3(terms,
		func(a, b, c *value) *value { return u.instruction("VEOR3", "B16", a, b, c) },
		func(a, b *value) *value { return u.instruction("VEOR", "B16", a, b) })
}

func (u *armSHA3) theta(left, right *value) *value {
	return u.instruction("VRAX1", "D2", right, left)
}

func (u *armSHA3) xorRotate(bits int, terms ...*value) *value {
	if bits == 0 {
		return u.xor(terms...)
	}
	if terms = nonZero(terms); len(terms) == 1 {
		terms = append(terms, load(at(&layout.Zero))) // nothing only rotates
	}
	return u.instruction(fmt.Sprintf("VXAR $%d,", 64-bits), "D2", terms...)
}

func (u *armSHA3) chi(a, b, c *value) *value {
	return u.instruction("VBCAX", "B16", b, c, a)
}
