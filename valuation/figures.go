package valuation

import (
	"math"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

func figureAt(e estimate.Estimate, i int) Figure {
	value, stdError := e.At(i)
	return Figure{value, stdError}
}

// scaleOf returns what a figure's error is judged against: the figure, or the
// gross amount where netting has taken three quarters of that away.
func scaleOf(f Figure, gross, negligible float64) float64 {
	amount := math.Abs(f.Value)
	if amount < gross/4 {
		amount = gross
	}
	return max(amount, negligible)
}

func relativeError(f Figure, scale float64) float64 { return 2 * f.StdError / scale }

// newRevaluation reads the totals of measure.Deltas or of measure.Values.
func newRevaluation(simulator *montecarlo.Simulator, totals montecarlo.Totals) *Revaluation {
	r := &Revaluation{
		Liability: figureAt(totals.Measures, measure.Liability),
		Fees:      figureAt(totals.Measures, measure.Fees),
		Segments:  map[string]Figure{},
	}
	r.Benefits = figureAt(totals.Measures.Map(func(values []float64) []float64 {
		return []float64{values[measure.Liability] + values[measure.Fees]}
	}), 0)
	r.LiabilityScale = scaleOf(r.Liability, r.Benefits.Value+r.Fees.Value, measure.NegligibleValue*simulator.TotalSize)
	r.LiabilityError = relativeError(r.Liability, r.LiabilityScale)
	for segment, name := range simulator.SegmentNames {
		if name != "" {
			r.Segments[name] = figureAt(totals.Segments, segment)
		}
	}
	return r
}

// setDeltas reads the totals of measure.Deltas.
func (r *Revaluation) setDeltas(simulator *montecarlo.Simulator, market scenario.Market, totals montecarlo.Totals, grossDeltas []float64) {
	r.TotalDelta1Pct = figureAt(measure.TotalDelta(totals.Measures), 0)
	meanScale := 0.0
	for index, gross := range grossDeltas {
		level, delta := simulator.Book.Indices[index].Close*market.Moves[index], figureAt(totals.Measures, measure.Delta(index))
		r.Indices = append(r.Indices, IndexDeltas{
			Level: level, Delta1Pct: delta, Gamma1Pct: figureAt(totals.Measures, measure.Gamma(index)),
			HedgeUnits: hedgeUnits(delta, level), DeltaScale: scaleOf(delta, gross, measure.NegligibleDelta*simulator.TotalSize),
		})
		meanScale += r.Indices[index].DeltaScale / float64(len(grossDeltas))
	}
	// An error costs the hedge as much in a small index as in a large one, and no more.
	for index := range r.Indices {
		deltas := &r.Indices[index]
		deltas.DeltaScale = max(deltas.DeltaScale, meanScale)
		r.DeltaError = max(r.DeltaError, relativeError(deltas.Delta1Pct, deltas.DeltaScale))
	}
}

func hedgeUnits(delta1Pct Figure, level float64) Figure {
	return Figure{delta1Pct.Value * 100 / level, delta1Pct.StdError * 100 / level}
}

// newSensitivities reads the totals of measure.Greeks.
func newSensitivities(book *Book, totals map[measure.Quantity]montecarlo.Totals) *Sensitivities {
	s := &Sensitivities{Rho1Bp: figureAt(totals[measure.Rho].Measures, 0)}
	for index := range book.Indices {
		s.Vegas1Pt = append(s.Vegas1Pt, figureAt(totals[measure.Vegas].Measures, index))
	}
	keyRates, valued := totals[measure.KeyRates]
	if !valued {
		keyRates = totals[measure.Rho]
	}
	for i, point := range book.Rates {
		s.KeyRates = append(s.KeyRates, KeyRate{point.TenorYears, figureAt(keyRates.Measures, i)})
	}
	return s
}

func newContractValues(contracts, indices int) *ContractValues {
	v := &ContractValues{Liabilities: make([]float64, contracts)}
	for range indices {
		v.Deltas1Pct = append(v.Deltas1Pct, make([]float64, contracts))
	}
	return v
}
