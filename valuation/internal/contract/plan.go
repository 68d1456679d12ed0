// Package contract resolves a contract, once, into what the projection kernel or
// its product's code runs. A plan holds all that does not depend on the market.
package contract

import (
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/mortality"
	"github.com/intraval/intraval/valuation/internal/product"
	"github.com/intraval/intraval/valuation/internal/scenario"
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

	// The plan of a product's contract has only these, StepCount, and the rows of its Holdings. Scripts count in money.
	Script   product.Plan
	Amounts  []float64 // by fund, at the close
	UnitSize float64

	survivors []float64 // scratch
}

// IsPolicy reports whether the plan is of a product's contract.
func (p *Plan) IsPolicy() bool { return p.Script.Product != nil }

// Clone returns a copy that shares no memory, and wastes none.
func (p *Plan) Clone() Plan {
	clone := *p
	clone.Steps, clone.Holdings, clone.Annuity = slices.Clone(p.Steps), slices.Clone(p.Holdings), slices.Clone(p.Annuity)
	clone.Runs, clone.Script, clone.survivors = slices.Clone(p.Runs), p.Script.Clone(), nil
	return clone
}

// Planner makes plans under one book's assumptions.
type Planner struct {
	book     *model.Book
	products map[*model.Product]*product.Product

	lives, unstressedLives [2]mortality.Cohorts
	lapseStress            float64
}

// NewPlanner compiles the products of a book that has passed its checks.
func NewPlanner(book *model.Book, kernelName string) *Planner {
	p := &Planner{book: book, products: map[*model.Product]*product.Product{}, lives: livesOf(book, mortality.NoStress), lapseStress: 1}
	p.unstressedLives = p.lives
	_, ratesVary := scenario.RateModel(book)
	for _, source := range book.Products {
		// Compiling is one of the checks.
		p.products[source], _ = product.Compile(source, product.Target{KernelName: kernelName, StepsPerYear: book.StepsPerYear, RatesVary: ratesVary})
	}
	return p
}

func livesOf(book *model.Book, stress mortality.Stress) [2]mortality.Cohorts {
	return [...]mortality.Cohorts{
		model.Male: mortality.NewCohorts(book, model.Male, stress), model.Female: mortality.NewCohorts(book, model.Female, stress),
	}
}

// Under returns the planner for an economy's stresses, which is this one if they change no plan.
func (p *Planner) Under(economy *scenario.Economy) *Planner {
	if economy.MortalityStress == mortality.NoStress && (economy.LapseStress == 1 || len(p.products) == 0) {
		return p
	}
	stressed := *p
	if stressed.lapseStress = economy.LapseStress; economy.MortalityStress != mortality.NoStress {
		stressed.lives = livesOf(p.book, economy.MortalityStress)
	}
	return &stressed
}

// Schedule is a contract's dates, in steps from today, counted from one.
type Schedule struct {
	Maturity, RenewalTerm, Last int
}

// ScheduleOf rounds a contract's dates to the book's steps.
func (p *Planner) ScheduleOf(c *model.Contract) Schedule {
	steps := func(years float64) int { return max(1, int(math.Round(years*float64(p.book.StepsPerYear)))) }
	s := Schedule{Maturity: steps(c.TermYears)}
	if c.Policy != nil && c.Policy.ForLife {
		s.Maturity = p.stepsForLife(c)
	}
	s.Last = s.Maturity
	if c.LivingBenefit == model.Accumulation && c.RenewalTermYears > 0 {
		s.RenewalTerm, s.Last = steps(c.RenewalTermYears), max(s.Last, steps(p.book.RenewalHorizonYears))
	}
	return s
}

// PricesAnnuities reports whether a contract needs the curve beyond its last step.
func (p *Planner) PricesAnnuities(c *model.Contract) bool {
	if c.Policy != nil {
		return p.ProductOf(c).PricesAnnuities
	}
	return c.LivingBenefit == model.Income && c.HasAnnuityRate
}

func (s Schedule) maturesAt(step int) bool {
	return step == s.Last || s.RenewalTerm > 0 && step >= s.Maturity && (step-s.Maturity)%s.RenewalTerm == 0
}

// MayStopLapsing reports whether a classic contract lapses, and has an account that is or can become empty.
func MayStopLapsing(book *model.Book, c *model.Contract) bool {
	return c.Policy == nil && book.LapseRate > 0 && (c.LivingBenefit == model.Withdrawal || model.Account(c) == 0)
}

// Plan resolves a contract of non-zero size into plan, whose memory it reuses.
func (p *Planner) Plan(c *model.Contract, plan *Plan) {
	if c.Policy != nil {
		p.planPolicy(c, plan)
		return
	}
	size, schedule := model.UnitSize(c), p.ScheduleOf(c)
	plan.Script.Product = nil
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
