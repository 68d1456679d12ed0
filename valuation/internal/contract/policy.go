package contract

import (
	"math"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/product"
	"github.com/intraval/intraval/valuation/internal/script"
)

// roundingSteps keeps a date that falls on a step from being taken for one beside it.
const roundingSteps = 1e-9

// ProductOf returns a policy's product, compiled.
func (p *Planner) ProductOf(c *model.Contract) *product.Product { return p.products[c.Policy.Product] }

func (p *Planner) planPolicy(c *model.Contract, plan *Plan) {
	terms := p.Terms(c, plan.survivors)
	*plan = Plan{
		Steps: plan.Steps[:0], Runs: plan.Runs[:0], Annuity: plan.Annuity[:0], Holdings: plan.Holdings[:0],
		Script: plan.Script, Amounts: c.Holdings, UnitSize: model.UnitSize(c), survivors: terms.Survivors,
	}
	isEmpty := model.Account(c) == 0
	for fund, amount := range c.Holdings {
		if amount > 0 || isEmpty {
			plan.Holdings = append(plan.Holdings, kernel.Weight{Row: uint32(fund)})
		}
	}
	p.ProductOf(c).Plan(terms, len(plan.Holdings), &plan.Script)
	plan.StepCount = plan.Script.Steps
}

// Terms returns what a policy's scripts can know of it. It reuses the memory of survivors.
func (p *Planner) Terms(c *model.Contract, survivors []float64) script.Terms {
	terms := script.Terms{
		Cells: c.Policy.Cells, StepsPerYear: p.book.StepsPerYear, Elapsed: p.elapsed(c), Last: p.ScheduleOf(c).Last,
		AgeYears: c.AgeYears, JointAgeYears: c.Policy.JointAgeYears, HasJoint: c.Policy.HasJoint,
		LapseRate: p.book.LapseRate, LapseStress: p.lapseStress,
	}
	steps := terms.Last
	if p.ProductOf(c).NeedsLivesAfterMaturity() {
		lifetime, _ := p.lifetime(c)
		steps = max(steps, lifetime)
	}
	// Each life multiplies the chance that all have died.
	survivors = append(survivors[:0], 1)
	survivors = append(survivors, make([]float64, steps)...)
	for _, life := range livesInsured(c) {
		lives := p.lives[life.sex](life.ageYears)
		starters := lives.At(life.ageYears)
		for step := 1; step <= steps && starters > 0; step++ {
			survivors[step] += (1 - survivors[step]) * lives.At(life.ageYears+float64(step)/float64(terms.StepsPerYear)) / starters
		}
	}
	terms.Survivors = survivors
	return terms
}

type life struct {
	sex      model.Sex
	ageYears float64
}

func livesInsured(c *model.Contract) []life {
	both := [...]life{{c.Sex, c.AgeYears}, {c.Policy.JointSex, c.Policy.JointAgeYears}}
	if c.Policy.HasJoint {
		return both[:]
	}
	return both[:1]
}

func (p *Planner) elapsed(c *model.Contract) int {
	return int(c.Policy.DurationYears*float64(p.book.StepsPerYear) + 0.5 + roundingSteps)
}

// lifetime returns the first step that none of a policy's lives outlives or, if one is immortal, the last in which annuities pay.
// It ignores stresses, so that the steps of a plan stay within the grid.
func (p *Planner) lifetime(c *model.Contract) (steps int, areMortal bool) {
	areMortal = true
	for _, life := range livesInsured(c) {
		end, isMortal := p.unstressedLives[life.sex](life.ageYears).EndAge()
		toEnd := (end - life.ageYears) * float64(p.book.StepsPerYear)
		if areMortal = areMortal && isMortal; isMortal {
			toEnd = math.Ceil(toEnd - roundingSteps)
		}
		steps = max(steps, int(toEnd+roundingSteps))
	}
	return steps, areMortal
}

func (p *Planner) stepsForLife(c *model.Contract) int {
	most := model.MaxLifeYears * p.book.StepsPerYear
	if steps, areMortal := p.lifetime(c); areMortal && !c.Policy.Product.OmitDeaths {
		return min(max(steps, 1), most)
	}
	return most
}
