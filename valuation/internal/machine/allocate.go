package machine

import "slices"

const (
	noRegister register = -1
	// maskRegister gathers the lanes of a line that ends in a mask's branch.
	maskRegister register = 0
)

// vector is one vector of an instruction's result.
type vector struct {
	register register
	home     *address // where memory has it too
	uses     []int    // the tasks that have yet to read it
	isPinned bool
}

// task is an instruction, for one vector of a tile.
type task struct {
	op       Op
	operands []*vector
	result   *vector
	address  address // of a load or a store
}

// allocator writes a line for one tile. It loads a value when it is first needed,
// and when it runs out of registers takes the one that is needed last.
type allocator struct {
	*lowering
	tasks   []task
	shared  []*vector // by all the tile's vectors
	loaded  []*vector // whose homes a store may overwrite
	holders []*vector // by register

	spilt  int
	series int // the chosen one, or -1
}

// newAllocator interleaves the code for so many vectors, and writes what must come before any tile.
func newAllocator(l *lowering, code []Instruction, vectors int) *allocator {
	a := &allocator{lowering: l, holders: make([]*vector, l.registers()), series: -1}
	results := make([]*vector, len(code)*vectors)
	for place, i := range code {
		for part := range vectors {
			if part > 0 && i.Op.isShared() {
				results[place*vectors+part] = results[place*vectors]
				continue
			}
			t := task{op: i.Op, result: &vector{register: noRegister}, address: a.addressOf(i, part*l.vectorBytes())}
			for _, v := range i.Operands() {
				operand := results[int(v)*vectors+part]
				t.operands, operand.uses = append(t.operands, operand), append(operand.uses, len(a.tasks))
			}
			results[place*vectors+part] = t.result
			if i.Op.isShared() {
				t.result.home, a.shared = &t.address, append(a.shared, t.result)
			} else {
				a.tasks = append(a.tasks, t)
			}
		}
		if i.Op == gather {
			a.holders[maskRegister] = &vector{isPinned: true}
			a.load(maskRegister, a.constant(0))
		}
	}
	return a
}

func (a *allocator) addressOf(i Instruction, bytes int) address {
	switch i.Op {
	case Constant:
		return a.constant(i.Number)
	case Tape:
		return address{base: tapeAt, bytes: int(i.Number) * wordBytes}
	case Load, Store:
		return address{base: variablesAt, bytes: int(i.Number)*rowBytes + bytes}
	case LoadRow, StoreRow:
		return address{base: rowsAt, series: int(i.Number), bytes: bytes}
	default:
		return address{}
	}
}

// reach readies an address for the next instruction.
func (a *allocator) reach(at address) address {
	if at.base == rowsAt && at.series != a.series {
		a.series = at.series
		a.chooseSeries(at.series)
	}
	return at
}

// hoist loads up to so many shared values, for all tiles. The tape's come first, since they cannot be operands in memory.
func (a *allocator) hoist(spare int) {
	slices.SortStableFunc(a.shared, func(x, y *vector) int { return int(x.home.base - y.home.base) })
	for _, v := range a.shared[:max(0, min(spare, len(a.shared)))] {
		a.fetch(v, nil)
		v.isPinned = true
	}
}

func (a *allocator) write() {
	for _, t := range a.tasks {
		switch t.op {
		case Load, LoadRow:
			t.result.home, a.loaded = &t.address, append(a.loaded, t.result)
		case Store, StoreRow:
			a.rescue(t.address)
			src := a.fetch(t.operands[0], nil)
			a.store(a.reach(t.address), src)
			a.release(t.operands)
		case gather:
			a.operate(Or, maskRegister, []operand{{register: maskRegister}, {register: a.fetch(t.operands[0], nil)}})
			a.release(t.operands)
		default:
			a.compute(t)
		}
	}
}

// rescue fetches the values that are still needed from where a store is about to go, in any series.
func (a *allocator) rescue(to address) {
	a.loaded = slices.DeleteFunc(a.loaded, func(v *vector) bool {
		if len(v.uses) > 0 && v.home.base == to.base && v.home.bytes == to.bytes {
			a.fetch(v, nil)
			v.home = nil
		}
		return len(v.uses) == 0 || v.home == nil
	})
}

func (a *allocator) compute(t task) {
	inMemory, overwritten := a.forms(t.op)
	operands, left := make([]operand, len(t.operands)), a.leftInMemory(t.operands, inMemory)
	for position, v := range t.operands {
		if position == left {
			operands[position] = operand{noRegister, v.home}
		} else {
			operands[position] = operand{register: a.fetch(v, t.operands)}
		}
	}
	dst := noRegister
	for position, v := range t.operands {
		if overwritten.has(position) && v.register != noRegister && !v.isPinned && v.uses[0] == v.uses[len(v.uses)-1] {
			dst = v.register
		}
	}
	if dst == noRegister {
		dst = a.vacate(t.operands)
	}
	if left >= 0 {
		a.reach(*operands[left].memory)
	}
	a.operate(t.op, dst, operands)
	a.release(t.operands)
	t.result.register, a.holders[dst] = dst, t.result
}

// leftInMemory returns the position of an operand that is not worth a register, or -1.
func (a *allocator) leftInMemory(operands []*vector, allowed positions) int {
	for position, v := range slices.Backward(operands) {
		if allowed.has(position) && v.register == noRegister && v.home.base != tapeAt &&
			(len(v.uses) == 1 || v.uses[0] != v.uses[1] && !slices.Contains(a.holders, nil)) {
			return position
		}
	}
	return -1
}

// fetch brings a value into a register, though not into one of those that are kept.
func (a *allocator) fetch(v *vector, kept []*vector) register {
	if v.register == noRegister {
		v.register = a.vacate(kept)
		a.holders[v.register] = v
		a.load(v.register, a.reach(*v.home))
	}
	return v.register
}

// vacate returns an empty register. It would rather drop a value that memory has than spill one.
func (a *allocator) vacate(kept []*vector) register {
	if empty := slices.Index(a.holders, nil); empty >= 0 {
		return register(empty)
	}
	var victim *vector
	for _, v := range a.holders {
		if !v.isPinned && !slices.Contains(kept, v) && (victim == nil || v.isBetterVictimThan(victim)) {
			victim = v
		}
	}
	r := victim.register
	if victim.home == nil {
		victim.home = &address{base: spillsAt, bytes: a.spilt * a.vectorBytes()}
		a.spilt++
		a.spills = max(a.spills, a.spilt)
		a.store(*victim.home, r)
	}
	victim.register, a.holders[r] = noRegister, nil
	return r
}

func (v *vector) isBetterVictimThan(other *vector) bool {
	if (v.home == nil) != (other.home == nil) {
		return v.home != nil
	}
	return v.uses[0] > other.uses[0]
}

// release counts a use of each operand, and empties the registers of those that have no more.
func (a *allocator) release(operands []*vector) {
	for _, v := range operands {
		if v.uses = v.uses[1:]; len(v.uses) == 0 && v.register != noRegister && !v.isPinned {
			a.holders[v.register] = nil
		}
	}
}
