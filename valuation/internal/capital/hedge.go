package capital

import (
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Hedge is holdings of the indices that are kept for the year, and financed at the one-year rate.
type Hedge struct {
	Indices []model.Index
	Amounts []float64 // today's worth of each holding
	Bond    float64   // the price of one in a year
}

// gain is in today's money. The draws begin with those of the indices.
func (h Hedge) gain(draws []float64) (gain float64) {
	for i, amount := range h.Amounts {
		if amount != 0 {
			gain += amount * (h.Bond*math.Exp(scenario.FirstYearLogReturn(h.Indices[i].RealWorld, draws[i])) - 1)
		}
	}
	return gain
}

// Net is how to get the SCR net of a hedge.
type Net struct {
	// Shocks are further scenarios to revalue, since a hedge moves the tail.
	Shocks []scenario.Shock
	// SCR takes the losses under the method's own shocks, and under these.
	SCR func(losses, further estimate.Estimate) estimate.Estimate
}

// Net takes the hedge's gain off the curve.
func (Curve) Net(h Hedge) Net {
	return Net{SCR: func(losses, _ estimate.Estimate) estimate.Estimate {
		return losses.Map(func(losses []float64) []float64 {
			net := slices.Clone(losses)
			for i := range net {
				net[i] -= h.gain(curveDraws[i:])
			}
			return curveFigures(net)
		}).Pick(SCR)
	}}
}

// Net ranks the scenarios again, by the polynomial less the hedge's gain.
func (p *Proxy) Net(h Hedge) Net {
	if !slices.ContainsFunc(h.Amounts, func(amount float64) bool { return amount != 0 }) {
		// A second estimate of the same SCR would differ from it by noise.
		return Net{SCR: func(losses, _ estimate.Estimate) estimate.Estimate { return p.Figures(losses).Pick(SCR) }}
	}
	figures, worst := p.fitter.run(func(point []float64) float64 { return p.Polynomial.At(point) - h.gain(point) })
	nodes := chooseNodes(worst)[:quantileNodes]
	return Net{Shocks: p.space.Shocks(nodes), SCR: func(_, direct estimate.Estimate) estimate.Estimate {
		return figures.Pick(SCR).Plus(p.meanMiss(nodes, direct))
	}}
}
