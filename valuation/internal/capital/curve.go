package capital

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// curveDraws are dense in both tails, since a ratchet can lose in either. Two
// lie on the quantiles themselves, so the SCR of a monotone loss is exact.
var curveDraws = []float64{-4, -3.15, -quantileDraw, -2.1, -1, 0, 1, 2.1, quantileDraw, 3.15, 4}

var quantileDraw = distuv.UnitNormal.Quantile(QuantileConfidence)

// Curve is the method for a book whose only risk is one index: a spline
// through the losses along that index's draw.
type Curve struct{}

// Shocks returns the scenarios whose losses Figures needs.
func (Curve) Shocks() []scenario.Shock {
	var shocks []scenario.Shock
	for _, draw := range curveDraws {
		shocks = append(shocks, scenario.Shock{Indices: []float64{draw}})
	}
	return shocks
}

// Tails returns the places of a shock that lowers the market and of one that raises it.
func (Curve) Tails() (low, high int) { return 2, len(curveDraws) - 3 }

// Figures returns the SCR and the expected shortfall.
func (Curve) Figures(losses estimate.Estimate) estimate.Estimate { return losses.Map(curveFigures) }

// spline joins the losses. Beyond the last draws it goes on straight.
func spline(losses []float64) func(draw float64) float64 {
	var cubic interp.NotAKnotCubic
	if err := cubic.Fit(curveDraws, losses); err != nil {
		return func(float64) float64 { return math.NaN() }
	}
	return func(draw float64) float64 {
		inside := min(max(draw, curveDraws[0]), curveDraws[len(curveDraws)-1])
		return cubic.Predict(inside) + cubic.PredictDerivative(inside)*(draw-inside)
	}
}

func newLossCurve(lossAt func(draw float64) float64) lossCurve {
	curve := make(lossCurve, len(normalCells().edges))
	for i, draw := range normalCells().edges {
		curve[i] = lossAt(draw)
	}
	return curve
}

func curveFigures(losses []float64) []float64 {
	curve := newLossCurve(spline(losses))
	threshold := curve.quantile(ShortfallConfidence)
	_, excess := curve.tail(threshold)
	return []float64{
		SCR:               curve.quantile(QuantileConfidence),
		ExpectedShortfall: threshold + excess/(1-ShortfallConfidence),
	}
}

type cells struct{ edges, probabilities []float64 }

var normalCells = sync.OnceValue(func() cells {
	// Edges fall on the two quantiles, and reach out to six standard deviations.
	const count = 2 * 7 * 43
	reach := quantileDraw * 7 / 3
	c := cells{edges: []float64{-reach}}
	for i := 1; i <= count; i++ {
		edge := reach * (2*float64(i)/count - 1)
		c.probabilities = append(c.probabilities, distuv.UnitNormal.CDF(edge)-distuv.UnitNormal.CDF(c.edges[i-1]))
		c.edges = append(c.edges, edge)
	}
	return c
})

// lossCurve is the loss at the cells' edges. Within a cell it is taken as uniform.
type lossCurve []float64

// tail returns the probability that the loss exceeds a level, and the expected excess.
func (c lossCurve) tail(level float64) (probability, excess float64) {
	for i, p := range normalCells().probabilities {
		low, high := c[i], c[i+1]
		if low > high {
			low, high = high, low
		}
		if high <= level {
			continue
		}
		if low < level {
			p *= (high - level) / (high - low)
			low = level
		}
		probability += p
		excess += p * ((low+high)/2 - level)
	}
	return probability, excess
}

func (c lossCurve) quantile(confidence float64) float64 {
	low, high := slices.Min(c), slices.Max(c)
	for range 36 {
		middle := (low + high) / 2
		if probability, _ := c.tail(middle); probability > 1-confidence {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
