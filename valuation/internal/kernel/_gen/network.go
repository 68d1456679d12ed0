package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// eachInput walks the inputs of one tile of neurons. It calls use with each
// input's value and the address of its weight, starting after the biases.
func (b *bank) eachInput(weights, offset, width reg.Register, use func(i int, input vector, weight operand.Mem)) {
	zero, x, difference, above := b.zero(), b.vector(), b.vector(), b.vector()
	in := fields(pointer("in"), "Input")
	feature, centres := copyOf(in("Features")), copyOf(in("Centres"))
	asm.ADDQ(offset, centres)
	asm.ADDQ(width, weights)

	eachFeature := func(name string, count reg.Register, weightRows int, inputs func(i int)) {
		repeatAny(name, count, func() {
			asm.VBROADCASTSS(deref(feature), x)
			for i := range b.tileVectors {
				asm.VSUBPS(b.at(deref(centres), i), x, difference)
				inputs(i)
			}
			advance(feature, 4)
			asm.ADDQ(width, centres)
			for range weightRows {
				asm.ADDQ(width, weights)
			}
		})
	}
	eachFeature("numeric", copyOf(in("Numeric")), 2, func(i int) {
		asm.VMAXPS(zero, difference, above)
		asm.VSUBPS(difference, above, difference)
		use(i, above, b.at(deref(weights), i))
		use(i, difference, b.at(indexed(weights, width), i))
	})
	categories := copyOf(lengthOf(in("Features")))
	asm.SUBQ(in("Numeric"), categories)
	eachFeature("category", categories, 1, func(i int) {
		// Codes are whole numbers, so this is one for a mismatch and zero otherwise.
		asm.VMULPS(difference, difference, difference)
		asm.VMINPS(floats(1), difference, difference)
		use(i, difference, b.at(deref(weights), i))
	})
}

func (s isa) scores() {
	bank := s.function("scores")
	sum, dst, width := bank.tile(), base("dst"), byteLength("dst")
	s.eachTile(width, func(offset reg.Register) {
		weights := base("weights")
		asm.ADDQ(offset, weights)
		for i, v := range sum {
			asm.VMOVUPS(s.at(deref(weights), i), v)
		}
		bank.eachInput(weights, offset, width, func(i int, input vector, weight operand.Mem) {
			asm.VFMADD231PS(weight, input, sum[i])
		})
		for i, v := range sum {
			asm.VMOVUPS(v, s.at(indexed(dst, offset), i))
		}
	})
	finish()
}

func (s isa) backward() {
	bank := s.function("backward")
	slope, scratch, meanPull := bank.tile(), bank.vector(), bank.broadcast(argument("meanPull"))
	outputs, pull, width := base("outputs"), base("pull"), byteLength("outputs")
	s.eachTile(width, func(offset reg.Register) {
		gradient := base("gradient")
		asm.ADDQ(offset, gradient)
		for i, v := range slope {
			asm.VMOVUPS(s.at(indexed(pull, offset), i), v)
			asm.VSUBPS(meanPull, v, v)
			asm.VMULPS(s.at(indexed(outputs, offset), i), v, v)
			asm.VADDPS(s.at(deref(gradient), i), v, scratch)
			asm.VMOVUPS(scratch, s.at(deref(gradient), i))
		}
		bank.eachInput(gradient, offset, width, func(i int, input vector, weight operand.Mem) {
			asm.VFMADD213PS(weight, slope[i], input)
			asm.VMOVUPS(input, weight)
		})
	})
	finish()
}

func (s isa) softmax() {
	bank := s.function("softmax")
	highest, sum := bank.tile(), bank.tile()
	a, power, b := bank.vector(), bank.vector(), bank.vector()
	x, width := base("x"), byteLength("x")
	eachVector := func(body func(i int, m operand.Mem)) {
		s.eachTile(width, func(offset reg.Register) {
			for i := range s.tileVectors {
				body(i, s.at(indexed(x, offset), i))
			}
		})
	}

	for _, v := range highest {
		asm.VBROADCASTSS(deref(x), v)
	}
	eachVector(func(i int, m operand.Mem) { asm.VMAXPS(m, highest[i], highest[i]) })
	top := s.reduce(asm.VMAXPS, highest, a)

	setZero(sum...)
	eachVector(func(i int, m operand.Mem) {
		asm.VMOVUPS(m, a)
		asm.VSUBPS(top, a, a)
		exp(a, power, b)
		asm.VMOVUPS(b, m)
		asm.VADDPS(b, sum[i], sum[i])
	})
	total := s.reduce(asm.VADDPS, sum, a)

	asm.VMOVUPS(floats(1), b)
	asm.VDIVPS(total, b, b)
	eachVector(func(_ int, m operand.Mem) {
		asm.VMULPS(m, b, a)
		asm.VMOVUPS(a, m)
	})
	finish()
}
