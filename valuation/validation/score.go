package validation

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/measure"
)

func (e *Errors) byMeasure() [challenger.Measures]**float64 {
	return [...]**float64{&e.Liability, &e.Delta, &e.SCR}
}

// score compares an answer with the reference.
func (m *Method) score(p *challenger.Problem, a *challenger.Answer, reference *challenger.Reference) {
	m.Notes, m.TrainingCurve, m.LossCurve = a.Notes, finitePoints(a.TrainingCurve), finitePoints(a.LossCurve)
	for place := range p.Markets {
		errors := MarketErrors{Market: ladder[place].name}
		for kind, slot := range errors.byMeasure() {
			column := challenger.Column(place, challenger.Measure(kind))
			if math.IsNaN(a.Totals[column]) {
				continue
			}
			*slot = new((a.Totals[column] - reference.Totals[column]) / reference.Scales[column])
			if worst := m.byMeasure()[kind]; *worst == nil || math.Abs(**slot) > math.Abs(**worst) {
				*worst = *slot
			}
		}
		m.Markets = append(m.Markets, errors)
	}
	if a.Contracts != nil {
		m.LiabilityFit, m.DeltaFit = fit(p, a, reference, challenger.Liability), fit(p, a, reference, challenger.Delta)
	}
	if m.LiabilityFit != nil {
		m.Segments = segmentErrors(p, a, reference)
	}
}

// finitePoints leaves out what JSON cannot hold.
func finitePoints(curve []Point) []Point {
	return slices.DeleteFunc(slices.Clone(curve), func(p Point) bool { return !isFinite(p.X + p.Y) })
}

// fit takes each market's variance about its own mean, so that R² gives no credit for the ladder itself.
func fit(p *challenger.Problem, a *challenger.Answer, reference *challenger.Reference, m challenger.Measure) *Fit {
	const plotted, roundingNoise = 400, 1e-12
	f, count := &Fit{}, float64(len(p.Valued)*len(p.Markets))
	squares, variance, meanSquare, truths := 0.0, 0.0, 0.0, make([]float64, len(p.Valued))
	for place := range p.Markets {
		column := challenger.Column(place, m)
		for i, c := range p.Valued {
			truths[i] = reference.Contracts.At(int(c), column)
			miss := a.Contracts.At(int(c), column) - truths[i]
			squares, meanSquare = squares+miss*miss, meanSquare+truths[i]*truths[i]/count
		}
		variance += stat.PopVariance(truths, nil) / float64(len(p.Markets))
	}
	if f.RMSE = math.Sqrt(squares / count); !isFinite(f.RMSE) {
		return nil
	}
	if r2 := 1 - squares/count/variance; variance > roundingNoise*meanSquare && isFinite(r2) {
		f.R2 = &r2
	}
	for i := range min(plotted, int(count)) {
		c, column := int(p.Valued[i*len(p.Valued)/min(plotted, int(count))]), challenger.Column(i%len(p.Markets), m)
		f.Sample = append(f.Sample, Point{X: reference.Contracts.At(c, column), Y: a.Contracts.At(c, column)})
	}
	return f
}

func segmentErrors(p *challenger.Problem, a *challenger.Answer, reference *challenger.Reference) []SegmentError {
	errors := make([]SegmentError, len(p.SegmentNames))
	for place := range p.Markets {
		column := challenger.Column(place, challenger.Liability)
		sums := make([]struct{ miss, truth, gross, size float64 }, len(errors))
		for _, c := range p.Valued {
			sum, truth := &sums[p.Segments[c]], reference.Contracts.At(int(c), column)
			sum.miss += a.Contracts.At(int(c), column) - truth
			sum.truth, sum.gross, sum.size = sum.truth+truth, sum.gross+math.Abs(truth), sum.size+p.Sizes[c]
		}
		for segment, sum := range sums {
			errors[segment].Segment = p.SegmentNames[segment]
			if share := sum.miss / challenger.Scale(sum.truth, sum.gross, measure.NegligibleValue*sum.size); math.Abs(share) > math.Abs(errors[segment].Liability) {
				errors[segment].Liability = share
			}
		}
	}
	slices.SortFunc(errors, func(a, b SegmentError) int { return cmp.Compare(a.Segment, b.Segment) })
	return slices.DeleteFunc(errors, func(e SegmentError) bool { return e.Segment == "" })
}

// describe restates the reference for the report.
func describe(r *challenger.Reference) (described Reference) {
	for place, rung := range ladder {
		figure := func(m challenger.Measure) Figure {
			return Figure{r.Totals[challenger.Column(place, m)], r.StdErrors[challenger.Column(place, m)]}
		}
		described.Markets = append(described.Markets, Market{
			rung.name, rung.move.Index, rung.move.Volatility, rung.move.Rates,
			figure(challenger.Liability), figure(challenger.Delta), figure(challenger.SCR),
		})
	}
	for tenths := -35; tenths <= 35; tenths++ {
		described.LossCurve = append(described.LossCurve, Point{X: float64(tenths) / 10, Y: r.Shape.Along(float64(tenths) / 10)})
	}
	const bins = 50
	losses := r.Shape.Sample
	low, width := losses[0], (losses[len(losses)-1]-losses[0])/bins
	for bin := range bins {
		described.LossDensity = append(described.LossDensity, Point{X: low + (float64(bin)+0.5)*width})
	}
	for _, loss := range losses {
		described.LossDensity[min(int((loss-low)/max(width, math.SmallestNonzeroFloat64)), bins-1)].Y += 1 / float64(len(losses))
	}
	return described
}
