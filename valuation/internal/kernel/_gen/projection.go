package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// projector emits the projection. What most steps touch stays in registers;
// the living base and the balance, touched on anniversaries, live on the stack.
type projector struct {
	isa
	contract, step func(field string) operand.Mem
	ops            reg.Register
	dynamics       *dynamics // nil in the plain projection

	units, scale, deathBase, cost []vector
	fee                           []vector
	livingBase, balance           operand.Mem

	zero, discount, weight, factor, a, b vector
}

func (s isa) project(name string, dynamic bool) {
	bank := s.function(name)
	k := projector{isa: s, contract: fields(pointer("p"), "Projection")}
	k.a, k.b, k.zero = bank.vector(), bank.vector(), bank.zero()
	k.discount, k.weight, k.factor = bank.vector(), bank.vector(), bank.vector()
	for range s.tileVectors / 2 {
		k.fee = append(k.fee, bank.vector())
	}
	k.units, k.scale, k.deathBase, k.cost = bank.tile(), bank.tile(), bank.tile(), bank.tile()

	// Aligned, since a store that straddles cache lines is slow to read back.
	stack, tiles := asm.GP64(), 2
	if dynamic {
		tiles += dynamicTiles
	}
	asm.LEAQ(asm.AllocLocal(tiles*s.tileBytes()+3*s.vectorBytes).Offset(s.vectorBytes), stack)
	asm.ANDQ(operand.I32(int32(-s.vectorBytes)), stack)
	k.livingBase, k.balance = deref(stack), deref(stack).Offset(s.tileBytes())
	benefits := k.balance.Offset(s.tileBytes())
	fees := s.at(benefits, 1)
	asm.VMOVUPS(k.zero, benefits)
	asm.VMOVUPS(k.zero, fees)
	if dynamic {
		k.addDynamics(s.at(fees, 1))
	}

	block := copyOf(k.contract("Growth"))
	repeat("block", copyOf(k.contract("Blocks")), func() {
		s.eachTile(operand.U32(rowBytes), func(offset reg.Register) {
			k.start()
			if dynamic {
				k.startDynamics(offset)
			}
			k.runSteps(block, offset)
			if dynamic {
				k.gatherFees()
			}
			k.addAsFloat64(k.cost, benefits)
			k.addAsFloat64(k.fee, fees)
		})
		asm.LEAQ(operand.Mem{Base: block, Index: copyOf(k.contract("BlockLength")), Scale: 4}, block)
		if dynamic {
			asm.ADDQ(copyOf(k.dynamics.field("tableSteps")), k.dynamics.firstRow)
		}
	})
	k.storeSum(benefits, k.contract("Benefits"))
	k.storeSum(fees, k.contract("Fees"))
	finish()
}

func (k *projector) start() {
	asm.VBROADCASTSS(k.contract("LivingBase"), k.a)
	asm.VBROADCASTSS(k.contract("Balance"), k.b)
	for i := range k.tileVectors {
		asm.VMOVUPS(floats(1), k.scale[i])
		asm.VBROADCASTSS(k.contract("DeathBase"), k.deathBase[i])
		asm.VMOVUPS(k.a, k.at(k.livingBase, i))
		asm.VMOVUPS(k.b, k.at(k.balance, i))
	}
	setZero(k.cost...)
	setZero(k.fee...)
}

func (k *projector) runSteps(block, offset reg.Register) {
	step := copyOf(k.contract("Steps"))
	k.step = fields(step, "Step")
	discounts, tile := copyOf(k.contract("Discount")), copyOf(block)
	asm.ADDQ(offset, tile)
	repeat("step", copyOf(lengthOf(k.contract("Steps"))), func() {
		rows := asm.GP64()
		asm.MOVL(k.step("Index"), rows.As32())
		asm.VBROADCASTSS(operand.Mem{Base: discounts, Index: rows, Scale: 4}, k.discount)
		asm.IMULQ(k.contract("StepLength"), rows)
		asm.LEAQ(operand.Mem{Base: tile, Index: rows, Scale: 4}, rows)
		k.grow(rows)
		if k.dynamics != nil {
			k.weigh()
		}

		k.ops = asm.GP32()
		asm.MOVL(k.step("Ops"), k.ops)
		k.seldom(k.earnAndMoveBases, "EarnFee", "RollUpDeathBase", "RatchetDeathBase", "RollUpLivingBase", "RatchetLivingBase")
		k.when(func() { k.payDeathBase(false) }, "PayUnscaledDeathBase")
		rest := []string{"PayDeathBalance", "Withdraw", "PayLivingBase", "PayBalance", "Renew"}
		k.when(func() {
			k.when(func() { k.payDeathBase(true) }, "PayDeathBase")
			k.when(k.withdrawAmount, "WithdrawAmount")
			k.seldom(k.payTheRest, rest...)
		}, append(rest, "PayDeathBase", "WithdrawAmount")...)
		if k.dynamics != nil {
			k.endStep()
		}
		advance(step, sizeOf("Step"))
	})
}

// when emits code that runs if the step has any of the operations.
func (k *projector) when(emit func(), ops ...string) {
	skip := newLabel("no_" + ops[0])
	asm.TESTL(opsMask(ops...), k.ops)
	asm.JZ(skip)
	emit()
	place(skip)
}

// seldom is when for operations that the commonest steps lack.
func (k *projector) seldom(emit func(), ops ...string) {
	asm.TESTL(opsMask(ops...), k.ops)
	unlessZero(ops[0], emit)
}

func (k *projector) grow(rows reg.Register) {
	asm.VBROADCASTSS(k.step("Keep"), k.factor)
	k.weightedSum(k.units, rows, copyOf(k.contract("Holdings")), copyOf(lengthOf(k.contract("Holdings"))), k.weight,
		func() { asm.VMULPS(k.factor, k.weight, k.weight) })
}

// discounted sets k.weight to a field of the step times the discount.
func (k *projector) discounted(field string) {
	asm.VBROADCASTSS(k.step(field), k.weight)
	asm.VMULPS(k.discount, k.weight, k.weight)
}

// pay adds k.a times k.weight to the costs, and earn to the fees.
func (k *projector) pay(i int) {
	if k.dynamics != nil {
		asm.VMULPS(k.at(k.dynamics.weight, i), k.a, k.a)
	}
	asm.VFMADD231PS(k.weight, k.a, k.cost[i])
}

func (k *projector) earn(i int) {
	if k.dynamics == nil {
		asm.VFMADD231PS(k.weight, k.a, k.fee[i%len(k.fee)])
		return
	}
	asm.VMULPS(k.at(k.dynamics.weight, i), k.a, k.a)
	asm.VFMADD213PS(k.at(k.dynamics.fees, i), k.weight, k.a)
	asm.VMOVUPS(k.a, k.at(k.dynamics.fees, i))
}

func (k *projector) earnAndMoveBases() {
	k.when(func() {
		k.discounted("Income")
		for i := range k.tileVectors {
			asm.VMULPS(k.scale[i], k.units[i], k.a)
			k.earn(i)
		}
	}, "EarnFee")
	k.when(k.moveBases, "RollUpDeathBase", "RatchetDeathBase", "RollUpLivingBase", "RatchetLivingBase")
}

func (k *projector) moveBases() {
	asm.VBROADCASTSS(k.contract("Rollup"), k.factor)
	k.when(func() {
		for _, base := range k.deathBase {
			asm.VMULPS(k.factor, base, base)
		}
	}, "RollUpDeathBase")
	k.when(func() {
		for i, base := range k.deathBase {
			asm.VMAXPS(k.units[i], base, base)
		}
	}, "RatchetDeathBase")
	k.when(func() {
		for i := range k.tileVectors {
			asm.VMULPS(k.at(k.livingBase, i), k.factor, k.a)
			asm.VMOVUPS(k.a, k.at(k.livingBase, i))
		}
	}, "RollUpLivingBase")
	k.when(func() {
		for i := range k.tileVectors {
			k.ratchetLivingBase(i)
		}
	}, "RatchetLivingBase")
}

// ratchetLivingBase also leaves the new base in k.a.
func (k *projector) ratchetLivingBase(i int) {
	asm.VMULPS(k.scale[i], k.units[i], k.a)
	asm.VMAXPS(k.at(k.livingBase, i), k.a, k.a)
	asm.VMOVUPS(k.a, k.at(k.livingBase, i))
}

func (k *projector) payDeathBase(scaled bool) {
	k.discounted("Dying")
	for i := range k.tileVectors {
		asm.VSUBPS(k.units[i], k.deathBase[i], k.a)
		asm.VMAXPS(k.zero, k.a, k.a)
		if scaled {
			asm.VMULPS(k.scale[i], k.a, k.a)
		}
		k.pay(i)
	}
}

func (k *projector) payTheRest() {
	k.when(func() {
		k.discounted("Dying")
		k.payBalance()
	}, "PayDeathBalance")
	k.discounted("Surviving")
	k.when(k.withdraw, "Withdraw")
	k.when(func() {
		k.when(k.payLivingBase, "PayLivingBase")
		k.when(k.payBalance, "PayBalance")
		k.when(k.renew, "Renew")
	}, "PayLivingBase", "PayBalance", "Renew")
}

// payShortfall pays what the account lacks of k.a.
func (k *projector) payShortfall(i int) {
	asm.VFNMADD231PS(k.scale[i], k.units[i], k.a)
	asm.VMAXPS(k.zero, k.a, k.a)
	k.pay(i)
}

func (k *projector) payBalance() {
	for i := range k.tileVectors {
		asm.VMOVUPS(k.at(k.balance, i), k.a)
		k.payShortfall(i)
	}
}

func (k *projector) payLivingBase() {
	asm.VBROADCASTSS(k.contract("MaturityRatio"), k.factor)
	for i := range k.tileVectors {
		if k.dynamics == nil {
			asm.VMULPS(k.at(k.livingBase, i), k.factor, k.a)
		} else {
			k.pathRatio(i)
			asm.VMULPS(k.at(k.livingBase, i), k.factor, k.a)
			asm.VMULPS(k.discount, k.a, k.a)
		}
		k.payShortfall(i)
	}
}

func (k *projector) withdraw() {
	asm.VBROADCASTSS(k.contract("WithdrawalRate"), k.factor)
	for i := range k.tileVectors {
		asm.VMOVUPS(k.at(k.balance, i), k.b)
		asm.VMULPS(k.at(k.livingBase, i), k.factor, k.a)
		asm.VMINPS(k.b, k.a, k.a)
		asm.VSUBPS(k.a, k.b, k.b)
		asm.VMOVUPS(k.b, k.at(k.balance, i))
		k.take(i)
	}
}

func (k *projector) withdrawAmount() {
	k.discounted("Surviving")
	asm.VBROADCASTSS(k.step("Amount"), k.factor)
	for i := range k.tileVectors {
		asm.VMOVAPS(k.factor, k.a)
		k.take(i)
	}
}

// take withdraws k.a.
func (k *projector) take(i int) {
	asm.VDIVPS(k.units[i], k.a, k.b)
	k.payShortfall(i)
	asm.VSUBPS(k.b, k.scale[i], k.scale[i])
	asm.VMAXPS(k.zero, k.scale[i], k.scale[i])
}

func (k *projector) renew() {
	for i := range k.tileVectors {
		k.ratchetLivingBase(i)
		asm.VDIVPS(k.units[i], k.a, k.a)
		asm.VDIVPS(k.a, k.scale[i], k.b)
		asm.VMULPS(k.b, k.deathBase[i], k.deathBase[i])
		asm.VMOVUPS(k.a, k.scale[i])
	}
}

// addAsFloat64 adds a tile's values to the vector of float64 at sum.
func (k *projector) addAsFloat64(tile []vector, sum operand.Mem) {
	asm.VMOVUPS(fold(asm.VADDPS, tile), k.a)
	half := vector.AsX
	if k.isa == avx512 {
		half = vector.AsY
		asm.VEXTRACTF64X4(operand.Imm(1), k.a, half(k.b))
	} else {
		asm.VEXTRACTF128(operand.Imm(1), k.a, half(k.b))
	}
	asm.VADDPS(half(k.b), half(k.a), half(k.a))
	asm.VCVTPS2PD(half(k.a), k.a)
	asm.VADDPD(sum, k.a, k.a)
	asm.VMOVUPD(k.a, sum)
}

func (k *projector) storeSum(sum, dst operand.Mem) {
	asm.VMOVUPD(sum, k.a)
	k.foldHalves(asm.VADDPD, k.a, k.b)
	asm.VHADDPD(k.a.AsX(), k.a.AsX(), k.a.AsX())
	asm.VMOVSD(k.a.AsX(), dst)
}
