package machine

import (
	"maps"
	"slices"
)

// gather notes the lanes that are set in A, for the branch that ends a line. Only fuse makes it.
const gather = StoreRow + 1

func (op Op) isSource() bool { return op <= LoadRow }
func (op Op) isShared() bool { return op == Constant || op == Tape }
func (op Op) isSink() bool   { return op >= Store }

// renumbered returns the instruction with its operands at their new places.
func (i Instruction) renumbered(places []Value) Instruction {
	var moved [3]Value
	for position, v := range i.Operands() {
		moved[position] = places[v]
	}
	i.A, i.B, i.C = moved[0], moved[1], moved[2]
	return i
}

// fuse joins blocks' code into one line, which works nothing out twice, and loads and stores a variable once at most.
func fuse(blocks []Block) []Instruction {
	var code []Instruction
	made, assigned := map[Instruction]Value{}, map[uint32]Value{}
	words := 0
	for b, block := range blocks {
		places := make([]Value, len(block.Code))
		for place, i := range block.Code {
			if i = i.renumbered(places); i.Op == Tape {
				i.Number += uint32(words)
			}
			v, isKnown := made[i]
			if latest, isAssigned := assigned[i.Number]; isAssigned && i.Op == Load {
				v, isKnown = latest, true
			}
			switch {
			case i.Op == Store:
				assigned[i.Number] = i.A
			case i.Op == StoreRow: // two series may be the same rows
				maps.DeleteFunc(made, func(i Instruction, _ Value) bool { return i.Op == LoadRow })
				code = append(code, i)
			case isKnown:
				places[place] = v
			default:
				places[place], made[i] = Value(len(code)), Value(len(code))
				code = append(code, i)
			}
		}
		if words += tapeWords(blocks[b : b+1]); block.Branch == OnMask {
			code = append(code, Instruction{Op: gather, A: places[block.Mask]})
		}
	}

	// A store comes as early as it may, which frees its register.
	storesAfter := map[Value][]Instruction{}
	for _, variable := range slices.Sorted(maps.Keys(assigned)) {
		v := assigned[variable]
		if old, isLoaded := made[Instruction{Op: Load, Number: variable}]; !isLoaded || old != v {
			storesAfter[max(v, old)] = append(storesAfter[max(v, old)], Instruction{Op: Store, A: v, Number: variable})
		}
	}
	return withoutUnused(code, storesAfter)
}

// withoutUnused puts the stores in, and leaves out what nothing needs.
func withoutUnused(code []Instruction, storesAfter map[Value][]Instruction) []Instruction {
	isNeeded := make([]bool, len(code))
	for place, i := range slices.Backward(code) {
		for _, store := range storesAfter[Value(place)] {
			isNeeded[store.A] = true
		}
		if isNeeded[place] = isNeeded[place] || i.Op.isSink(); isNeeded[place] {
			for _, v := range i.Operands() {
				isNeeded[v] = true
			}
		}
	}
	var kept []Instruction
	places := make([]Value, len(code))
	for place, i := range code {
		if isNeeded[place] {
			places[place] = Value(len(kept))
			kept = append(kept, i.renumbered(places))
		}
		for _, store := range storesAfter[Value(place)] {
			kept = append(kept, store.renumbered(places))
		}
	}
	return kept
}

// pressure returns the most registers that one vector's own values need at once. A load waits for its first use.
func pressure(code []Instruction) int {
	first, last := make([]int, len(code)), make([]int, len(code))
	for place, i := range code {
		first[place], last[place] = place, place
		for _, v := range i.Operands() {
			if code[v].Op.isSource() && first[v] == int(v) {
				first[v] = place
			}
			last[v] = place
		}
	}
	changes := make([]int, len(code))
	for place, i := range code {
		if !i.Op.isShared() {
			changes[first[place]]++
			changes[last[place]]--
		}
	}
	live, most := 0, 1
	for _, change := range changes {
		live += change
		most = max(most, live)
	}
	return most
}
