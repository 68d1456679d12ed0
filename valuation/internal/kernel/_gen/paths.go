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

func (s isa) combine() { s.mixRows("combine", func(vector, func(string) operand.Mem) {}) }

func (s isa) compound() {
	s.mixRows("compound", func(v vector, of func(string) operand.Mem) {
		asm.VMULPS(of("previous"), v, v)
		asm.VMAXPS(floats(floatNamed("minGrowth")), v, v)
		asm.VMINPS(floats(floatNamed("maxGrowth")), v, v)
	})
}

// mixRows emits a kernel that stores a weighted sum of rows, after finishing
// each vector with the help of the same vector of any other argument.
func (s isa) mixRows(name string, finishVector func(v vector, of func(slice string) operand.Mem)) {
	bank := s.function(name)
	sum, weight := bank.tile(), bank.vector()
	s.eachTile(operand.U32(rowBytes), func(offset reg.Register) {
		rows := base("rows")
		asm.ADDQ(offset, rows)
		s.weightedSum(sum, rows, base("mix"), length("mix"), weight, func() {})
		for i, v := range sum {
			of := func(slice string) operand.Mem { return s.at(indexed(base(slice), offset), i) }
			finishVector(v, of)
			asm.VMOVUPS(v, of("dst"))
		}
	})
	finish()
}

func (s isa) blend() {
	bank := s.function("blend")
	sum, weight := bank.tile(), bank.vector()
	contract := fields(pointer("p"), "Projection")
	step, dst, growth := copyOf(contract("Steps")), base("dst"), base("growth")
	repeat("step", copyOf(lengthOf(contract("Steps"))), func() {
		rowsOf := func(table reg.Register, stepLength operand.Mem) reg.Register {
			rows := asm.GP64()
			asm.MOVL(fields(step, "Step")("Index"), rows.As32())
			asm.IMULQ(stepLength, rows)
			asm.LEAQ(operand.Mem{Base: table, Index: rows, Scale: 4}, rows)
			return rows
		}
		rows, row := rowsOf(growth, contract("StepLength")), rowsOf(dst, argument("stepLength"))
		for range rowBytes / s.tileBytes() {
			s.weightedSum(sum, rows, copyOf(contract("Holdings")), copyOf(lengthOf(contract("Holdings"))), weight, func() {})
			for i, v := range sum {
				asm.VMOVUPS(v, s.at(deref(row), i))
			}
			advance(rows, s.tileBytes())
			advance(row, s.tileBytes())
		}
		advance(step, sizeOf("Step"))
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
	unlessZero("more_weights", func() { repeat("weight", count, func() { term(asm.VFMADD231PS) }) })
}
