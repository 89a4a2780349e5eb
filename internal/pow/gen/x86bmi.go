package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// bmi runs one try on the integer units, which the vector kernels leave idle.
type bmi struct {
	graph
}

var generalRegisters = []reg.Physical{
	reg.RAX, reg.RBX, reg.RCX, reg.RBP, reg.R8, reg.R9, reg.R10, reg.R11, reg.R12, reg.R13, reg.R14, reg.R15,
}

func general(l location) operand.Op { return x86Operand(l, generalRegisters) }

func (*bmi) registers() int            { return len(generalRegisters) }
func (*bmi) width() int                { return 1 }
func (*bmi) readsInPlace(address) bool { return true }
func (*bmi) move(to, from location)    { x86.MOVQ(general(from), general(to)) }

func (u *bmi) xor(terms ...*value) *value {
	return fold(terms, func(a, b *value) *value {
		return u.add(&value{args: []*value{a, b}, inMemory: []int{0, 1}, emit: func(result location, args []location) {
			first, second := memoryFirst(args)
			if second == result {
				first, second = second, first
			}
			if first != result {
				u.move(result, first)
			}
			x86.XORQ(general(second), general(result))
		}})
	})
}

func (u *bmi) theta(left, right *value) *value {
	return u.xor(u.xorRotate(1, right), left)
}

func (u *bmi) xorRotate(bits int, terms ...*value) *value {
	x := u.xor(terms...)
	if bits == 0 {
		return x
	}
	return u.add(&value{args: []*value{x}, inMemory: []int{0}, emit: func(result location, args []location) {
		x86.RORXQ(operand.U8(64-bits), general(args[0]), general(result))
	}})
}

func (u *bmi) chi(a, b, c *value) *value {
	return u.xor(a, u.add(&value{args: []*value{c, b}, inMemory: []int{0}, emit: func(result location, args []location) {
		x86.ANDNQ(general(args[0]), general(args[1]), general(result))
	}}))
}
