package machine

import (
	"math"
	"slices"
)

type row = [Lanes]float32

// interpreter is the back end in Go.
type interpreter struct {
	*Frame
	word, step int
}

// interpret returns how many words of the tape the run took.
func (p *Program) interpret(f *Frame) int {
	in := interpreter{Frame: f}
	in.run(p.Start)
	for in.step < f.Steps {
		in.step++
		in.run(p.Step)
	}
	in.run(p.End)
	return in.word
}

func (in *interpreter) run(blocks []Block) {
	for i := range blocks {
		block := &blocks[i]
		in.values = slices.Grow(in.values[:0], len(block.Code))[:len(block.Code)]
		for place, instruction := range block.Code {
			in.execute(&in.values[place], instruction)
		}
		if in.word += block.TapeWords; block.Branch == NoBranch {
			continue
		}
		word := in.Tape[in.word]
		switch in.word++; {
		case block.Branch == OnTape && word == 0:
			in.run(block.Else)
		case block.Branch == OnTape, slices.ContainsFunc(in.values[block.Mask][:], func(x float32) bool { return math.Float32bits(x) != 0 }):
			in.run(block.Then)
		default:
			in.word += int(word)
		}
	}
}

func (in *interpreter) execute(dst *row, i Instruction) {
	a, b, c := &in.values[i.A], &in.values[i.B], &in.values[i.C]
	switch i.Op {
	case Constant:
		fill(dst, i.Number)
	case Tape:
		fill(dst, in.Tape[in.word+int(i.Number)])
	case Load:
		*dst = row(in.Variables[i.Number*Lanes:])
	case LoadRow:
		*dst = row(in.Table[in.Series[i.Number]+in.step*Lanes:])
	case Store:
		copy(in.Variables[i.Number*Lanes:], a[:])
	case StoreRow:
		copy(in.Table[in.Series[i.Number]+in.step*Lanes:], a[:])

	case Add:
		each(dst, func(l int) float32 { return a[l] + b[l] })
	case Sub:
		each(dst, func(l int) float32 { return a[l] - b[l] })
	case Mul:
		each(dst, func(l int) float32 { return a[l] * b[l] })
	case Div:
		each(dst, func(l int) float32 { return a[l] / b[l] })
	case Sqrt:
		each(dst, func(l int) float32 { return float32(math.Sqrt(float64(a[l]))) })
	case MulAdd:
		each(dst, func(l int) float32 { return mulAdd(a[l], b[l], c[l]) })
	case Min:
		each(dst, func(l int) float32 { return choose(a[l] < b[l], a[l], b[l]) })
	case Max:
		each(dst, func(l int) float32 { return choose(a[l] > b[l], a[l], b[l]) })

	case Less:
		each(dst, func(l int) float32 { return choose(a[l] < b[l], allSet, 0) })
	case LessEqual:
		each(dst, func(l int) float32 { return choose(a[l] <= b[l], allSet, 0) })
	case Equal:
		each(dst, func(l int) float32 { return choose(a[l] == b[l], allSet, 0) })

	case And:
		each(dst, func(l int) float32 { return number(bits(a[l]) & bits(b[l])) })
	case AndNot:
		each(dst, func(l int) float32 { return number(bits(b[l]) &^ bits(a[l])) })
	case Or:
		each(dst, func(l int) float32 { return number(bits(a[l]) | bits(b[l])) })
	case Select:
		each(dst, func(l int) float32 { return number(bits(b[l])&bits(a[l]) | bits(c[l])&^bits(a[l])) })
	case ShiftLeft:
		each(dst, func(l int) float32 { return number(bits(a[l]) << mantissaBits) })
	case ShiftRight:
		each(dst, func(l int) float32 { return number(bits(a[l]) >> mantissaBits) })
	}
}

// mulAdd rounds once. The product is exact in float64, so only a sum that may have been rounded onto a tie needs care.
func mulAdd(a, b, c float32) float32 {
	const belowTie = 1<<28 - 1
	product, addend := float64(a)*float64(b), float64(c)
	sum := product + addend
	if math.Float64bits(sum)&belowTie == 0 {
		part := sum - product
		if lost := (product - (sum - part)) + (addend - part); lost > 0 || lost < 0 {
			sum = math.Nextafter(sum, math.Copysign(math.MaxFloat64, lost))
		}
	}
	return float32(sum)
}

var allSet = number(math.MaxUint32)

func bits(x float32) uint32   { return math.Float32bits(x) }
func number(b uint32) float32 { return math.Float32frombits(b) }

func fill(dst *row, word uint32) { each(dst, func(int) float32 { return number(word) }) }

func each(dst *row, value func(lane int) float32) {
	for lane := range dst {
		dst[lane] = value(lane)
	}
}

// choose goes through the bits, so that it needs no branch.
func choose(first bool, a, b float32) float32 {
	chosen, other := bits(b), bits(a)
	if first {
		chosen = other
	}
	return number(chosen)
}
