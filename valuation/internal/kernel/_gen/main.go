// Command gen writes the AVX2 and AVX-512 kernels. It is a module of its own
// so that avo is no dependency of the program. Each kernel is written once,
// against an instruction set's width, and mirrors its pure-Go twin.
package main

import (
	"os"

	asm "github.com/mmcloughlin/avo/build"
)

func main() {
	if err := os.Chdir(".."); err != nil {
		panic(err)
	}
	loadKernelPackage()
	declareConstants()
	for _, set := range []isa{avx2, avx512} {
		set.project("project", false)
		set.project("projectDynamic", true)
		set.blend()
		set.returns()
		set.normals()
		set.combine()
		set.compound()
		set.scores()
		set.softmax()
		set.backward()
		set.dot()
		set.axpby()
	}
	asm.Generate()
}
