package main

import (
	"go/constant"
	"go/types"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
	"golang.org/x/tools/go/packages"
)

// kernelTypes is the kernel package's declarations, so that field offsets and
// operation bits come from the Go source and cannot drift from it.
var kernelTypes *types.Package

var sizes = types.SizesFor("gc", "amd64")

// loadKernelPackage reads the package in the working directory.
func loadKernelPackage() {
	loaded, err := packages.Load(&packages.Config{Mode: packages.LoadAllSyntax}, ".")
	if err != nil {
		panic(err)
	}
	kernelTypes = loaded[0].Types
	asm.Package(".")
}

func typeNamed(name string) types.Type { return kernelTypes.Scope().Lookup(name).Type() }

func sizeOf(typeName string) int { return int(sizes.Sizeof(typeNamed(typeName))) }

// fields returns a function that addresses the fields of the struct at pointer.
func fields(pointer reg.Register, typeName string) func(field string) operand.Mem {
	return func(field string) operand.Mem {
		current := typeNamed(typeName)
		found, path, _ := types.LookupFieldOrMethod(current, false, kernelTypes, field)
		if found == nil {
			panic(typeName + " has no field " + field)
		}
		offset := int64(0)
		for _, index := range path {
			var members []*types.Var
			for member := range current.Underlying().(*types.Struct).Fields() {
				members = append(members, member)
			}
			offset += sizes.Offsetsof(members)[index]
			current = members[index].Type()
		}
		return operand.Mem{Base: pointer, Disp: int(offset)}
	}
}

// lengthOf addresses the length of the slice at header.
func lengthOf(header operand.Mem) operand.Mem { return header.Offset(8) }

func valueNamed(name string) constant.Value {
	return kernelTypes.Scope().Lookup(name).(*types.Const).Val()
}

func constantNamed(name string) uint32 {
	value, _ := constant.Uint64Val(valueNamed(name))
	return uint32(value)
}

func floatNamed(name string) float32 {
	value, _ := constant.Float32Val(valueNamed(name))
	return value
}

// opsMask returns the union of the named operations.
func opsMask(names ...string) operand.Op {
	mask := uint32(0)
	for _, name := range names {
		mask |= constantNamed(name)
	}
	return operand.U32(mask)
}
