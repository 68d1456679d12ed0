package machine

import "slices"

// fusedLimit bounds the instructions that a group of blocks may grow to when each way through it is written out.
const fusedLimit = 2048

// lowering writes a program's machine code.
//
// The tape knows its branches' outcomes in advance. So the code takes those of a
// group of blocks first, and then runs all the chosen blocks as one line, in one
// loop over the row. Values stay in registers along a line.
type lowering struct {
	target
	constants  map[uint32]int // their places, in vectors
	spills     int            // in vectors
	shortJumps []int
}

func lower(p *Program, t target) *lowering {
	l := &lowering{target: t, constants: map[uint32]int{}}
	l.blocks(p.Start)
	step := l.here()
	l.add(rowsAt, rowBytes)
	l.blocks(p.Step)
	l.countDown(stepsLeft, step)
	l.blocks(p.End)
	l.leave()

	for _, jump := range l.shortJumps {
		l.land(jump)
	}
	l.set(tapeAt, 1) // where no tape ends
	l.leave()
	return l
}

func (l *lowering) here() int     { return len(l.text()) }
func (l *lowering) land(jump int) { l.aim(jump, l.here()) }

func (l *lowering) countDown(counter scalar, loop int) {
	l.add(counter, -1)
	l.aim(l.jump(ifNotZero), loop)
}

// require ends the run unless so many words of the tape are left.
func (l *lowering) require(words int) {
	l.testTape(words)
	l.shortJumps = append(l.shortJumps, l.jump(ifShort))
}

func (l *lowering) blocks(blocks []Block) {
	for len(blocks) > 0 {
		count := groupLength(blocks)
		if first := blocks[0]; count == 0 && first.Branch == OnTape {
			l.line(blocks[:1])
			l.either(-1, func() { l.blocks(first.Then) }, func() { l.blocks(first.Else) })
		} else {
			l.group(nil, blocks[:max(count, 1)])
		}
		blocks = blocks[max(count, 1):]
	}
}

// groupLength returns how many of the first blocks to fuse. A mask's branch ends the line anyway.
func groupLength(blocks []Block) int {
	ways, size := 1, 0
	for i := range blocks {
		if ways, size = expansion(blocks[i:i+1], ways, size); size > fusedLimit {
			return i
		}
		if blocks[i].Branch == OnMask {
			return i + 1
		}
	}
	return len(blocks)
}

// expansion follows so many ways, of so many instructions in all, through blocks. It gives up beyond the limit.
func expansion(blocks []Block, ways, size int) (int, int) {
	for _, block := range blocks {
		if size += ways * (len(block.Code) + 1); size > fusedLimit {
			return 1, fusedLimit + 1
		}
		switch block.Branch {
		case OnTape:
			thenWays, thenSize := expansion(block.Then, ways, size)
			elseWays, elseSize := expansion(block.Else, ways, size)
			ways, size = thenWays+elseWays, thenSize+elseSize
		case OnMask:
			_, inner := expansion(block.Then, 1, 0)
			size += ways * inner
		}
	}
	return ways, size
}

// group writes every way through the blocks ahead, after those that have been chosen and not yet written.
func (l *lowering) group(chosen, ahead []Block) {
	for i, block := range ahead {
		chosen = append(slices.Clip(chosen), block)
		switch block.Branch {
		case OnTape:
			l.require(tapeWords(chosen))
			l.either(tapeWords(chosen)-1,
				func() { l.group(chosen, slices.Concat(block.Then, ahead[i+1:])) },
				func() { l.group(chosen, slices.Concat(block.Else, ahead[i+1:])) })
			return
		case OnMask:
			l.line(chosen)
			l.testMask(maskRegister)
			l.branch(func() { l.blocks(block.Then) }, l.skipWords)
			chosen = nil
		}
	}
	l.line(chosen)
}

func (l *lowering) either(word int, then, otherwise func()) {
	l.testWord(word)
	l.branch(then, otherwise)
}

func (l *lowering) branch(unlessZero, otherwise func()) {
	zero := l.jump(ifZero)
	unlessZero()
	done := l.jump(always)
	l.land(zero)
	otherwise()
	l.land(done)
}

// line runs blocks' code, without their branches, and passes their words of the tape.
func (l *lowering) line(blocks []Block) {
	words := tapeWords(blocks)
	if words > 0 {
		l.require(words)
	}
	if code := fuse(blocks); len(code) > 0 {
		l.loop(code)
	}
	if words > 0 {
		l.add(tapeAt, words*wordBytes)
	}
}

// loop runs code on each tile of the row. A tile is some vectors whose
// chains of operations overlap, and which share broadcasts.
func (l *lowering) loop(code []Instruction) {
	const forShared, hidingLatency, longest = 3, 4, 256
	rowVectors, live := rowBytes/l.vectorBytes(), pressure(code)
	vectors := 1
	// A processor looks only so far ahead, and a few spills cost less than waiting on one chain.
	for vectors < min(rowVectors, hidingLatency) && vectors*live <= l.registers() {
		vectors *= 2
	}
	for vectors < rowVectors && 2*vectors*live+forShared <= l.registers() && 2*vectors*len(code) <= longest {
		vectors *= 2
	}
	tile := newAllocator(l, code, vectors)
	if vectors == rowVectors {
		tile.write()
		return
	}
	tile.hoist(l.registers() - vectors*live - forShared)
	l.set(tilesLeft, rowVectors/vectors)
	top := l.here()
	tile.write()
	l.moveLanes(vectors * l.vectorBytes())
	l.countDown(tilesLeft, top)
	l.moveLanes(-rowBytes)
}

func (l *lowering) moveLanes(bytes int) {
	l.add(variablesAt, bytes)
	l.add(rowsAt, bytes)
}

func (l *lowering) constant(bits uint32) address {
	place, isKnown := l.constants[bits]
	if !isKnown {
		place = len(l.constants)
		l.constants[bits] = place
	}
	return address{base: constantsAt, bytes: place * l.vectorBytes()}
}

func tapeWords(blocks []Block) int {
	words := 0
	for _, block := range blocks {
		if words += block.TapeWords; block.Branch != NoBranch {
			words++
		}
	}
	return words
}
