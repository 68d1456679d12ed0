package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) dot() {
	bank := s.function("dot")
	sum, scratch := bank.tile(), bank.vector()
	x, y := base("x"), base("y")
	setZero(sum...)
	s.eachTile(byteLength("x"), func(offset reg.Register) {
		for i, v := range sum {
			asm.VMOVUPS(s.at(indexed(x, offset), i), scratch)
			asm.VFMADD231PS(s.at(indexed(y, offset), i), scratch, v)
		}
	})
	total := s.reduce(asm.VADDPS, sum, scratch)
	asm.VZEROUPPER()
	asm.Store(total.AsX(), asm.Return("sum"))
	asm.RET()
}

func (s isa) axpby() {
	bank := s.function("axpby")
	a, b, scratch := bank.broadcast(argument("a")), bank.broadcast(argument("b")), bank.vector()
	x, y := base("x"), base("y")
	s.eachTile(byteLength("x"), func(offset reg.Register) {
		for i := range s.tileVectors {
			asm.VMULPS(s.at(indexed(x, offset), i), a, scratch)
			asm.VFMADD231PS(s.at(indexed(y, offset), i), b, scratch)
			asm.VMOVUPS(scratch, s.at(indexed(y, offset), i))
		}
	})
	finish()
}
