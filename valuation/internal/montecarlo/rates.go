package montecarlo

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/contract"
	"github.com/intraval/intraval/valuation/internal/hullwhite"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/product"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// rateWalk is a book's Hull–White model, laid out for the kernels.
type rateWalk struct {
	// Both weigh three rows: the factor, and a step's two normals.
	factor, accrual []kernel.Weight

	// annuities has what prices an annuity after so many steps of the model.
	annuities []func() *annuityNodes
}

// nodes are Gauss and Hermite's, in standard deviations of the factor.
var nodes = [1 + kernel.RatioDegree]float64{0, 1.023256, -1.023256, 2.076848, -2.076848, 3.205429, -3.205429, 4.512746, -4.512746}

// throughNodes takes a polynomial's values at the nodes after the first, where it is zero, to its coefficients.
var throughNodes = sync.OnceValue(func() *mat.Dense {
	powers := mat.NewDense(kernel.RatioDegree, kernel.RatioDegree, nil)
	powers.Apply(func(i, j int, _ float64) float64 { return math.Pow(nodes[1+i], float64(1+j)) }, powers)
	_ = powers.Inverse(powers) // the nodes differ
	return powers
})

type annuityNodes struct {
	deviation  float64
	bondRatios [maxAnnuityYears][len(nodes)]float64 // by years to run
}

func newRateWalk(model hullwhite.Model, grid scenario.Grid) *rateWalk {
	stepYears := 1 / float64(grid.StepsPerYear)
	step := model.Step(stepYears)
	r := &rateWalk{
		factor:  []kernel.Weight{{Row: 0, Value: float32(step.Decay)}, {Row: 1, Value: float32(step.FactorDeviation)}},
		accrual: []kernel.Weight{{Row: 0, Value: float32(step.Duration)}, {Row: 2, Value: float32(step.AccrualDeviation)}},
	}
	for steps := range grid.Steps() + 1 {
		r.annuities = append(r.annuities, sync.OnceValue(func() *annuityNodes {
			years := float64(steps) * stepYears
			a := &annuityNodes{deviation: math.Sqrt(model.FactorVariance(years))}
			for toRun := range a.bondRatios {
				for i, node := range nodes {
					a.bondRatios[toRun][i] = model.BondRatio(years, float64(toRun), node*a.deviation)
				}
			}
			return a
		}))
	}
	return r
}

// maturityRatio returns the share of the living base that is guaranteed.
func (w *worker) maturityRatio(plan *contract.Plan, economy *scenario.Economy) product.AnnuityPrice {
	if len(plan.Annuity) == 0 {
		return product.AnnuityPrice{Central: plan.Terms.MaturityRatio}
	}
	return w.annuityPrice(plan.Annuity, plan.MaturityIndex+1, economy)
}

// annuityPrice prices yearly payments, of which the first is at the end of a step.
func (w *worker) annuityPrice(payments []float64, step int, economy *scenario.Economy) product.AnnuityPrice {
	walked := step - economy.FixedSteps
	if w.rateWalk == nil || walked <= 0 {
		price := 0.0
		for year, payment := range payments {
			price += payment * economy.Bond(step+year*w.Grid.StepsPerYear)
		}
		return product.AnnuityPrice{Central: float32(price / economy.Bond(step))}
	}

	// The log of the price is all but straight in the factor, so a polynomial through nine exact prices is ample.
	annuity, prices := w.rateWalk.annuities[walked](), [len(nodes)]float64{}
	for year, payment := range payments {
		forward := payment * economy.Bond(step+year*w.Grid.StepsPerYear) / economy.Bond(step)
		for i, ratio := range &annuity.bondRatios[year] {
			prices[i] += forward * ratio
		}
	}
	price := product.AnnuityPrice{Central: float32(prices[0]), FactorScale: float32(1 / max(annuity.deviation, 1e-30))}
	logs := prices[1:]
	for i, atNode := range logs {
		logs[i] = math.Log(atNode / prices[0])
	}
	for power := range price.Curve {
		price.Curve[power] = float32(floats.Dot(throughNodes().RawRowView(power), logs))
	}
	return price
}

var (
	fixedRates = slices.Concat(ones, make([]float32, kernel.Lanes))
	whole      = []kernel.Weight{{Value: 1}}
)

// walkRates moves w.rateRows on by a step, and has the indices' returns earn what the path's rate adds to the curve's.
func (w *worker) walkRates(economy *scenario.Economy, step int, normals []float32) {
	rows, sources, accrual, gross := w.rateRows[:], w.rateSources[:], w.accrual[:], w.gross[:]
	indexReturns := w.returns[:len(w.Book.Indices)*kernel.Lanes]
	copy(sources, rows[kernel.Lanes:])
	copy(sources[kernel.Lanes:], normals[len(indexReturns):])
	w.Kernels.Combine(rows[kernel.Lanes:], sources, w.rateWalk.factor)
	w.Kernels.Combine(accrual, sources, w.rateWalk.accrual)

	convexity := float32(economy.Convexities[step-economy.FixedSteps])
	w.rateMoments = [...]kernel.Moments{{Mean: -convexity, Deviation: -1}, {Mean: convexity, Deviation: 1}}
	w.Kernels.Returns(gross, accrual, w.rateMoments[:1])
	w.Kernels.Compound(rows, rows, gross, whole)
	w.Kernels.Returns(gross, accrual, w.rateMoments[1:])
	for returns := range slices.Chunk(indexReturns, kernel.Lanes) {
		w.Kernels.Compound(returns, returns, gross, whole)
	}
}
