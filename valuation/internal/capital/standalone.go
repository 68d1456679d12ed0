package capital

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// The places in a breakdown. A source's stand-alone SCR is how far the quantile of the loss lies
// above the central loss when that source alone varies. Measured from zero, each would count the year's drift again.
const (
	CentralLoss     = iota // with every draw at zero
	Diversification        // the central loss and the stand-alone SCRs, less the SCR
	FirstStandalone
)

// Stresses returns nothing: the curve's own shocks are enough.
func (Curve) Stresses() []scenario.Shock { return nil }

// Breakdown gives the one index all of the SCR.
func (Curve) Breakdown(losses, _ estimate.Estimate) estimate.Estimate {
	return losses.Map(func(losses []float64) []float64 {
		central := losses[slices.Index(curveDraws, 0)]
		return []float64{CentralLoss: central, Diversification: 0, FirstStandalone: curveFigures(losses)[SCR] - central}
	})
}

func (s *Space) alongAxis(source int, draw float64) []float64 {
	point := make([]float64, len(s.Names))
	point[source] = draw
	return point
}

// stressPoints returns the centre, and then each source alone at its two quantiles.
func (s *Space) stressPoints() [][]float64 {
	points := [][]float64{s.alongAxis(0, 0)}
	for source := range s.Names {
		points = append(points, s.alongAxis(source, -quantileDraw), s.alongAxis(source, quantileDraw))
	}
	return points
}

// Stresses returns the scenarios whose losses Breakdown needs.
func (p *Proxy) Stresses() []scenario.Shock { return p.space.Shocks(p.space.stressPoints()) }

// Breakdown takes each source's worse stress. The polynomial adds what the other tail
// or a hump contributes to the quantile, which is nothing if the loss is monotone.
func (p *Proxy) Breakdown(losses, stresses estimate.Estimate) estimate.Estimate {
	beyondStress := make([]float64, len(p.space.Names))
	for source := range beyondStress {
		at := func(draw float64) float64 { return p.at(p.space.alongAxis(source, min(max(draw, -4), 4))) }
		beyondStress[source] = newLossCurve(at).quantile(QuantileConfidence) - max(at(-quantileDraw), at(quantileDraw))
	}
	return estimate.Join(stresses, p.Figures(losses).Pick(SCR)).Map(func(values []float64) []float64 {
		parts := []float64{CentralLoss: values[0], Diversification: 0}
		for source, beyond := range beyondStress {
			parts = append(parts, max(values[1+2*source], values[2+2*source])+beyond-values[0])
		}
		parts[Diversification] = floats.Sum(parts) - values[len(values)-1]
		return parts
	})
}
