// Package contract resolves a contract, once, into the steps that the
// projection kernel runs. A plan holds all that does not depend on the market.
package contract

import (
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/mortality"
)

// minHolding stands in for an empty account, so that the kernel never divides by zero.
const minHolding = 1e-12

// Plan is a contract per unit of its size.
type Plan struct {
	Terms     kernel.Terms
	Steps     []kernel.Step
	Runs      []Run
	StepCount int             // how many steps of the paths the plan reaches
	Holdings  []kernel.Weight // at the close

	// Annuity prices an income benefit on the curve: the maturity ratio is the
	// sum of each entry times the forward bond for that many years.
	Annuity []float64

	// These say which bases are guarantees, which hold dynamic lapses down.
	HasDeathBase, HasLivingBase, HasBalance bool

	// LapsesVary says that lapses differ between paths.
	LapsesVary bool

	// Refills is set for an empty account that a renewal fills, at MaturityIndex.
	Refills       bool
	MaturityIndex int
}

// Clone returns a copy that shares no memory, and wastes none.
func (p *Plan) Clone() Plan {
	clone := *p
	clone.Steps, clone.Holdings, clone.Annuity = slices.Clone(p.Steps), slices.Clone(p.Holdings), slices.Clone(p.Annuity)
	clone.Runs = slices.Clone(p.Runs)
	return clone
}

// Planner makes plans under one book's assumptions.
type Planner struct {
	book  *model.Book
	lives [2]mortality.Cohorts
}

// NewPlanner returns a planner under a stress of the book's mortality.
func NewPlanner(book *model.Book, stress mortality.Stress) *Planner {
	return &Planner{book: book, lives: [2]mortality.Cohorts{
		model.Male:   mortality.NewCohorts(book.Mortality.Male, book.LeeCarter, stress),
		model.Female: mortality.NewCohorts(book.Mortality.Female, book.LeeCarter, stress),
	}}
}

// Schedule is a contract's dates, in steps from today, counted from one.
type Schedule struct {
	Maturity, RenewalTerm, Last int
}

// ScheduleOf rounds a contract's dates to the book's steps.
func ScheduleOf(book *model.Book, c *model.Contract) Schedule {
	steps := func(years float64) int { return max(1, int(math.Round(years*float64(book.StepsPerYear)))) }
	s := Schedule{Maturity: steps(c.TermYears)}
	s.Last = s.Maturity
	if c.LivingBenefit == model.Accumulation && c.RenewalTermYears > 0 {
		s.RenewalTerm, s.Last = steps(c.RenewalTermYears), max(s.Last, steps(book.RenewalHorizonYears))
	}
	return s
}

func (s Schedule) maturesAt(step int) bool {
	return step == s.Last || s.RenewalTerm > 0 && step >= s.Maturity && (step-s.Maturity)%s.RenewalTerm == 0
}

// MayStopLapsing reports whether a contract lapses, and has an account that is or can become empty.
func MayStopLapsing(book *model.Book, c *model.Contract) bool {
	return book.LapseRate > 0 && (c.LivingBenefit == model.Withdrawal || model.Account(c) == 0)
}

// Plan resolves a contract of non-zero size into plan, whose memory it reuses.
func (p *Planner) Plan(c *model.Contract, plan *Plan) {
	size, schedule := model.UnitSize(c), ScheduleOf(p.book, c)
	plan.Terms = kernel.Terms{
		DeathBase: float32(c.DeathBase / size), LivingBase: float32(c.LivingBase / size),
		Balance: float32(c.WithdrawalBalance / size), Rollup: float32(1 + c.RollupRate),
		WithdrawalRate: float32(c.WithdrawalRate), MaturityRatio: 1,
	}
	plan.HasDeathBase = c.DeathBenefit != model.NoBase && c.DeathBenefit != model.BalanceBase
	plan.HasLivingBase = c.LivingBenefit == model.Accumulation || c.LivingBenefit == model.Income
	plan.HasBalance = c.LivingBenefit == model.Withdrawal || c.DeathBenefit == model.BalanceBase
	plan.LapsesVary = p.book.DynamicLapse != nil || MayStopLapsing(p.book, c)
	plan.Holdings = plan.Holdings[:0]
	for fund, amount := range c.Holdings {
		if amount > 0 {
			plan.Holdings = append(plan.Holdings, kernel.Weight{Row: uint32(fund), Value: float32(max(amount/size, minHolding))})
		}
	}
	plan.MaturityIndex = schedule.Maturity - 1
	plan.Refills = len(plan.Holdings) == 0 && schedule.Last > schedule.Maturity
	if len(plan.Holdings) == 0 {
		plan.Holdings = append(plan.Holdings, kernel.Weight{Value: minHolding})
	}
	plan.Annuity = plan.Annuity[:0]
	if c.LivingBenefit == model.Income {
		p.planIncome(c, schedule, plan)
	}
	plan.Steps, plan.Runs = p.steps(c, schedule, plan.Steps[:0], plan.Runs[:0])
	if plan.StepCount = 0; len(plan.Steps) > 0 {
		plan.StepCount = int(plan.Steps[len(plan.Steps)-1].Index) + 1
	}
}

func (p *Planner) planIncome(c *model.Contract, schedule Schedule, plan *Plan) {
	if !c.HasAnnuityRate {
		plan.Terms.MaturityRatio = float32(c.IncomeRatio)
		return
	}
	age := c.AgeYears + float64(schedule.Maturity)/float64(p.book.StepsPerYear)
	plan.Annuity = p.lives[c.Sex](c.AgeYears).AppendAnnuityPayments(plan.Annuity, age)
	guaranteedPrice, discount, yearly := 0.0, 1.0, math.Exp(-c.AnnuityRate)
	for _, payment := range plan.Annuity {
		guaranteedPrice += payment * discount
		discount *= yearly
	}
	for year := range plan.Annuity {
		plan.Annuity[year] /= guaranteedPrice
	}
}
