package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// dynamics is what the dynamic projection adds. Its tiles all live on the stack.
type dynamics struct {
	field                          func(name string) operand.Mem
	staying, logStay, weight, fees operand.Mem

	firstRow, previousIndex operand.Mem // of the block in the tables, and of the step before
	offset                  reg.Register
}

const dynamicTiles = 4

func (k *projector) addDynamics(tiles operand.Mem) {
	tile := func(i int) operand.Mem { return tiles.Offset(i * k.tileBytes()) }
	k.dynamics = &dynamics{
		field:   fields(pointer("d"), "Dynamics"),
		staying: tile(0), logStay: tile(1), weight: tile(2), fees: tile(3),
		firstRow: asm.AllocLocal(8), previousIndex: asm.AllocLocal(8),
	}
	asm.MOVQ(operand.U32(0), k.dynamics.firstRow)
}

func (k *projector) startDynamics(offset reg.Register) {
	d := k.dynamics
	d.offset = offset
	asm.MOVQ(operand.U32(0), d.previousIndex)
	asm.VBROADCASTSS(d.field("FirstLogStay"), k.a)
	asm.VMOVUPS(floats(1), k.b)
	for i := range k.tileVectors {
		asm.VMOVUPS(k.a, k.at(d.logStay, i))
		asm.VMOVUPS(k.b, k.at(d.staying, i))
		asm.VMOVUPS(k.zero, k.at(d.fees, i))
	}
}

// rowOf addresses the current step's tile in a table with so many rows for each step.
func (k *projector) rowOf(table string, rows uint32) operand.Mem {
	at := asm.GP64()
	asm.MOVL(k.step("Index"), at.As32())
	asm.ADDQ(k.dynamics.firstRow, at)
	asm.IMUL3Q(operand.U32(rows*rowBytes), at, at)
	asm.ADDQ(k.dynamics.field(table), at)
	asm.ADDQ(k.dynamics.offset, at)
	return deref(at)
}

func (k *projector) weigh() {
	d, skip := k.dynamics, newLabel("no_lapses")
	asm.TESTL(operand.U32(1<<31-1), d.field("Least"))
	asm.JZ(skip)
	index, steps := asm.GP32(), asm.GP32()
	asm.MOVL(k.step("Index"), index)
	asm.MOVL(index, steps)
	asm.SUBL(d.previousIndex, steps)
	asm.MOVL(index, d.previousIndex)
	asm.VCVTSI2SSL(steps, k.zero.AsX(), k.factor.AsX())
	asm.VBROADCASTSS(k.factor.AsX(), k.factor)
	for i := range k.tileVectors {
		// A floor of zero where the account is empty, and out of reach elsewhere, needs no mask.
		asm.VMOVUPS(floats(floatNamed("emptyAccount")), k.b)
		asm.VFNMADD231PS(k.scale[i], k.units[i], k.b)
		asm.VMINPS(k.zero, k.b, k.b)
		asm.VMULPS(floats(1e30), k.b, k.b)
		asm.VMULPS(k.at(d.logStay, i), k.factor, k.a)
		asm.VMAXPS(k.b, k.a, k.a)
		exp(k.a, k.b, k.weight)
		asm.VMULPS(k.at(d.staying, i), k.weight, k.weight)
		asm.VMOVUPS(k.weight, k.at(d.staying, i))
	}
	place(skip)
	discounts := k.rowOf("Rates", constantNamed("RateRows"))
	for i := range k.tileVectors {
		asm.VMOVUPS(k.at(discounts, i), k.a)
		asm.VMULPS(k.at(d.staying, i), k.a, k.a)
		asm.VMOVUPS(k.a, k.at(d.weight, i))
	}
}

// pathRatio puts the path's part of the maturity ratio in k.discount, for which the step has no more use.
func (k *projector) pathRatio(i int) {
	d := k.dynamics
	asm.VBROADCASTSS(d.field("FactorScale"), k.discount)
	asm.VMULPS(k.at(k.rowOf("Rates", constantNamed("RateRows")).Offset(rowBytes), i), k.discount, k.discount)
	asm.VMAXPS(floats(-floatNamed("MaxScaledFactor")), k.discount, k.discount)
	asm.VMINPS(floats(floatNamed("MaxScaledFactor")), k.discount, k.discount)
	setZero(k.a)
	for power := int(constantNamed("RatioDegree")) - 1; power >= 0; power-- {
		asm.VBROADCASTSS(d.field("RatioCurve").Offset(power*4), k.b)
		asm.VFMADD213PS(k.b, k.discount, k.a)
	}
	asm.VMULPS(k.discount, k.a, k.a)
	exp(k.a, k.b, k.discount)
}

func (k *projector) endStep() {
	k.when(k.setLapses, "SetLapses")
	d := k.dynamics
	asm.CMPQ(lengthOf(d.field("Flows")), operand.Imm(0))
	unlessZero("flows", func() {
		flows := k.rowOf("Flows", 1)
		asm.VBROADCASTSS(d.field("FlowWeight"), k.weight)
		for i, cost := range k.cost {
			asm.VSUBPS(k.at(d.fees, i), cost, k.a)
			asm.VFMADD213PS(k.at(flows, i), k.weight, k.a)
			asm.VMOVUPS(k.a, k.at(flows, i))
			asm.VMOVUPS(k.zero, k.at(d.fees, i))
			setZero(cost)
		}
	})
}

func (k *projector) setLapses() {
	d := k.dynamics
	with := func(field string, v vector) vector {
		asm.VBROADCASTSS(d.field(field), v)
		return v
	}
	death, living, balance := with("DeathWeight", k.discount), with("LivingWeight", k.weight), with("BalanceWeight", k.factor)
	for i := range k.tileVectors {
		asm.VMULPS(k.scale[i], k.deathBase[i], k.a)
		asm.VMULPS(death, k.a, k.a)
		asm.VMULPS(k.at(k.livingBase, i), living, k.b)
		asm.VMAXPS(k.b, k.a, k.a)
		asm.VMULPS(k.at(k.balance, i), balance, k.b)
		asm.VMAXPS(k.b, k.a, k.a)
		asm.VMULPS(k.scale[i], k.units[i], k.b)
		asm.VMAXPS(floats(floatNamed("minAccount")), k.b, k.b)
		asm.VDIVPS(k.b, k.a, k.a)
		asm.VMULPS(with("Slope", k.b), k.a, k.a)
		asm.VADDPS(with("Intercept", k.b), k.a, k.a)
		asm.VMAXPS(with("Least", k.b), k.a, k.a)
		asm.VMINPS(with("Most", k.b), k.a, k.a)
		asm.VMOVUPS(k.a, k.at(d.logStay, i))
	}
}

// gatherFees moves the fees into the registers where the plain projection has them.
func (k *projector) gatherFees() {
	for i := range k.tileVectors {
		fee := k.fee[i%len(k.fee)]
		asm.VADDPS(k.at(k.dynamics.fees, i), fee, fee)
	}
}
