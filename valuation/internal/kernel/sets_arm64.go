package kernel

// neon has the pure-Go kernels. Its name gives products their machine code.
var neon = func() *Set {
	set := *pureGo
	set.Name = "neon"
	return &set
}()

// Every arm64 processor has NEON.
func vectorSets() []*Set { return []*Set{neon} }
