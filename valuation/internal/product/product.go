// Package product compiles a product into a program for the machine, and plans its contracts.
//
// What depends on the path becomes vector code. All the rest is worked out once for
// a contract, in float64, and left on a tape for that code to read: a Plan.
package product

import (
	"fmt"
	"slices"
	"sync"

	"github.com/intraval/intraval/valuation/internal/machine"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/script"
)

// maxWork bounds a product's operations on each path in one step.
const maxWork = 20_000

// Target is what a product is compiled for.
type Target struct {
	KernelName   string
	StepsPerYear int
	RatesVary    bool
}

// Product is a compiled product. It is safe for concurrent use.
type Product struct {
	*script.Program
	// IndexColumns lists those whose levels the scripts read.
	IndexColumns []int
	// PricesAnnuities says that they price annuities on the curve.
	PricesAnnuities bool

	target       Target
	spreads      *spreads
	hasAnnuities bool // of either kind

	mutex sync.Mutex
	forms map[shape]*form
}

// shape is what one form of a product's code is for.
type shape struct {
	funds  int // that the contract holds
	traced bool
}

// form is a product's code for one shape, with what writes its tapes. Tracing does not change a tape.
type form struct {
	*machine.Program
	code *machine.Code
	writer
}

// Compile reports a product's faults, each with its place. It makes the code for a number of funds when that is first needed.
func Compile(source *model.Product, target Target) (*Product, error) {
	program, err := script.Parse(source)
	if err != nil {
		return nil, err
	}
	p := &Product{Program: program, target: target, spreads: spreadsOf(program), forms: map[shape]*form{}}
	program.Find(script.Level, func(e *script.Expr) {
		if !slices.Contains(p.IndexColumns, e.Index) {
			p.IndexColumns = append(p.IndexColumns, e.Index)
		}
	})
	program.Find(script.CurveAnnuity, func(*script.Expr) { p.PricesAnnuities, p.hasAnnuities = true, true })
	program.Find(script.FixedAnnuity, func(e *script.Expr) {
		if p.hasAnnuities = true; p.spreads.of(e.Args[0]) == byPath && err == nil {
			err = e.At.Errorf("this rate depends on the path: give annuity a column or a number, or write annuity() for the path's curve")
		}
	})
	if work := p.spreads.work(program.Start) + p.spreads.work(program.Step); work > maxWork {
		err = fmt.Errorf("%s: product %s takes about %d operations on each path in a step, and the limit is %d: shorten the tables whose keys depend on the path",
			source.File, source.Name, work, maxWork)
	}
	return p, err
}

func (p *Product) formFor(s shape) *form {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.forms[s] == nil {
		program, writer := lower(p, s)
		p.forms[s] = &form{program, machine.Compile(program, p.target.KernelName), writer}
	}
	return p.forms[s]
}
