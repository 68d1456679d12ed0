package machine

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

// eachNative runs a test for each back end with machine code that this processor can run.
func eachNative(t *testing.T, test func(t *testing.T, name string)) {
	sets := kernel.Available()
	if len(sets) == 1 {
		t.Skip("this processor has only the back end in Go")
	}
	for _, set := range sets[:len(sets)-1] {
		t.Run(set.Name, func(t *testing.T) {
			if _, err := Backend(set.Name); errors.Is(err, errors.ErrUnsupported) {
				t.Skip(err)
			} else if err != nil {
				t.Fatal(err)
			}
			test(t, set.Name)
		})
	}
}

// eachBackEnd includes the one in Go.
func eachBackEnd(t *testing.T, test func(t *testing.T, name string)) {
	t.Run(goBackend, func(t *testing.T) { test(t, goBackend) })
	if len(kernel.Available()) > 1 {
		eachNative(t, test)
	}
}

func seeded(seed, length int) *sample {
	return newSample(rand.New(rand.NewPCG(uint64(seed), 1)), length)
}

func mustAgree(t *testing.T, s *sample, name string, what any) *native {
	t.Helper()
	n := Compile(s.program, name).native
	if n == nil {
		t.Fatalf("%v: no machine code", what)
	}
	if err := s.compare(n); err != nil {
		t.Fatalf("%v: %v", what, err)
	}
	return n
}

func eachBlock(p *Program, visit func(*Block)) {
	var walk func([]Block)
	walk = func(blocks []Block) {
		for i := range blocks {
			visit(&blocks[i])
			walk(blocks[i].Then)
			walk(blocks[i].Else)
		}
	}
	walk(p.Start)
	walk(p.Step)
	walk(p.End)
}

func TestBackEndsAgreeOnRandomPrograms(t *testing.T) {
	eachNative(t, func(t *testing.T, name string) {
		spilling := 0
		for seed := range 120 {
			s := seeded(seed, []int{2, 5, 12, 30, 80, 400}[seed%6])
			spilling += min(mustAgree(t, s, name, fmt.Sprint("seed ", seed)).spillRows, 1)
		}
		if spilling == 0 {
			t.Error("no program ran out of registers")
		}
	})
}

// These are further than the offsets in arm64's instructions reach.
func TestBackEndsAgreeOnFarPlaces(t *testing.T) {
	const variableGap, seriesGap, wordGap = 60, 2100, 17_000
	eachNative(t, func(t *testing.T, name string) {
		for seed := range 4 {
			s := seeded(seed, 30)
			eachBlock(s.program, func(block *Block) {
				block.TapeWords += wordGap
				for place, i := range block.Code {
					block.Code[place].Number = i.Number*max(1, map[Op]uint32{Load: variableGap, Store: variableGap, LoadRow: seriesGap, StoreRow: seriesGap}[i.Op]) +
						map[Op]uint32{Tape: wordGap}[i.Op]
				}
			})
			s.program.Variables, s.program.Series = sampleVariables*variableGap, sampleSeries*seriesGap
			s.fillFrame()
			mustAgree(t, s, name, fmt.Sprint("seed ", seed))
		}
	})
}

func TestBackEndsAgreeOnEachOperationOfAwkwardNumbers(t *testing.T) {
	count := len(awkwardNumbers)
	steps := kernel.Pad(count*count*count) / Lanes
	frame := Frame{Steps: steps, Table: NewRows(4 * (steps + 1))}
	for series := range 4 {
		frame.Series = append(frame.Series, series*(steps+1)*Lanes)
	}
	for i := range steps * Lanes {
		for series, digit := range []int{i, i / count, i / count / count} {
			frame.Table[frame.Series[series]+Lanes+i] = awkwardNumbers[digit%count]
		}
	}
	eachNative(t, func(t *testing.T, name string) {
		for op := Add; op < Store; op++ {
			code := []Instruction{{Op: LoadRow}, {Op: LoadRow, Number: 1}, {Op: LoadRow, Number: 2}, {Op: Less, B: 2}, {Op: op, B: 1, C: 2}, {Op: StoreRow, A: 4, Number: 3}}
			if op == Select {
				code[4].A = 3
			}
			mustAgree(t, &sample{program: &Program{Step: []Block{{Code: code}}, Series: 4}, frame: frame}, name, fmt.Sprint("operation ", op))
		}
	})
}

// evaluate returns an operation's result on numbers from the tape.
func evaluate(name string, op Op, operands ...float32) float32 {
	code := []Instruction{{Op: Tape}, {Op: Tape, Number: 1}, {Op: Tape, Number: 2}, {Op: op, B: 1, C: 2}, {Op: Store, A: 3}}
	f := Frame{Steps: 1, Tape: make([]uint32, 3), Variables: NewRows(1)}
	for i, x := range operands {
		f.Tape[i] = bits(x)
	}
	Compile(&Program{Step: []Block{{Code: code, TapeWords: 3}}, Variables: 1}, name).Run(&f)
	return f.Variables[Lanes-1]
}

func TestBackEndsGiveKnownResults(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	eachBackEnd(t, func(t *testing.T, name string) {
		for _, c := range []struct {
			op            Op
			a, b, c, want float32
		}{
			{Add, 1, 2, 0, 3}, {Sub, 1, 2, 0, -1}, {Mul, 3, 2, 0, 6}, {Div, 1, 4, 0, 0.25}, {Div, 1, 0, 0, inf}, {Sqrt, 9, 0, 0, 3},
			{MulAdd, 1 + 0x1p-12, 1 + 0x1p-12, -1, 0x1p-11 + 0x1p-24},
			// The product is half way between two numbers, and float64 would lose what breaks the tie.
			{MulAdd, 1 + 0x1p-12, 1 + 0x1p-12, 0x1p-80, 1 + 0x1p-11 + 0x1p-23},
			{MulAdd, 1 + 0x1p-12, 1 + 0x3p-12, -0x1p-80, 1 + 0x1p-10 + 0x1p-23},
			{Min, 1, 2, 0, 1}, {Min, nan, 2, 0, 2}, {Min, 1, nan, 0, nan}, {Max, 2, 1, 0, 2}, {Max, nan, 2, 0, 2}, {Max, 1, nan, 0, nan},
			{Less, 1, 2, 0, allSet}, {Less, 2, 2, 0, 0}, {LessEqual, 2, 2, 0, allSet}, {LessEqual, nan, inf, 0, 0},
			{Equal, 0, number(1 << 31), 0, allSet}, {Equal, nan, nan, 0, 0},
			{And, -3, number(math.MaxInt32), 0, 3}, {AndNot, number(1 << 31), -3, 0, 3}, {Or, number(1 << 31), 3, 0, -3},
			{Select, allSet, 1, 2, 1}, {Select, 0, 1, 2, 2}, {ShiftLeft, number(130), 0, 0, 8}, {ShiftRight, -8, 0, 0, number(256 + 130)},
		} {
			if got := evaluate(name, c.op, c.a, c.b, c.c); bits(got) != bits(c.want) {
				t.Errorf("operation %d of %x, %x and %x gave %x, want %x", c.op, c.a, c.b, c.c, got, c.want)
			}
		}
	})
}

// skipping adds a word to variable 1 if variable 0 is positive in any lane, and then another in any case.
func skipping() (*Program, Frame) {
	add := Block{TapeWords: 1, Code: []Instruction{{Op: Tape}, {Op: Load, Number: 1}, {Op: Add, B: 1}, {Op: Store, A: 2, Number: 1}}}
	test := Block{Code: []Instruction{{Op: Constant}, {Op: Load}, {Op: Less, B: 1}}, Branch: OnMask, Mask: 2, Then: []Block{add}}
	return &Program{Step: []Block{test, add}, Variables: 2}, Frame{Steps: 2, Tape: []uint32{1, bits(1), bits(10), 1, bits(100), bits(1000)}, Variables: NewRows(2)}
}

func TestBackEndsSkipABlockOnlyIfNoLaneEntersIt(t *testing.T) {
	eachBackEnd(t, func(t *testing.T, name string) {
		program, f := skipping()
		code := Compile(program, name)
		for lane := range Lanes + 1 {
			clear(f.Variables)
			want := float32(1010)
			if lane < Lanes {
				f.Variables[lane], want = 1, 1111
			}
			code.Run(&f)
			if got := f.Variables[Lanes:]; !slices.Equal(got, slices.Repeat([]float32{want}, Lanes)) {
				t.Fatalf("lane %d: got %v, want %g", lane, got, want)
			}
		}
	})
}

func panicOf(f func()) (message string) {
	defer func() { message = fmt.Sprint(recover()) }()
	f()
	return ""
}

func TestBackEndsRefuseWhatDoesNotFit(t *testing.T) {
	eachNative(t, func(t *testing.T, name string) {
		for what, c := range map[string]struct {
			spoil func(*Program, *Frame)
			want  string
		}{
			"no tape":          {func(_ *Program, f *Frame) { f.Tape = nil }, "a tape"},
			"a short tape":     {func(_ *Program, f *Frame) { f.Tape = f.Tape[:5] }, "a tape"},
			"a long tape":      {func(_ *Program, f *Frame) { f.Tape = append(f.Tape, 0) }, "a tape"},
			"a skip too far":   {func(_ *Program, f *Frame) { f.Tape[0] = math.MaxUint32 }, "a tape"},
			"no steps":         {func(_ *Program, f *Frame) { f.Steps = 0 }, "a frame"},
			"few variables":    {func(_ *Program, f *Frame) { f.Variables = f.Variables[1:] }, "a frame"},
			"few series":       {func(p *Program, _ *Frame) { p.Series = 1 }, "a frame"},
			"a short series":   {func(_ *Program, f *Frame) { f.Series, f.Table = []int{Lanes}, NewRows(3) }, "a frame"},
			"a lost variable":  {func(p *Program, _ *Frame) { p.Variables = 1 }, "a program"},
			"a lost word":      {func(p *Program, _ *Frame) { p.Step[1].TapeWords = 0 }, "a program"},
			"a later operand":  {func(p *Program, _ *Frame) { p.Step[0].Code[2].A = 2 }, "a program"},
			"a mask of no use": {func(p *Program, _ *Frame) { p.Step[0].Mask = 3 }, "a program"},
		} {
			program, f := skipping()
			c.spoil(program, &f)
			if got := panicOf(func() { Compile(program, name).Run(&f) }); !strings.HasPrefix(got, "machine: "+c.want) {
				t.Errorf("%s: the panic was %q, want one about %s", what, got, c.want)
			}
		}
	})
}

// Each way through so many branches could never be written out.
func TestBackEndsWriteManyBranchesInLittleCode(t *testing.T) {
	eachNative(t, func(t *testing.T, name string) {
		const branches, mostBytesEach = 1100, 16 << 10
		inner := append(slices.Repeat([]Block{{Branch: OnTape}}, branches), Block{Code: []Instruction{{Op: Constant}}, Branch: OnMask})
		s := &sample{program: &Program{Step: []Block{{Branch: OnTape, Else: inner}}}, frame: Frame{Steps: 1, Tape: make([]uint32, branches+2)}}
		if size := len(mustAgree(t, s, name, "empty branches").pages); size > branches*mostBytesEach {
			t.Errorf("the code has %d bytes", size)
		}
	})
}

// mistaken subtracts where it should add.
type mistaken struct{ target }

func (m mistaken) operate(op Op, dst register, operands []operand) {
	if op == Add && operands[0].memory == nil {
		op = Sub
	}
	m.target.operate(op, dst, operands)
}

func TestBackEndsThatFailTheirSelfTestGiveWayToGo(t *testing.T) {
	eachNative(t, func(t *testing.T, name string) {
		sound := backends[name]
		defer func() { backends[name] = sound }()
		backends[name] = &backend{newTarget: func() target { return mistaken{sound.newTarget()} }}
		mustFallBack(t, name, "self-test")
	})
}

func mustFallBack(t *testing.T, name, reason string) {
	t.Helper()
	if got := evaluate(name, Add, 1, 2); got != 3 {
		t.Errorf("one and two make %g", got)
	}
	if got, why := Backend(name); got != goBackend || !strings.Contains(fmt.Sprint(why), reason) {
		t.Errorf("the back end is %s, because %v; want go, because of %q", got, why, reason)
	}
}
