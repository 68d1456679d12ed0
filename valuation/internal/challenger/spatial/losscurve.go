package spatial

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

const (
	realisationCount = 40_000
	endPointCount    = 100
)

// realisations are the paper's one-year growths of the index, up to a common factor. They are
// evenly spread quantiles, since random ones would add an error that the paper's comparison cancels.
type realisations struct {
	growths, endPoints []float64
	shocks             []scenario.Shock // at the end points
}

func newRealisations(book *model.Book) *realisations {
	const leastVolatility = 1e-6 // keeps the end points apart
	r, volatility := &realisations{}, max(book.Indices[0].RealWorld.Volatility, leastVolatility)
	for i := range realisationCount {
		r.growths = append(r.growths, math.Exp(volatility*distuv.UnitNormal.Quantile((float64(i)+0.5)/realisationCount)))
	}
	r.endPoints = floats.Span(make([]float64, endPointCount), r.growths[0], r.growths[realisationCount-1])
	for _, growth := range r.endPoints {
		r.shocks = append(r.shocks, scenario.Shock{Indices: []float64{math.Log(growth) / volatility}})
	}
	return r
}

// scr joins the losses at the end points by straight lines, and returns their quantile.
func (r *realisations) scr(curve []challenger.Point) (float64, error) {
	var line interp.PiecewiseLinear
	losses := make([]float64, realisationCount)
	for i, point := range curve {
		losses[i] = point.Y
	}
	if err := line.Fit(r.endPoints, losses[:endPointCount]); err != nil {
		return 0, err
	}
	for i, growth := range r.growths {
		losses[i] = line.Predict(growth)
	}
	slices.Sort(losses)
	return losses[int(math.Round(realisationCount*capital.QuantileConfidence))-1], nil
}

// lossCurve takes a learner that knows today's liabilities through the end points, given each
// contract's loss at each. It goes outwards from an unmoved index, so that every step is small.
func (r *realisations) lossCurve(ctx context.Context, today *learner, liabilities []float64, losses *mat.Dense) ([]challenger.Point, error) {
	curve, liability := make([]challenger.Point, endPointCount), today.total(liabilities)
	middle, _ := slices.BinarySearch(r.endPoints, 1)
	for _, way := range []struct{ from, step int }{{middle - 1, -1}, {middle, 1}} {
		l := *today
		for i := way.from; i >= 0 && i < endPointCount; i += way.step {
			values := mat.Col(nil, i, losses)
			floats.Add(values, liabilities)
			if err := l.fit(ctx, values); err != nil {
				return nil, err
			}
			curve[i] = challenger.Point{X: r.shocks[i].Indices[0], Y: l.total(values) - liability}
		}
		today.tally = l.tally
	}
	return curve, nil
}
