package main

import (
	"go/token"
	"go/types"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"

	"myelin/internal/pow/row"
)

// x86 collects the amd64 file.
var x86 = build.NewContext()

var (
	rowPointer = reg.RDI
	triesDone  = reg.RSI
	passOffset = reg.RDX
)

func generateAMD64() ([]byte, error) {
	x86.ConstraintExpr("!purego")

	x86Kernel("v1AVX512", sha256V1(&avx512{}, 2))
	x86Kernel("legacyAVX512", sha256Legacy(&avx512{}, 2))
	x86Kernel("v1AVX2", sha256V1(&avx2{}, 2))
	x86Kernel("legacyAVX2", sha256Legacy(&avx2{}, 1))
	v1SHANI()
	legacySHANI()

	x86Kernel("keccakAVX512", keccakKernel(looped, &avx512{}))
	x86Kernel("keccakAVX2", keccakKernel(looped, &avx2{}))
	x86Kernel("keccakAVX2BMI", keccakKernel(looped, &avx2{}, &bmi{}))

	file, err := x86.Result()
	if err != nil {
		return nil, err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return nil, err
	}
	return printer.NewGoAsm(printer.Config{Name: generatedBy}).Print(file)
}

func x86Kernel(name string, c code) {
	x86Function(name, c.tries, func() {
		run(c.head)
		if c.passes > 0 {
			x86.XORQ(passOffset, passOffset)
			x86.Label("rounds")
			run(c.body)
			x86.ADDQ(operand.U32(c.passSize), passOffset)
			x86.CMPQ(passOffset, operand.U32(c.passes*c.passSize))
			x86.JB(operand.LabelRef("rounds"))
		}
		run(c.tail)
	})
	x86.VZEROUPPER()
	x86.RET()
}

// x86Function starts a func(r *row.Row) that runs group for every width tries.
func x86Function(name string, width int, group func()) {
	rowType := types.NewNamed(types.NewTypeName(token.NoPos, types.NewPackage("row", "row"), "Row", nil), types.NewStruct(nil, nil), nil)
	params := types.NewTuple(types.NewParam(token.NoPos, nil, "r", types.NewPointer(rowType)))
	x86.Function(name)
	x86.Attributes(attr.NOSPLIT)
	x86.Signature(gotypes.NewSignature(nil, types.NewSignatureType(nil, nil, nil, params, nil, false)))
	x86.Load(x86.Param("r"), rowPointer)
	x86.XORQ(triesDone, triesDone)
	x86.Label("tries")
	group()
	x86.ADDQ(operand.U32(width), triesDone)
	x86.CMPQ(triesDone, operand.U32(row.Size))
	x86.JB(operand.LabelRef("tries"))
}

func x86Memory(a address) operand.Mem {
	m := operand.Mem{Base: rowPointer, Disp: a.offset}
	switch {
	case a.perPass:
		return m.Idx(passOffset, 1)
	case a.perTry > 0:
		return m.Idx(triesDone, uint8(a.perTry))
	}
	return m
}

// x86Operand returns memory, or one of the registers.
func x86Operand(l location, registers []reg.Physical) operand.Op {
	if l.memory != nil {
		return x86Memory(*l.memory)
	}
	return registers[l.register]
}

// vectorRegisters returns the 32 registers of a size.
func vectorRegisters(size reg.Spec) (registers []reg.Physical) {
	for i := range reg.Index(32) {
		registers = append(registers, reg.Vector.Lookup(i, size))
	}
	return registers
}

// memoryFirst orders the operands of a commutative instruction as Go's assembler wants them.
func memoryFirst(args []location) (location, location) {
	if args[1].memory != nil {
		return args[1], args[0]
	}
	return args[0], args[1]
}
