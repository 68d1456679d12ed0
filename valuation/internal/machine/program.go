// Package machine runs small programs on many paths at once. A program is
// straight lines of float32 operations on rows of Lanes values, with branches
// between them. The back end in Go defines what it means; the others turn it
// into machine code when it is compiled.
//
// All that is the same on every path comes from a tape, which a run reads once
// from start to end: numbers, and the outcomes of branches.
package machine

import "github.com/intraval/intraval/valuation/internal/kernel"

// Lanes is the number of paths in a run.
const Lanes = kernel.Lanes

// Op is an operation on every lane. A mask has all of a lane's bits set, or none.
// Every back end gives the same bits, except for those of a NaN that arithmetic makes.
type Op uint8

// The operations. A, B and C are an instruction's operands.
const (
	Constant Op = iota // the bits of Number
	Tape               // word Number of the block's part of the tape
	Load               // variable Number
	LoadRow            // the current row of series Number

	Add
	Sub
	Mul
	Div
	Sqrt
	MulAdd // A × B + C, rounded once
	Min    // A if A < B, and otherwise B, as when either is NaN
	Max    // A if A > B, and otherwise B; the same

	Less // these three give masks, which are clear for NaN
	LessEqual
	Equal

	And    // these work on bits
	AndNot // B where A is clear
	Or
	Select     // B where the mask A is set, and otherwise C
	ShiftLeft  // by 23, from a whole number to an exponent
	ShiftRight // by 23, with zeros

	Store    // A into variable Number
	StoreRow // A into the current row of series Number
)

// mantissaBits is how far the shifts go.
const mantissaBits = 23

// Value is the result of the instruction at that place in the same block.
type Value int32

// Instruction is one operation.
type Instruction struct {
	Op      Op
	A, B, C Value
	Number  uint32
}

// Operands returns those of A, B and C that the operation uses.
func (i Instruction) Operands() []Value {
	switch i.Op {
	case Constant, Tape, Load, LoadRow:
		return nil
	case Sqrt, ShiftLeft, ShiftRight, Store, StoreRow, gather:
		return []Value{i.A}
	case MulAdd, Select:
		return []Value{i.A, i.B, i.C}
	default:
		return []Value{i.A, i.B}
	}
}

// Branch says how a block ends. Either kind of branch takes one more word of the tape.
type Branch uint8

// The branches.
const (
	NoBranch Branch = iota
	// OnTape runs Then if the word is not zero, and otherwise Else.
	OnTape
	// OnMask runs Then if Mask is set in any lane. Otherwise it passes over
	// as many words as this one says, which are those that Then would take.
	OnMask
)

// Block is a straight line of code, and the branch that follows it.
// It loads no variable or row after storing it.
type Block struct {
	Code      []Instruction
	TapeWords int

	Branch     Branch
	Mask       Value
	Then, Else []Block
}

// Program runs Start on the first row of each series, Step on each further one, and then End on the last.
type Program struct {
	Start, Step, End  []Block
	Variables, Series int
}

// Frame is the memory of a run. One goroutine at a time may use it.
type Frame struct {
	Tape  []uint32
	Steps int // at least one

	// A series is Steps + 1 consecutive rows of Table, from a place in Series.
	Table  []float32
	Series []int

	// Variables has a row for each. They keep their values from one run to the next.
	Variables []float32

	values [][Lanes]float32 // the Go back end's
	spills []float32        // the others'
}
