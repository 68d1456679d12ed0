package product

import (
	"maps"
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/machine"
)

type value = machine.Value

// builder makes one straight line of code, in which nothing is worked out twice and each variable is stored once.
type builder struct {
	machine.Block
	made     map[machine.Instruction]value
	assigned map[uint32]value
}

func newBuilder() *builder {
	return &builder{made: map[machine.Instruction]value{}, assigned: map[uint32]value{}}
}

func (b *builder) emit(i machine.Instruction) value {
	v, isMade := b.made[i]
	if !isMade {
		v = value(len(b.Code))
		b.Code, b.made[i] = append(b.Code, i), v
	}
	return v
}

func (b *builder) do(op machine.Op, operands ...value) value {
	var all [3]value
	copy(all[:], operands)
	return b.emit(machine.Instruction{Op: op, A: all[0], B: all[1], C: all[2]})
}

func (b *builder) source(op machine.Op, number uint32) value {
	return b.emit(machine.Instruction{Op: op, Number: number})
}

func (b *builder) bits(bits uint32) value { return b.source(machine.Constant, bits) }

func (b *builder) constant(x float64) value { return b.bits(math.Float32bits(float32(x))) }

func (b *builder) add(x, y value) value {
	for _, pair := range [][2]value{{x, y}, {y, x}} {
		if product := b.Code[pair[0]]; product.Op == machine.Mul {
			return b.do(machine.MulAdd, product.A, product.B, pair[1])
		}
	}
	return b.do(machine.Add, x, y)
}

func (b *builder) not(mask value) value { return b.do(machine.AndNot, mask, b.bits(math.MaxUint32)) }

func (b *builder) get(variable uint32) value {
	if v, isAssigned := b.assigned[variable]; isAssigned {
		return v
	}
	return b.source(machine.Load, variable)
}

func (b *builder) put(variable uint32, v value) { b.assigned[variable] = v }

func (b *builder) finish() machine.Block {
	for _, variable := range slices.Sorted(maps.Keys(b.assigned)) {
		b.emit(machine.Instruction{Op: machine.Store, A: b.assigned[variable], Number: variable})
	}
	return b.Block
}

func eachBlock(blocks []machine.Block, visit func(*machine.Block)) {
	for i := range blocks {
		visit(&blocks[i])
		eachBlock(blocks[i].Then, visit)
		eachBlock(blocks[i].Else, visit)
	}
}

// prune removes the stores that nothing loads, and all that only they need. It
// returns the variables that are still loaded, which include those to be kept.
func prune(kept []uint32, parts ...[]machine.Block) map[uint32]bool {
	var loaded map[uint32]bool // nil for all
	for {
		next := map[uint32]bool{}
		for _, variable := range kept {
			next[variable] = true
		}
		for _, blocks := range parts {
			eachBlock(blocks, func(block *machine.Block) {
				pruneBlock(block, loaded)
				for _, i := range block.Code {
					if i.Op == machine.Load {
						next[i.Number] = true
					}
				}
			})
		}
		if maps.Equal(loaded, next) {
			return loaded
		}
		loaded = next
	}
}

func pruneBlock(block *machine.Block, loaded map[uint32]bool) {
	needed := make([]bool, len(block.Code))
	if block.Branch == machine.OnMask {
		needed[block.Mask] = true
	}
	for place, i := range slices.Backward(block.Code) {
		if needed[place] || i.Op == machine.StoreRow || i.Op == machine.Store && (loaded == nil || loaded[i.Number]) {
			needed[place] = true
			for _, operand := range i.Operands() {
				needed[operand] = true
			}
		}
	}
	var code []machine.Instruction
	moved := make([]value, len(block.Code)+1) // an operand that is not used stays zero
	for place, i := range block.Code {
		if needed[place] {
			i.A, i.B, i.C = moved[i.A], moved[i.B], moved[i.C]
			code, moved[place] = append(code, i), value(len(code))
		}
	}
	block.Code, block.Mask = code, moved[block.Mask]
}
