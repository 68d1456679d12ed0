package machine

// register is a vector register.
type register int

// scalar is a general register, by its job. The trampoline fills all but the last.
type scalar int

const (
	tapeAt scalar = iota
	variablesAt
	rowsAt // the current row of a series that starts the table
	constantsAt
	spillsAt
	stepsLeft
	tilesLeft
)

// address is a vector in memory. One on the tape is a word, for every lane.
type address struct {
	base   scalar
	series int // if the base is rowsAt; it must be the one that was last chosen
	bytes  int
}

// operand is a register, unless it has an address.
type operand struct {
	register
	memory *address
}

// positions is a set of an instruction's operands.
type positions uint8

const (
	atA positions = 1 << iota
	atB
	atC
)

func (p positions) has(position int) bool { return p>>position&1 != 0 }

// condition is the outcome of a target's last test or addition.
type condition int

const (
	always condition = iota
	ifZero
	ifNotZero
	ifShort
)

// target writes the instructions of one instruction set.
type target interface {
	vectorBytes() int
	registers() int
	// forms says which operands may be in memory, one at a time and never on
	// the tape, and which may share their register with the result.
	forms(op Op) (inMemory, overwritten positions)

	// chooseSeries holds for as long as only vectors are loaded, stored and operated on.
	chooseSeries(series int)
	load(dst register, from address)
	store(to address, src register)
	operate(op Op, dst register, operands []operand)

	set(s scalar, value int)
	add(s scalar, value int)
	// skipWords moves along the tape by as many words as the last one said.
	skipWords()

	testMask(mask register)
	testWord(word int)
	// testTape is short unless so many words are left.
	testTape(words int)

	// jump returns what aim needs to give it a destination.
	jump(when condition) (jump int)
	aim(jump, destination int)
	leave()

	// text is the code so far.
	text() []byte
}
