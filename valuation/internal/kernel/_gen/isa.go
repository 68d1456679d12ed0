package main

import (
	"fmt"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const rowBytes = 64 * 4

// isa is an instruction set. A kernel works on a tile of several vectors at a
// time, to hide the latency of each instruction.
type isa struct {
	name        string
	vectorBytes int
	tileVectors int
	registers   int
}

var (
	avx2   = isa{name: "AVX2", vectorBytes: 32, tileVectors: 2, registers: 16}
	avx512 = isa{name: "AVX512", vectorBytes: 64, tileVectors: 4, registers: 32}
)

func (s isa) tileBytes() int { return s.vectorBytes * s.tileVectors }

// at addresses one vector of the tile that starts at m.
func (s isa) at(m operand.Mem, vector int) operand.Mem { return m.Offset(vector * s.vectorBytes) }

// function starts a kernel. Vector registers are handed out here and not by
// avo, which would give an AVX2 kernel registers that only AVX-512 has.
func (s isa) function(name string) *bank {
	asm.Implement(name + s.name)
	return &bank{isa: s}
}

type bank struct {
	isa
	used int
}

type vector = reg.VecPhysical

func (b *bank) vector() vector {
	if b.used == b.registers {
		panic("out of vector registers")
	}
	spec := reg.S256
	if b.isa == avx512 {
		spec = reg.S512
	}
	b.used++
	return reg.Vector.Lookup(reg.Index(b.used-1), spec).(vector)
}

func (b *bank) tile() []vector {
	tile := make([]vector, b.tileVectors)
	for i := range tile {
		tile[i] = b.vector()
	}
	return tile
}

func (b *bank) zero() vector {
	v := b.vector()
	setZero(v)
	return v
}

func (b *bank) broadcast(m operand.Mem) vector {
	v := b.vector()
	asm.VBROADCASTSS(m, v)
	return v
}

func setZero(vectors ...vector) {
	for _, v := range vectors {
		asm.VXORPS(v, v, v)
	}
}

func finish() {
	asm.VZEROUPPER()
	asm.RET()
	for len(asides) > 0 {
		next := asides[0]
		asides = asides[1:]
		next()
	}
}

var asides []func()

// unlessZero emits code that runs if the zero flag is clear. It stands after the
// function's end, so that the usual path goes straight on: taken branches are the
// scarcest thing in a short loop.
func unlessZero(name string, emit func()) {
	aside, back := newLabel(name), newLabel("after_"+name)
	asm.JNZ(aside)
	place(back)
	asides = append(asides, func() {
		place(aside)
		emit()
		asm.JMP(back)
	})
}

// argument addresses a scalar parameter.
func argument(name string) operand.Mem {
	basic, err := asm.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

func base(slice string) reg.Register   { return asm.Load(asm.Param(slice).Base(), asm.GP64()) }
func length(slice string) reg.Register { return asm.Load(asm.Param(slice).Len(), asm.GP64()) }

func pointer(name string) reg.Register { return asm.Load(asm.Param(name), asm.GP64()) }

func byteLength(slice string) reg.Register {
	n := length(slice)
	asm.SHLQ(operand.Imm(2), n)
	return n
}

func deref(r reg.Register) operand.Mem { return operand.Mem{Base: r} }

func indexed(r, offset reg.Register) operand.Mem {
	return operand.Mem{Base: r, Index: offset, Scale: 1}
}

func copyOf(source operand.Op) reg.Register {
	r := asm.GP64()
	asm.MOVQ(source, r)
	return r
}

func advance(r reg.Register, bytes int) { asm.ADDQ(operand.U32(uint32(bytes)), r) }

var labels int

func newLabel(name string) operand.LabelRef {
	labels++
	return operand.LabelRef(fmt.Sprintf("%s%d", name, labels))
}

func place(label operand.LabelRef) { asm.Label(string(label)) }

// repeat runs body count times, which must be at least once, and leaves count at zero.
func repeat(name string, count reg.Register, body func()) {
	top := newLabel(name)
	place(top)
	body()
	asm.DECQ(count)
	asm.JNZ(top)
}

// repeatAny is repeat for a count that may be zero.
func repeatAny(name string, count reg.Register, body func()) {
	end := newLabel("after_" + name)
	asm.TESTQ(count, count)
	asm.JZ(end)
	repeat(name, count, body)
	place(end)
}

// eachTile runs body for the byte offset of each tile below end.
func (s isa) eachTile(end operand.Op, body func(offset reg.Register)) {
	offset, top := asm.GP64(), newLabel("tile")
	asm.XORQ(offset, offset)
	place(top)
	body(offset)
	advance(offset, s.tileBytes())
	asm.CMPQ(offset, end)
	asm.JB(top)
}

type binaryOp func(operands ...operand.Op)

// fold combines the vectors of a tile into its first.
func fold(op binaryOp, tile []vector) vector {
	for _, v := range tile[1:] {
		op(v, tile[0], tile[0])
	}
	return tile[0]
}

// foldHalves combines v's upper parts into its lowest 128 bits.
func (s isa) foldHalves(op binaryOp, v, scratch vector) {
	if s == avx512 {
		asm.VEXTRACTF64X4(operand.Imm(1), v, scratch.AsY())
		op(scratch.AsY(), v.AsY(), v.AsY())
	}
	asm.VEXTRACTF128(operand.Imm(1), v.AsY(), scratch.AsX())
	op(scratch.AsX(), v.AsX(), v.AsX())
}

// reduce combines every float32 of a tile, and returns a vector full of the result.
func (s isa) reduce(op binaryOp, tile []vector, scratch vector) vector {
	v := fold(op, tile)
	s.foldHalves(op, v, scratch)
	for _, swap := range []uint64{0b01001110, 0b10110001} {
		asm.VPERMILPS(operand.Imm(swap), v.AsX(), scratch.AsX())
		op(scratch.AsX(), v.AsX(), v.AsX())
	}
	asm.VBROADCASTSS(v.AsX(), v)
	return v
}
