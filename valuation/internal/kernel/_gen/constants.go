package main

import (
	"math"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// Constants fill a whole vector each, so that they can be memory operands.
var (
	constantTable   operand.Mem
	constantOffsets = map[uint32]int{}
)

func declareConstants() { constantTable = asm.GLOBL("constants", asm.RODATA|asm.NOPTR) }

func integers(value uint32) operand.Mem {
	start, declared := constantOffsets[value]
	if !declared {
		start = len(constantOffsets) * avx512.vectorBytes
		constantOffsets[value] = start
		for at := start; at < start+avx512.vectorBytes; at += 8 {
			asm.DATA(at, operand.U64(uint64(value)<<32|uint64(value)))
		}
	}
	return constantTable.Offset(start)
}

func floats(value float32) operand.Mem { return integers(math.Float32bits(value)) }

// exp sets dst to e^x as 2^n × e^r with a Taylor series in r, and spoils x and power.
func exp(x, power, dst vector) {
	asm.VMAXPS(floats(-floatNamed("maxExponent")), x, x)
	asm.VMINPS(floats(floatNamed("maxExponent")), x, x)
	asm.VMULPS(floats(math.Log2E), x, power)
	asm.VCVTPS2DQ(power, power)
	asm.VCVTDQ2PS(power, dst)
	asm.VFNMADD231PS(floats(math.Ln2), dst, x)
	asm.VMOVUPS(floats(1.0/720), dst)
	for _, factorial := range []float32{120, 24, 6, 2, 1, 1} {
		asm.VFMADD213PS(floats(1/factorial), x, dst)
	}
	asm.VPSLLD(operand.Imm(23), power, power)
	asm.VPADDD(power, dst, dst)
}
