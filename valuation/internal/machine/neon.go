package machine

import "encoding/binary"

// neon writes arm64's vector instructions.
type neon struct{ code []byte }

// The general registers, as in enter_arm64.s. Those of the scalars have the scalars' numbers.
const (
	armTapeEnd  = 7
	armSeriesAt = 8
	armRow      = 9  // of the chosen series
	armNumber   = 10 // for passing use
	armZero     = 31
)

// neonSpare is the vector register for passing use.
const neonSpare register = 31

// Instructions with their registers left at zero. Those on vectors are for four words or sixteen bytes.
const (
	neonFmla  = 0x4e20cc00
	neonFsqrt = 0x6ea1f800
	neonFcmgt = 0x6ea0e400
	neonOrr   = 0x4ea01c00
	neonBsl   = 0x6e601c00
	neonBit   = 0x6ea01c00
	neonBif   = 0x6ee01c00
	neonShl   = 0x4f005400 | (32+mantissaBits)<<16
	neonUshr  = 0x6f000400 | (64-mantissaBits)<<16
	neonUmaxv = 0x6eb0a800
	neonFmov  = 0x1e260000 // to a general register
	neonLd1r  = 0x4d40c800
	neonLdr   = 0x3dc00000
	neonStr   = 0x3d800000

	armLdrWord = 0xb9400000
	armLdr     = 0xf9400000
	armAdd     = 0x8b000000
	armAddFour = armAdd | 2<<10 // times the last register
	armSubs    = 0xeb000000
	armMovz    = 0xd2800000
	armMovk    = 0xf2a00000 // into the second sixteen bits
	armBranch  = 0x14000000
	armRet     = 0xd65f03c0

	// These take a number of twelve bits.
	armAddNumber  = 0x91000000
	armAddsNumber = 0xb1000000
	armSubsNumber = 0xf1000000
	armNumbers    = 1 << 12
)

var neonBinary = map[Op]struct {
	code      uint32
	isSwapped bool
}{
	Add: {0x4e20d400, false}, Sub: {0x4ea0d400, false}, Mul: {0x6e20dc00, false}, Div: {0x6e20fc00, false},
	Less: {neonFcmgt, true}, LessEqual: {0x6e20e400, true}, Equal: {0x4e20e400, false},
	And: {0x4e201c00, false}, AndNot: {0x4e601c00, true}, Or: {neonOrr, false},
}

func (n *neon) text() []byte     { return n.code }
func (n *neon) vectorBytes() int { return 16 }
func (n *neon) registers() int   { return int(neonSpare) }

func (n *neon) forms(op Op) (inMemory, overwritten positions) {
	if op == MulAdd {
		return 0, atC
	}
	return 0, atA | atB | atC
}

func (n *neon) word(w uint32) { n.code = binary.LittleEndian.AppendUint32(n.code, w) }

func (n *neon) general(code uint32, dst, a, b int) { n.word(code | uint32(dst|a<<5|b<<16)) }

func (n *neon) vector(code uint32, dst, a, b register) { n.general(code, int(dst), int(a), int(b)) }

func (n *neon) immediate(code uint32, dst, a, number int) { n.word(code | uint32(dst|a<<5|number<<10)) }

// sum returns a general register that holds another plus a number, which is not negative.
func (n *neon) sum(base, number int) int {
	if number < armNumbers {
		n.immediate(armAddNumber, armNumber, base, number)
	} else {
		n.set(armNumber, number)
		n.general(armAdd, armNumber, base, armNumber)
	}
	return armNumber
}

// access loads or stores so many bytes.
func (n *neon) access(code uint32, size, reg, base, bytes int) {
	if bytes/size >= armNumbers {
		base, bytes = n.sum(base, bytes), 0
	}
	n.immediate(code, reg, base, bytes/size)
}

func (n *neon) chooseSeries(series int) {
	n.access(armLdr, 8, armRow, armSeriesAt, 8*series)
	n.general(armAddFour, armRow, int(rowsAt), armRow)
}

func (n *neon) accessVector(code uint32, r register, at address) {
	base := int(at.base)
	if at.base == rowsAt {
		base = armRow
	}
	n.access(code, n.vectorBytes(), int(r), base, at.bytes)
}

func (n *neon) load(dst register, from address) {
	if from.base == tapeAt {
		n.general(neonLd1r, int(dst), n.sum(int(tapeAt), from.bytes), 0)
	} else {
		n.accessVector(neonLdr, dst, from)
	}
}

func (n *neon) store(to address, src register) { n.accessVector(neonStr, src, to) }

func (n *neon) operate(op Op, dst register, operands []operand) {
	var all [3]operand
	copy(all[:], operands)
	a, b, c := all[0].register, all[1].register, all[2].register
	switch op {
	case Sqrt:
		n.vector(neonFsqrt, dst, a, 0)
	case ShiftLeft:
		n.vector(neonShl, dst, a, 0)
	case ShiftRight:
		n.vector(neonUshr, dst, a, 0)
	case MulAdd:
		n.move(dst, c)
		n.vector(neonFmla, dst, a, b)
	case Select:
		n.blend(dst, a, b, c)
	case Min: // FMIN and FMAX would differ from the other back ends, for zeros and NaN
		n.vector(neonFcmgt, neonSpare, b, a)
		n.blend(dst, neonSpare, a, b)
	case Max:
		n.vector(neonFcmgt, neonSpare, a, b)
		n.blend(dst, neonSpare, a, b)
	default:
		if neonBinary[op].isSwapped {
			a, b = b, a
		}
		n.vector(neonBinary[op].code, dst, a, b)
	}
}

func (n *neon) move(dst, src register) {
	if dst != src {
		n.vector(neonOrr, dst, src, src)
	}
}

func (n *neon) blend(dst, mask, then, otherwise register) {
	switch dst {
	case then:
		n.vector(neonBif, dst, otherwise, mask)
	case otherwise:
		n.vector(neonBit, dst, then, mask)
	default:
		n.move(dst, mask)
		n.vector(neonBsl, dst, then, otherwise)
	}
}

func (n *neon) set(s scalar, value int) {
	n.general(armMovz, int(s), value&0xffff, 0)
	if value > 0xffff {
		n.general(armMovk, int(s), value>>16, 0)
	}
}

// add sets the flags only for a small number.
func (n *neon) add(s scalar, value int) {
	switch {
	case value < 0:
		n.immediate(armSubsNumber, int(s), int(s), -value)
	case value < armNumbers:
		n.immediate(armAddsNumber, int(s), int(s), value)
	default:
		n.immediate(armAddNumber, int(s), n.sum(int(s), value), 0)
	}
}

func (n *neon) skipWords() {
	n.loadWord(-1)
	n.general(armAddFour, int(tapeAt), int(tapeAt), armNumber)
}

// loadWord reads a word of the tape, from the one before the next on.
func (n *neon) loadWord(word int) {
	const ldurLastWord = 0xb85fc000
	if word < 0 {
		n.general(ldurLastWord, armNumber, int(tapeAt), 0)
	} else {
		n.access(armLdrWord, wordBytes, armNumber, int(tapeAt), word*wordBytes)
	}
}

func (n *neon) testMask(mask register) {
	n.vector(neonUmaxv, neonSpare, mask, 0)
	n.general(neonFmov, armNumber, int(neonSpare), 0)
	n.immediate(armSubsNumber, armZero, armNumber, 0)
}

func (n *neon) testWord(word int) {
	n.loadWord(word)
	n.immediate(armSubsNumber, armZero, armNumber, 0)
}

func (n *neon) testTape(words int) {
	n.general(armSubs, armZero, n.sum(int(tapeAt), words*wordBytes), armTapeEnd)
}

// jump hops over a plain branch in the opposite case, since one with a condition reaches only a megabyte.
func (n *neon) jump(when condition) int {
	const hop, ifEqual, ifNotEqual, ifLowerOrSame = 0x54000040, 0, 1, 9
	if when != always {
		n.word(hop | [...]uint32{ifZero: ifNotEqual, ifNotZero: ifEqual, ifShort: ifLowerOrSame}[when])
	}
	n.word(armBranch)
	return len(n.code) - 4
}

func (n *neon) aim(jump, destination int) {
	binary.LittleEndian.PutUint32(n.code[jump:], armBranch|uint32((destination-jump)/4)&(1<<26-1))
}

func (n *neon) leave() { n.word(armRet) }
