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
	r.judgeLiability(simulator.TotalSize)
	for segment, name := range simulator.SegmentNames {
		if name != "" {
			r.Segments[name] = figureAt(totals.Segments, segment)
		}
	}
	return r
}

func (r *Revaluation) judgeLiability(size float64) {
	r.size, r.LiabilityScale = size, scaleOf(r.Liability, r.Benefits.Value+r.Fees.Value, measure.NegligibleValue*size)
	r.LiabilityError = relativeError(r.Liability, r.LiabilityScale)
}

// readDeltas reads the totals of measure.Deltas, or their changes.
func (r *Revaluation) readDeltas(book *Book, totals montecarlo.Totals) {
	r.TotalDelta1Pct = figureAt(measure.TotalDelta(totals.Measures), 0)
	for index := range book.Indices {
		r.Indices = append(r.Indices, IndexDeltas{Delta1Pct: figureAt(totals.Measures, measure.Delta(index)), Gamma1Pct: figureAt(totals.Measures, measure.Gamma(index))})
	}
}

func (r *Revaluation) setDeltas(simulator *montecarlo.Simulator, market scenario.Market, totals montecarlo.Totals, grossDeltas []float64) {
	r.readDeltas(simulator.Book, totals)
	r.judgeDeltas(simulator.Book, market, grossDeltas)
}

// judgeDeltas adds what follows from the deltas at a market. It comes after judgeLiability.
func (r *Revaluation) judgeDeltas(book *Book, market scenario.Market, grossDeltas []float64) {
	r.grossDeltas = grossDeltas
	meanScale := 0.0
	for index, gross := range grossDeltas {
		deltas := &r.Indices[index]
		deltas.Level = book.Indices[index].Close * market.Moves[index]
		deltas.HedgeUnits, deltas.DeltaScale = hedgeUnits(deltas.Delta1Pct, deltas.Level), scaleOf(deltas.Delta1Pct, gross, measure.NegligibleDelta*r.size)
		meanScale += deltas.DeltaScale / float64(len(grossDeltas))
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
