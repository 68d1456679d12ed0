package product

import (
	"math"
	"slices"
	"sync"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/machine"
	"github.com/intraval/intraval/valuation/internal/script"
)

// write adds to a tape, or moves on what later words come from.
type write = func(*planning)

type writer struct{ start, step []write }

// mark is a place on the tape that depends on the curve.
type mark struct{ word, step int32 }

// record is what planning leaves.
type record struct {
	tape             []uint32
	flows, annuities []mark
}

type planning struct {
	script.State
	record
}

var plannings = sync.Pool{New: func() any { return new(planning) }}

func (p *planning) run(writing []write) {
	for _, w := range writing {
		w(p)
	}
}

// mark returns that of the last so many words.
func (p *planning) mark(words int) mark { return mark{int32(len(p.tape) - words), int32(p.Step)} }

// Plan is all of a contract that does not depend on the market.
type Plan struct {
	Product *Product // nil in the plan of nothing
	Cells   []float64
	Steps   int
	// Survivors is that of the terms, if the product prices annuities on the curve.
	Survivors []float32

	form   *form
	funds  int
	failed bool
	record
}

// NeedsLivesAfterMaturity reports whether a plan's terms need their survivors for as long as an annuity would pay.
func (p *Product) NeedsLivesAfterMaturity() bool { return p.hasAnnuities }

// hardlyAlive is the share of survivors at which a plan ends, since single precision could not add their cash flows to the rest.
const hardlyAlive = 1e-8

// Plan resolves a contract that holds so many funds into plan, whose memory it reuses.
func (p *Product) Plan(terms script.Terms, funds int, plan *Plan) {
	work := plannings.Get().(*planning)
	defer plannings.Put(work)
	work.Terms, work.record = terms, record{plan.tape[:0], plan.flows[:0], plan.annuities[:0]}
	work.Reset(p.Program)
	form := p.formFor(shape{funds: funds})
	for work.run(form.start); work.Step < terms.Last && work.Variables[script.Alive] > hardlyAlive; work.run(form.step) {
		work.Step++
	}
	*plan = Plan{
		Product: p, Cells: terms.Cells, Steps: work.Step, Survivors: plan.Survivors[:0],
		form: form, funds: funds, failed: work.Failed, record: work.record,
	}
	if work.Terms, work.record = (script.Terms{}), (record{}); p.PricesAnnuities {
		for _, alive := range terms.Survivors {
			plan.Survivors = append(plan.Survivors, float32(alive))
		}
	}
}

// Clone returns a copy that shares no memory of the plan's own, and wastes none.
func (p *Plan) Clone() Plan {
	clone := *p
	clone.Survivors, clone.record = slices.Clone(p.Survivors), record{slices.Clone(p.tape), slices.Clone(p.flows), slices.Clone(p.annuities)}
	return clone
}

// Operations returns how many the plan takes on each path, if no masked block is skipped.
func (p *Plan) Operations() (count int) {
	word := 0
	var follow func([]machine.Block)
	follow = func(blocks []machine.Block) {
		for i := range blocks {
			block := &blocks[i]
			count += len(block.Code)
			if word += block.TapeWords; block.Branch == machine.NoBranch {
				continue
			}
			if word++; block.Branch == machine.OnTape && p.tape[word-1] == 0 {
				follow(block.Else)
			} else {
				follow(block.Then)
			}
		}
	}
	follow(p.form.Start)
	for range p.Steps {
		follow(p.form.Step)
	}
	return count
}

// AnnuityPrice is that of an annuity at one step: Central where rates follow the curve. Under Hull–White
// it is multiplied by the exponential of a polynomial, as for kernel.Dynamics' maturity ratio.
type AnnuityPrice struct {
	Central, FactorScale float32
	Curve                [kernel.RatioDegree]float32
}

// bind sets tape to the plan's under a curve. discounts is by step, from the first.
func (p *Plan) bind(tape []uint32, discounts []float32, annuity func(step int) AnnuityPrice) []uint32 {
	tape = append(tape[:0], p.tape...)
	for _, flow := range p.flows {
		tape[flow.word] = math.Float32bits(math.Float32frombits(tape[flow.word]) * discounts[flow.step-1])
	}
	var words [2 + kernel.RatioDegree]float32
	for i, at := range p.annuities {
		if i == 0 || p.annuities[i-1].step != at.step {
			price := annuity(int(at.step))
			words[0], words[1] = price.Central, price.FactorScale
			copy(words[2:], price.Curve[:])
		}
		for j, word := range words[:p.Product.annuityWords()] {
			tape[int(at.word)+j] = math.Float32bits(word)
		}
	}
	return tape
}
