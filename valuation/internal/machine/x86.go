package machine

import (
	"encoding/binary"
	"slices"
)

// x86 writes AVX2 with FMA, or AVX-512 F and DQ. Either keeps a mask in a vector register.
type x86 struct {
	code     []byte
	isAVX512 bool
}

// The general registers, as in enter_amd64.s. AX is for passing use.
const (
	x86AX       = 0
	x86TapeEnd  = 7  // DI
	x86SeriesAt = 10 // R10
)

var x86Scalars = [...]int{tapeAt: 6, variablesAt: 8, rowsAt: 9, constantsAt: 11, spillsAt: 2, stepsLeft: 3, tilesLeft: 1}

// opcode is a vector instruction's table (0F, 0F38 or 0F3A), prefix (none, 66 or F3) and number.
type opcode struct{ table, prefix, number byte }

var (
	vmovupsLoad  = opcode{1, 0, 0x10}
	vmovupsStore = opcode{1, 0, 0x11}
	vbroadcastss = opcode{2, 1, 0x18}
	vsqrtps      = opcode{1, 0, 0x51}
	vcmpps       = opcode{1, 0, 0xc2}
	vshiftd      = opcode{1, 1, 0x72}
	vfmadd132ps  = opcode{2, 1, 0x98}
	vfmadd213ps  = opcode{2, 1, 0xa8}
	vfmadd231ps  = opcode{2, 1, 0xb8}
	vblendvps    = opcode{3, 1, 0x4a}
	vptest       = opcode{2, 1, 0x17}
	vptestmd     = opcode{2, 1, 0x27}
	vpmovm2d     = opcode{2, 2, 0x38}
	vpternlogd   = opcode{3, 1, 0x25}

	x86Binary = map[Op]byte{Add: 0x58, Mul: 0x59, Sub: 0x5c, Min: 0x5d, Div: 0x5e, Max: 0x5f, And: 0x54, AndNot: 0x55, Or: 0x56}
	// x86Predicates are quiet and false for NaN. The second is for swapped operands.
	x86Predicates = map[Op][2]byte{Less: {0x11, 0x1e}, LessEqual: {0x12, 0x1d}, Equal: {0, 0}}
)

// k1 is the mask register for passing use.
const k1 register = 1

func (x *x86) text() []byte { return x.code }

func (x *x86) vectorBytes() int { return 2 * x.registers() }

func (x *x86) registers() int {
	if x.isAVX512 {
		return 32
	}
	return 16
}

func (x *x86) forms(op Op) (inMemory, overwritten positions) {
	const all = atA | atB | atC
	switch {
	case op == ShiftLeft, op == ShiftRight:
		return 0, all
	case op == Sub, op == Div, op == Min, op == Max, op == AndNot, op == Select && !x.isAVX512:
		return atB, all
	default:
		return all, all
	}
}

func (x *x86) chooseSeries(series int) { x.scalar(0x8b, x86AX, x86SeriesAt, 8*series) } // mov

func (x *x86) load(dst register, from address) {
	if from.base == tapeAt {
		x.vector(vbroadcastss, dst, 0, operand{memory: &from})
	} else {
		x.vector(vmovupsLoad, dst, 0, operand{memory: &from})
	}
}

func (x *x86) store(to address, src register) { x.vector(vmovupsStore, src, 0, operand{memory: &to}) }

func (x *x86) operate(op Op, dst register, operands []operand) {
	switch op {
	case Sqrt:
		x.vector(vsqrtps, dst, 0, operands[0])
	case ShiftLeft: // the place of the result holds the kind of shift
		x.vector(vshiftd, 6, dst, operands[0], mantissaBits)
	case ShiftRight:
		x.vector(vshiftd, 2, dst, operands[0], mantissaBits)
	case MulAdd:
		order := x.overwrite(dst, operands)
		form := [...]opcode{vfmadd231ps, vfmadd132ps, vfmadd213ps}[slices.Index(order[:], 2)]
		x.vector(form, dst, operands[order[1]].register, operands[order[2]])
	case Select:
		x.blend(dst, operands)
	default:
		x.binary(op, dst, operands[0], operands[1])
	}
}

func (x *x86) binary(op Op, dst register, a, b operand) {
	predicates, isComparison := x86Predicates[op]
	predicate := predicates[0]
	if a.memory != nil {
		a, b, predicate = b, a, predicates[1]
	}
	switch {
	case !isComparison:
		x.vector(opcode{1, 0, x86Binary[op]}, dst, a.register, b)
	case x.isAVX512:
		x.vector(vcmpps, k1, a.register, b, predicate)
		x.vector(vpmovm2d, dst, 0, operand{register: k1})
	default:
		x.vector(vcmpps, dst, a.register, b, predicate)
	}
}

func (x *x86) blend(dst register, operands []operand) {
	if !x.isAVX512 {
		x.vector(vblendvps, dst, operands[2].register, operands[1], byte(operands[0].register)<<4)
		return
	}
	order := x.overwrite(dst, operands)
	var truth [3]byte
	truth[order[0]], truth[order[1]], truth[order[2]] = 0xf0, 0xcc, 0xaa
	x.vector(vpternlogd, dst, operands[order[1]].register, operands[order[2]], truth[0]&truth[1]|truth[2]&^truth[0])
}

// overwrite readies three operands for an instruction that has its first in dst, and only its last in memory. It returns their order.
func (x *x86) overwrite(dst register, operands []operand) [3]int {
	first := slices.Index(operands, operand{register: dst})
	if first < 0 {
		first = max(0, slices.IndexFunc(operands, func(o operand) bool { return o.memory != nil }))
		x.vector(vmovupsLoad, dst, 0, operands[first])
	}
	second, third := (first+1)%3, (first+2)%3
	if operands[second].memory != nil {
		second, third = third, second
	}
	return [3]int{first, second, third}
}

// vector writes an instruction on whole vectors, with a VEX or an EVEX prefix. A second operand that is not used is zero.
func (x *x86) vector(op opcode, first, second register, last operand, immediate ...byte) {
	reg, other, rm := byte(first), byte(second), byte(last.register)
	if last.memory != nil {
		rm = byte(x86Scalars[last.memory.base])
	}

	// The prefixes hold the second operand, and the high bits of the others, inverted.
	high, middle := ^(reg&8<<4|rm&16<<2|rm&8<<2)&0xe0|op.table, ^other&15<<3|4|op.prefix
	if x.isAVX512 {
		x.code = append(x.code, 0x62, high|^reg&16, middle, 0x40|^other&16>>1, op.number)
	} else {
		x.code = append(x.code, 0xc4, high, middle, op.number)
	}
	switch {
	case last.memory != nil && last.memory.base == rowsAt: // the base, plus four times AX
		x.code = append(x.code, 0x84|reg&7<<3, 0x80|x86AX<<3|rm&7)
		x.number(last.memory.bytes)
	case last.memory != nil:
		x.code = append(x.code, 0x80|reg&7<<3|rm&7)
		x.number(last.memory.bytes)
	default:
		x.code = append(x.code, 0xc0|reg&7<<3|rm&7)
	}
	x.code = append(x.code, immediate...)
}

func (x *x86) number(n int) { x.code = binary.LittleEndian.AppendUint32(x.code, uint32(n)) }

// scalar writes a 64-bit instruction on a register and memory.
func (x *x86) scalar(number byte, reg, base, bytes int) {
	x.code = append(x.code, byte(0x48|reg&8>>1|base>>3), number, byte(0x80|reg&7<<3|base&7))
	x.number(bytes)
}

// immediate writes a 64-bit instruction on a register and a number.
func (x *x86) immediate(number byte, s scalar, value int) {
	x.code = append(x.code, byte(0x48|x86Scalars[s]>>3), number, byte(0xc0|x86Scalars[s]&7))
	x.number(value)
}

func (x *x86) set(s scalar, value int) { x.immediate(0xc7, s, value) }
func (x *x86) add(s scalar, value int) { x.immediate(0x81, s, value) }

func (x *x86) skipWords() {
	x.code = append(x.code, 0x8b, 0x46, 0xfc)       // mov eax, [rsi - 4]
	x.code = append(x.code, 0x48, 0x8d, 0x34, 0x86) // lea rsi, [rsi + 4 rax]
}

func (x *x86) testMask(mask register) {
	if !x.isAVX512 {
		x.vector(vptest, mask, 0, operand{register: mask})
		return
	}
	x.vector(vptestmd, k1, mask, operand{register: mask})
	x.code = append(x.code, 0xc5, 0xf8, 0x98, 0xc9) // kortestw k1, k1
}

func (x *x86) testWord(word int) {
	x.code = append(x.code, 0x83, 0xbe) // cmp dword [rsi + …], 0
	x.number(word * wordBytes)
	x.code = append(x.code, 0)
}

func (x *x86) testTape(words int) {
	x.scalar(0x8d, x86AX, x86Scalars[tapeAt], words*wordBytes)    // lea
	x.code = append(x.code, 0x48, 0x39, 0xc0|x86TapeEnd<<3|x86AX) // cmp
}

func (x *x86) jump(when condition) int {
	x.code = append(x.code, [...][]byte{always: {0xe9}, ifZero: {0x0f, 0x84}, ifNotZero: {0x0f, 0x85}, ifShort: {0x0f, 0x87}}[when]...)
	x.number(0)
	return len(x.code)
}

func (x *x86) aim(jump, destination int) {
	binary.LittleEndian.PutUint32(x.code[jump-4:], uint32(destination-jump))
}

func (x *x86) leave() { x.code = append(x.code, 0xc3) }
