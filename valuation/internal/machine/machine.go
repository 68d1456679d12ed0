package machine

// Code is a compiled program. It is safe for concurrent use.
type Code struct {
	program *Program
}

// Compile prepares a program for the instruction set of a kernel.Set.
func Compile(program *Program, kernelName string) *Code {
	return &Code{program: program}
}

// Run runs the program once. It trusts the tape to be one of this program's.
func (c *Code) Run(f *Frame) {
	fits := f.Steps > 0 && len(f.Series) >= c.program.Series && len(f.Variables) >= c.program.Variables*Lanes
	for _, start := range f.Series {
		fits = fits && start >= 0 && start+(f.Steps+1)*Lanes <= len(f.Table)
	}
	if !fits {
		panic("machine: a frame does not fit its program")
	}
	if c.program.interpret(f) != len(f.Tape) {
		panic("machine: a tape does not fit its program")
	}
}

// Backend names the back end that programs get for a kernel.Set. If that is
// "go" for a set that has machine code, fallback says why.
func Backend(kernelName string) (name string, fallback error) { return "go", nil }
