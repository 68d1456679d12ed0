package surrogate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// day returns a random walk, as moves from the close, whose second quarter
// takes the index so far. Volatility moves against the index, and rates with it.
func day(steps int, run float64) (moves []scenario.Move) {
	random, at := rand.New(rand.NewPCG(9, 3)), scenario.Move{}
	daily := func(deviation float64) float64 { return deviation * random.NormFloat64() / math.Sqrt(float64(steps)) }
	for step := range steps {
		change := daily(0.02)
		if step >= steps/4 && step < steps/2 {
			change += run / float64(steps/4)
		}
		at.Index += change
		at.Volatility += daily(0.01) - 0.8*change
		at.Rates += daily(0.001) + 0.04*change
		moves = append(moves, at)
	}
	return moves
}

// scales returns what the engine judges the errors of the liability and of each delta against.
func (r *trial) scales(totals []float64) []float64 {
	scaleOf := func(value, gross float64) float64 {
		if math.Abs(value) < gross/4 {
			return gross
		}
		return math.Abs(value)
	}
	scales, mean := []float64{scaleOf(totals[measure.Liability], totals[measure.Liability]+2*totals[measure.Fees])}, 0.0
	for index, gross := range r.anchor.GrossDeltas {
		scales = append(scales, scaleOf(totals[measure.Delta(index)], gross))
		mean += scales[1+index] / float64(len(r.anchor.GrossDeltas))
	}
	for index := range r.anchor.GrossDeltas {
		scales[1+index] = max(scales[1+index], mean)
	}
	return scales
}

// strain is the most of its tolerance that a figure has used, of those whose error is not mostly the anchor's.
func (r *trial) strain(totals estimate.Estimate) (worst float64) {
	tolerance, scales := r.simulator.Book.Tolerance.Liability, r.scales(totals.Values)
	for i, target := range r.anchor.Targets() {
		_, stdError := totals.At(target.Measure)
		if _, anchored := r.anchor.Totals[measure.Deltas].Measures.At(target.Measure); stdError > math.Sqrt2*anchored {
			worst = max(worst, 2*stdError/scales[i]/tolerance)
		}
		tolerance = r.simulator.Book.Tolerance.Delta
	}
	return worst
}

// replay revalues at each move, fine-tuning and refining by the engine's rules but under one anchor.
// It tells visit of each revaluation, with the model that the engine would price it with.
func (r *trial) replay(moves []scenario.Move, visit func(model *surrogate.Model, fit *surrogate.Fit, totals estimate.Estimate)) {
	a, model, afterRefining := r.anchor, r.adopt(r.weights), 0.0
	for step, move := range moves {
		market := a.Market.After(move)
		revalue := func() float64 {
			fit, err := a.Fit(r.Context(), measure.Deltas, market, workers)
			check(r, err)
			totals := a.Estimate(measure.Deltas, model, fit).Measures
			visit(model, fit, totals)
			model = r.adopt(fit.FineTune(model.Weights, a.Targets(), uint64(step)).Weights)
			return r.strain(totals)
		}
		if revalue() > max(0.25, 1.5*afterRefining) {
			check(r, a.Refine(r.Context(), measure.Deltas, market, workers))
			afterRefining = revalue()
		}
	}
}

// dayErrors sums an estimator's relative variances over a day: the liability's, and the mean of the deltas'.
type dayErrors struct{ byPanels, byStrata [2]float64 }

func (d *dayErrors) add(change estimate.Estimate, variances, scales []float64, targets []surrogate.Target) {
	for i, target := range targets {
		figure, weight := min(i, 1), 1/(scales[i]*scales[i])
		if i > 0 {
			weight /= float64(len(targets) - 1)
		}
		_, stdError := change.At(target.Measure)
		d.byPanels[figure] += weight * stdError * stdError
		d.byStrata[figure] += weight * variances[target.Measure]
	}
}

// BenchmarkDay prints the table of docs/evidence/network.md. Run it with -benchtime 1x.
func BenchmarkDay(b *testing.B) {
	for _, c := range []struct {
		name, kind       string
		contracts, steps int
		run              float64
	}{{"riders/sell-off", "riders", 30_000, 36, -0.08}, {"riders/rally", "riders", 30_000, 36, 0.08}, {"desk/sell-off", "desk", 10_000, 24, -0.08}} {
		b.Run(c.name, func(b *testing.B) {
			r := newTrial(b, c.kind, c.contracts)
			names, frozen := []string{"fine-tuned", "frozen weights", "frozen, own values", "linear fit"}, r.adopt(r.weights)
			errors, revaluations := make([]dayErrors, len(names)), 0
			r.replay(day(c.steps, c.run), func(tuned *surrogate.Model, fit *surrogate.Fit, totals estimate.Estimate) {
				revaluations++
				models := []*surrogate.Model{tuned, frozen, frozen, frozen}
				for i, values := range []surrogate.Values{surrogate.Learnt, surrogate.Learnt, surrogate.Own, surrogate.None} {
					change, variances := models[i].EstimateWith(fit, values)
					errors[i].add(change, variances, r.scales(totals.Values), r.anchor.Targets())
				}
			})
			fmt.Printf("%s: %d revaluations, %d of them after refining. Liability / delta:\n", c.name, revaluations, revaluations-c.steps)
			percent := func(sum float64) float64 { return 100 * math.Sqrt(sum/float64(revaluations)) }
			for i, e := range errors {
				// A variance falls in inverse proportion to the panels' contracts.
				fmt.Printf("  %-18s standard error %.4f / %.4f%%, by strata %.4f / %.4f%%, contracts for the error of frozen weights %.2f / %.2f\n", names[i],
					percent(e.byPanels[0]), percent(e.byPanels[1]), percent(e.byStrata[0]), percent(e.byStrata[1]),
					e.byStrata[0]/errors[1].byStrata[0], e.byStrata[1]/errors[1].byStrata[1])
			}
		})
	}
}
