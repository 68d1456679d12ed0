package machine

// Code is a compiled program. It is safe for concurrent use.
type Code struct {
	program *Program
	native  *native // nil for the back end in Go
}

// Compile prepares a program for the instruction set of a kernel.Set. The program must not change afterwards.
func Compile(program *Program, kernelName string) *Code {
	if !program.isSound(program.Start) || !program.isSound(program.Step) || !program.isSound(program.End) {
		panic("machine: a program refers to something that it does not have")
	}
	code := &Code{program: program}
	if name, _ := Backend(kernelName); name != goBackend {
		code.native = backends[name].compile(program)
	}
	return code
}

// isSound guards the machine code, which checks no bounds but the tape's end.
func (p *Program) isSound(blocks []Block) bool {
	const mostRows = 1 << 22 // so that offsets fit 32 bits
	for _, block := range blocks {
		isValue := func(v Value, before int) bool { return v >= 0 && int(v) < before && !block.Code[v].Op.isSink() }
		counts := map[Op]int{Tape: block.TapeWords, Load: p.Variables, Store: p.Variables, LoadRow: p.Series, StoreRow: p.Series}
		for place, i := range block.Code {
			if count, isCounted := counts[i.Op]; i.Op > StoreRow || isCounted && int64(i.Number) >= int64(min(count, mostRows)) {
				return false
			}
			for _, v := range i.Operands() {
				if !isValue(v, place) {
					return false
				}
			}
		}
		if block.TapeWords < 0 || block.Branch > OnMask || block.Branch == OnMask && !isValue(block.Mask, len(block.Code)) ||
			!p.isSound(block.Then) || !p.isSound(block.Else) {
			return false
		}
	}
	return true
}

// Run runs the program once. It trusts the tape to be one of this program's.
func (c *Code) Run(f *Frame) {
	fits := f.Steps > 0 && len(f.Series) >= c.program.Series && len(f.Variables) >= c.program.Variables*Lanes
	for _, start := range f.Series {
		fits = fits && start >= 0 && start%Lanes == 0 && f.Steps < (len(f.Table)-start)/Lanes
	}
	if !fits {
		panic("machine: a frame does not fit its program")
	}
	if c.native != nil {
		fits = c.native.run(f)
	} else {
		fits = c.program.interpret(f) == len(f.Tape)
	}
	if !fits {
		panic("machine: a tape does not fit its program")
	}
}
