package machine

import (
	"slices"
	"testing"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

// withdrawals is a step of an account that grows, pays a fee and a withdrawal, and steps up its guarantee.
func withdrawals() *Program {
	const account, base, benefits, fees = 0, 1, 2, 3
	var code []Instruction
	emit := func(i Instruction) Value {
		code = append(code, i)
		return Value(len(code) - 1)
	}
	from := func(op Op, number uint32) Value { return emit(Instruction{Op: op, Number: number}) }
	do := func(op Op, a, b Value) Value { return emit(Instruction{Op: op, A: a, B: b}) }
	addFlow := func(sum uint32, amount Value) {
		emit(Instruction{Op: Store, Number: sum, A: emit(Instruction{Op: MulAdd, A: amount, B: from(Tape, 0), C: from(Load, sum)})})
	}
	grown := do(Mul, from(Load, account), from(LoadRow, 0))
	guarantee := do(Max, from(Load, base), grown)
	fee, withdrawal := do(Min, do(Mul, guarantee, from(Tape, 1)), grown), do(Mul, guarantee, from(Tape, 2))
	left := do(Sub, do(Sub, grown, fee), withdrawal)
	kept := do(Max, from(Constant, 0), left)
	addFlow(fees, fee)
	addFlow(benefits, do(Sub, kept, left))
	emit(Instruction{Op: Store, A: kept, Number: account})
	emit(Instruction{Op: Store, A: guarantee, Number: base})
	start := []Instruction{{Op: Constant, Number: bits(1)}, {Op: Store, Number: account}, {Op: Store, Number: base}}
	return &Program{Start: []Block{{Code: start}}, Step: []Block{{Code: code, TapeWords: 3}}, Variables: 4, Series: 1}
}

func BenchmarkBackEnds(b *testing.B) {
	const steps = 120
	f := Frame{Steps: steps, Tape: slices.Repeat([]uint32{bits(0.9), bits(0.003), bits(0.0125)}, steps), Table: NewRows(steps + 1), Series: []int{0}, Variables: NewRows(4)}
	for i := range f.Table {
		f.Table[i] = 0.95 + float32(i%11)/100
	}
	for _, set := range kernel.Available() {
		b.Run(set.Name, func(b *testing.B) {
			code := Compile(withdrawals(), set.Name)
			if _, err := Backend(set.Name); err != nil {
				b.Skip(err)
			}
			for b.Loop() {
				code.Run(&f)
			}
			b.ReportMetric(float64(b.N)*steps*Lanes/float64(b.Elapsed().Nanoseconds()), "path-steps/ns")
		})
	}
}

func BenchmarkSelfTest(b *testing.B) {
	for _, set := range kernel.Available() {
		if known := backends[set.Name]; known != nil {
			b.Run(set.Name, func(b *testing.B) {
				for b.Loop() {
					(&backend{newTarget: known.newTarget}).selfTest()
				}
			})
		}
	}
}
