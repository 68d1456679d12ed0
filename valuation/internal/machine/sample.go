package machine

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// sample is a random program with a frame, on which a back end must agree with the one in Go.
type sample struct {
	program *Program
	frame   Frame

	random *rand.Rand
	length int // the most instructions that a block draws
}

const sampleVariables, sampleSeries, sampleSteps, sampleDepth = 24, 3, 3, 3

var awkwardNumbers = []float32{
	0, number(1 << 31), 1, -1, 2, 0.5, math.MaxFloat32, math.SmallestNonzeroFloat32,
	float32(math.Inf(1)), float32(math.Inf(-1)), float32(math.NaN()), allSet,
}

func newSample(random *rand.Rand, length int) *sample {
	s := &sample{random: random, length: length}
	s.program = &Program{Start: s.blocks(1), Step: s.blocks(sampleDepth), End: s.blocks(1), Variables: sampleVariables, Series: sampleSeries}
	s.fillFrame()
	return s
}

func (s *sample) fillFrame() {
	s.frame = Frame{Steps: sampleSteps, Variables: s.rows(s.program.Variables), Table: s.rows(sampleSeries * (sampleSteps + 1))}
	for range s.program.Series { // which may overlap
		s.frame.Series = append(s.frame.Series, s.random.IntN((sampleSeries-1)*(sampleSteps+1)+1)*Lanes)
	}
	s.writeTape(s.program.Start)
	for range sampleSteps {
		s.writeTape(s.program.Step)
	}
	s.writeTape(s.program.End)
}

func (s *sample) number() float32 {
	if s.random.IntN(16) == 0 {
		return awkwardNumbers[s.random.IntN(len(awkwardNumbers))]
	}
	return 4*s.random.Float32() - 1
}

func (s *sample) rows(count int) []float32 {
	rows := NewRows(count)
	for i := range rows {
		rows[i] = s.number()
	}
	return rows
}

func (s *sample) blocks(depth int) []Block {
	blocks := make([]Block, 1+s.random.IntN(2))
	for i := range blocks {
		line := sampleLine{sample: s, Block: &blocks[i]}
		line.draw()
		if depth > 0 {
			line.Branch = Branch(s.random.IntN(3))
		}
		switch line.Branch {
		case OnTape:
			line.Then, line.Else = s.blocks(depth-1), s.blocks(depth - 1)[1:]
		case OnMask:
			line.Mask, line.Then = line.mask(s.random.IntN(7)), s.blocks(depth-1)
		}
	}
	return blocks
}

func (s *sample) writeTape(blocks []Block) {
	tape := &s.frame.Tape
	for _, block := range blocks {
		for range block.TapeWords {
			*tape = append(*tape, bits(s.number()))
		}
		switch at := len(*tape); {
		case block.Branch == OnMask:
			*tape = append(*tape, 0)
			s.writeTape(block.Then)
			(*tape)[at] = uint32(len(*tape) - at - 1)
		case block.Branch == OnTape && s.random.IntN(2) == 0:
			*tape = append(*tape, 0)
			s.writeTape(block.Else)
		case block.Branch == OnTape:
			*tape = append(*tape, 1<<s.random.IntN(32))
			s.writeTape(block.Then)
		}
	}
}

// sampleLine draws the code of a block.
type sampleLine struct {
	*sample
	*Block
	values []Value
}

func (l *sampleLine) draw() {
	l.TapeWords = 1 + l.random.IntN(6)
	l.values = append(l.values, l.source(Load))
	for range l.random.IntN(l.length) {
		op, a, b, c := Op(l.random.IntN(int(Store))), l.pick(), l.pick(), l.pick()
		switch op {
		case Constant, Tape, Load, LoadRow:
			l.values = append(l.values, l.source(op))
			continue
		case Select:
			a = l.mask(1)
		case And, AndNot, Or, ShiftLeft, ShiftRight:
			a, b = l.settled(a), l.settled(b)
		}
		l.values = append(l.values, l.emit(Instruction{Op: op, A: a, B: b, C: c}))
	}
	for range 1 + l.random.IntN(1+len(l.values)/2) {
		l.emit(Instruction{Op: Store, A: l.pick(), Number: l.random.Uint32N(sampleVariables)})
	}
	if l.random.IntN(2) == 0 {
		l.emit(Instruction{Op: StoreRow, A: l.pick(), Number: l.random.Uint32N(sampleSeries)})
	}
}

func (l *sampleLine) emit(i Instruction) Value {
	l.Code = append(l.Code, i)
	return Value(len(l.Code) - 1)
}

func (l *sampleLine) source(op Op) Value {
	numbers := [...]uint32{Constant: bits(l.number()), Tape: uint32(l.TapeWords), Load: sampleVariables, LoadRow: sampleSeries}
	if op != Constant {
		numbers[op] = l.random.Uint32N(numbers[op])
	}
	return l.emit(Instruction{Op: op, Number: numbers[op]})
}

// pick favours no recent value, so that many are alive at once.
func (l *sampleLine) pick() Value { return l.values[l.random.IntN(len(l.values))] }

// mask is set in fewer lanes the more conditions it has.
func (l *sampleLine) mask(conditions int) Value {
	holds := l.emit(Instruction{Op: Less, A: l.pick(), B: l.pick()})
	if conditions <= 1 {
		return holds
	}
	return l.emit(Instruction{Op: And, A: holds, B: l.mask(conditions - 1)})
}

// settled makes any NaN a zero, since processors differ in the bits of one.
func (l *sampleLine) settled(v Value) Value {
	return l.emit(Instruction{Op: And, A: v, B: l.emit(Instruction{Op: Equal, A: v, B: v})})
}

// compare runs the sample in machine code and in Go. They must give the same bits, or both NaN.
func (s *sample) compare(n *native) error {
	got, want := s.frame, s.frame
	for _, f := range []*Frame{&got, &want} {
		f.Variables, f.Table = slices.Clone(f.Variables), slices.Clone(f.Table)
	}
	if s.program.interpret(&want) != len(want.Tape) || !n.run(&got) {
		return errors.New("a run did not end with its tape")
	}
	wanted := slices.Concat(want.Variables, want.Table)
	for i, x := range slices.Concat(got.Variables, got.Table) {
		if bits(x) != bits(wanted[i]) && (!math.IsNaN(float64(x)) || !math.IsNaN(float64(wanted[i]))) {
			return fmt.Errorf("lane %d of row %d is %g, and %g in Go", i%Lanes, i/Lanes, x, wanted[i])
		}
	}
	return nil
}
