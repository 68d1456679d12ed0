package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) returns() {
	bank := s.function("returns")
	mean, deviation, x, power, gross := bank.vector(), bank.vector(), bank.vector(), bank.vector(), bank.vector()
	dst, normals, moments := base("dst"), base("normals"), base("moments")
	repeat("row", length("moments"), func() {
		asm.VBROADCASTSS(fields(moments, "Moments")("Mean"), mean)
		asm.VBROADCASTSS(fields(moments, "Moments")("Deviation"), deviation)
		for i := range rowBytes / s.vectorBytes {
			asm.VMOVUPS(s.at(deref(normals), i), x)
			asm.VFMADD213PS(mean, deviation, x)
			exp(x, power, gross)
			asm.VMOVUPS(gross, s.at(deref(dst), i))
		}
		advance(dst, rowBytes)
		advance(normals, rowBytes)
		advance(moments, sizeOf("Moments"))
	})
	finish()
}

func (s isa) compound() {
	bank := s.function("compound")
	sum, weight := bank.tile(), bank.vector()
	dst, previous := base("dst"), base("previous")
	s.eachTile(operand.U32(rowBytes), func(offset reg.Register) {
		rows := base("returns")
		asm.ADDQ(offset, rows)
		s.weightedSum(sum, rows, base("mix"), length("mix"), weight, func() {})
		for i, v := range sum {
			asm.VMULPS(s.at(indexed(previous, offset), i), v, v)
			asm.VMAXPS(minGrowth, v, v)
			asm.VMINPS(maxGrowth, v, v)
			asm.VMOVUPS(v, s.at(indexed(dst, offset), i))
		}
	})
	finish()
}

// weightedSum sets sum to a tile of rows times their weights, of which there
// is at least one. adjust may change each weight once it is in its register.
func (s isa) weightedSum(sum []vector, rows, weights, count reg.Register, weight vector, adjust func()) {
	term := func(op binaryOp) {
		row := asm.GP64()
		asm.MOVL(fields(weights, "Weight")("Row"), row.As32())
		asm.SHLQ(operand.Imm(8), row) // times rowBytes
		asm.ADDQ(rows, row)
		asm.VBROADCASTSS(fields(weights, "Weight")("Value"), weight)
		adjust()
		for i, v := range sum {
			op(s.at(deref(row), i), weight, v)
		}
		advance(weights, sizeOf("Weight"))
	}
	term(asm.VMULPS)
	asm.DECQ(count)
	repeatAny("weight", count, func() { term(asm.VFMADD231PS) })
}
