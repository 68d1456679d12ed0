package main

import (
	"math"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) normals() {
	bank := s.function("normals")
	shared, addend, multiplier := bank.broadcast(argument("shared")), bank.broadcast(argument("addend")), bank.broadcast(argument("multiplier"))
	x, a, b, lower, upper, mask := bank.vector(), bank.vector(), bank.vector(), bank.vector(), bank.vector(), bank.vector()
	dst, points, table := pointer("dst"), pointer("points"), pointer("table")
	mix := func(mixer string) {
		asm.VPMULLD(integers(constantNamed(mixer)), x, a)
		asm.VXORPS(a, x, x)
	}
	s.eachTile(operand.U32(rowBytes), func(offset reg.Register) {
		for i := range s.tileVectors {
			asm.VXORPS(s.at(indexed(points, offset), i), shared, x)
			mix("firstMixer")
			asm.VPADDD(addend, x, x)
			asm.VPMULLD(multiplier, x, x)
			mix("secondMixer")
			mix("thirdMixer")
			reverseBits(x, a)

			asm.VPSRAD(operand.Imm(31), x, a)
			asm.VXORPS(x, a, a)
			asm.VCVTDQ2PS(a, a)
			asm.VADDPS(floats(0.5), a, a)
			asm.VPSRLD(operand.Imm(16), a, b)
			cell := operand.Mem{Base: table, Index: b, Scale: 4, Disp: -4 * int(constantNamed("firstQuantileCell"))}
			s.gather(cell, mask, lower)
			s.gather(cell.Offset(4), mask, upper)
			asm.VANDPS(integers(0xffff), a, a)
			asm.VCVTDQ2PS(a, a)
			asm.VMULPS(floats(1.0/(1<<16)), a, a)
			asm.VSUBPS(lower, upper, upper)
			asm.VFMADD231PS(a, upper, lower)
			asm.VANDPS(integers(math.MaxInt32+1), x, x)
			asm.VXORPS(x, lower, lower)
			asm.VMOVUPS(lower, s.at(indexed(dst, offset), i))
		}
	})
	finish()
}

// reverseBits swaps neighbouring bits of x, then pairs, and so on up to halves.
func reverseBits(x, scratch vector) {
	for i, mask := range []uint32{0x55555555, 0x33333333, 0x0f0f0f0f, 0x00ff00ff, 0x0000ffff} {
		asm.VPSRLD(operand.Imm(1<<i), x, scratch)
		asm.VANDPS(integers(mask), scratch, scratch)
		asm.VANDPS(integers(mask), x, x)
		asm.VPSLLD(operand.Imm(1<<i), x, x)
		asm.VORPS(scratch, x, x)
	}
}

func (s isa) gather(source operand.Mem, scratch, dst vector) {
	setZero(dst)
	if s == avx512 {
		asm.KXNORW(reg.K1, reg.K1, reg.K1)
		asm.VGATHERDPS(source, reg.K1, dst)
		return
	}
	asm.VPCMPEQD(scratch, scratch, scratch)
	asm.VGATHERDPS(scratch, source, dst)
}
