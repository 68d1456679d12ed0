package scenario

import (
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/mortality"
)

// Grid is the time steps on which a book is simulated.
type Grid struct {
	Years        int // that the paths cover
	AnnuityYears int // beyond them, for which bonds are needed
	StepsPerYear int
}

// Steps returns the number of steps in a path.
func (g Grid) Steps() int { return g.Years * g.StepsPerYear }

// Shock is a real-world scenario for the first year. Its fields are standard
// normal draws; those of factors that the book does not name have no effect.
type Shock struct {
	Indices                             []float64
	Rates, Volatility, Mortality, Lapse float64
	LeeCarter                           float64
}

// Economy is all that a projection needs of a market, apart from index levels.
type Economy struct {
	Moments []kernel.Moments // by step, then index

	// Discount weighs a cash flow at the end of each step, and leaves lapses to Lapses.
	// LapsedDiscount has them in it, for a contract whose lapses are the same on every path.
	Discount, LapsedDiscount []float32
	Lapses                   kernel.Lapses // the part that is the same for all contracts

	Bonds           []float64 // prices for the end of each step, and on through the annuity years
	MortalityStress mortality.Stress
	LapseStress     float64 // which products apply to their own rates

	// Hull–White rates start from the curve after the steps that a shock fixes. Convexities
	// has what the log of the cash account gains in each step from then on, for bonds to match the curve.
	FixedSteps  int
	Convexities []float64
}

// NewEconomy lays a market out on the grid: risk-neutral throughout, or after a first year fixed by shock.
func NewEconomy(book *model.Book, grid Grid, market Market, shock *Shock) *Economy {
	stress := stressOf(book, shock)
	indices, stepYears := len(book.Indices), 1/float64(grid.StepsPerYear)
	e := &Economy{
		Moments:         make([]kernel.Moments, grid.Steps()*indices),
		Discount:        make([]float32, grid.Steps()),
		LapsedDiscount:  make([]float32, grid.Steps()),
		Bonds:           make([]float64, (grid.Years+grid.AnnuityYears)*grid.StepsPerYear),
		MortalityStress: stress.mortality,
		LapseStress:     stress.lapse,
	}
	yields, _ := NewYields(book, market) // without a curve, no value is finite
	accrued := func(steps int) float64 {
		years := float64(steps) * stepYears
		return yields.RateTimesTime(years) + stress.rateShift*max(years-1, 0)
	}
	for step := range e.Bonds {
		e.Bonds[step] = math.Exp(-accrued(step + 1))
	}

	if shock != nil {
		e.FixedSteps = grid.StepsPerYear
	}
	e.Convexities = convexities(book, grid)

	stay, staying := math.Pow(1-min(book.LapseRate*stress.lapse, 1), stepYears), 1.0
	e.Lapses = lapseRule(book, stress.lapse)
	varianceSoFar := make([]float64, indices)
	for step := range grid.Steps() {
		shocked := step < e.FixedSteps
		if !shocked || !book.Capital.OmitFirstYearCashFlows {
			e.Discount[step], e.LapsedDiscount[step] = float32(e.Bonds[step]), float32(e.Bonds[step]*staying)
		}
		staying *= stay
		forward := accrued(step+1) - accrued(step)
		for i, index := range book.Indices {
			total := max(market.Volatilities[i].TotalVariance(float64(step+1)*stepYears), varianceSoFar[i])
			variance := (total - varianceSoFar[i]) * stress.volatility * stress.volatility
			varianceSoFar[i] = total
			moments := kernel.Moments{Mean: float32(forward - variance/2), Deviation: float32(math.Sqrt(variance))}
			if shocked {
				moments = kernel.Moments{Mean: float32(FirstYearLogReturn(index.RealWorld, shock.Indices[i]) * stepYears)}
			}
			e.Moments[step*indices+i] = moments
		}
	}
	return e
}

// Bond returns the price of one at the end of a step. Step zero is today.
func (e *Economy) Bond(step int) float64 {
	if step == 0 {
		return 1
	}
	return e.Bonds[step-1]
}

func convexities(book *model.Book, grid Grid) (byStep []float64) {
	rates, varies := RateModel(book)
	for step, before := 1, 0.0; varies && step <= grid.Steps(); step++ {
		variance := rates.AccrualVariance(float64(step) / float64(grid.StepsPerYear))
		byStep, before = append(byStep, (variance-before)/2), variance
	}
	return byStep
}

func lapseRule(book *model.Book, stress float64) kernel.Lapses {
	logStay := func(rate float64) float32 {
		const leastStaying = 1e-9 // in one step
		return float32(max(math.Log(max(1-rate*stress, 0))/float64(book.StepsPerYear), math.Log(leastStaying)))
	}
	rule, atTheMoney := book.DynamicLapse, logStay(book.LapseRate)
	if rule == nil {
		return kernel.Lapses{Intercept: atTheMoney, Least: atTheMoney, Most: atTheMoney}
	}
	slope := -float32(rule.Sensitivity) * atTheMoney
	return kernel.Lapses{Intercept: atTheMoney - slope, Slope: slope, Least: logStay(rule.Cap), Most: logStay(rule.Floor)}
}

// Factors lists a book's sources of risk beside the indices.
func Factors(book *model.Book) []model.Factor {
	if book.LeeCarter == nil || book.LeeCarter.Volatility == 0 {
		return book.Capital.Factors
	}
	return append(slices.Clip(book.Capital.Factors), model.Factor{Name: model.LeeCarterFactor, Volatility: book.LeeCarter.Volatility})
}

// FirstYearLogReturn returns an index's real-world log return for a standard normal draw.
func FirstYearLogReturn(world model.RealWorld, draw float64) float64 {
	return world.Drift - world.Volatility*world.Volatility/2 + world.Volatility*draw
}

// MarketStress returns what a shock adds to forward rates after the first year, and multiplies volatilities by.
func MarketStress(book *model.Book, shock *Shock) (rateShift, volatilityFactor float64) {
	s := stressOf(book, shock)
	return s.rateShift, s.volatility
}

// stress is what a shock's further factors do to the assumptions.
type stress struct {
	rateShift, volatility, lapse float64
	mortality                    mortality.Stress
}

func stressOf(book *model.Book, shock *Shock) stress {
	s := stress{volatility: 1, mortality: mortality.NoStress, lapse: 1}
	if shock == nil {
		return s
	}
	for _, factor := range Factors(book) {
		multiplier := func(draw float64) float64 {
			return math.Exp(factor.Volatility*draw - factor.Volatility*factor.Volatility/2)
		}
		switch factor.Name {
		case model.RatesFactor:
			s.rateShift = factor.Volatility * shock.Rates
		case model.VolatilityFactor:
			s.volatility = multiplier(shock.Volatility)
		case model.MortalityFactor:
			s.mortality.Multiplier = multiplier(shock.Mortality)
		case model.LeeCarterFactor:
			s.mortality.Drawn, s.mortality.Draw = true, shock.LeeCarter
		case model.LapseFactor:
			s.lapse = multiplier(shock.Lapse)
		}
	}
	return s
}
