package capital

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Hedge is holdings that are kept for the year. Those of the indices are financed at the one-year rate.
type Hedge struct {
	Indices []model.Index
	Amounts []float64 // today's worth of each holding
	Bond    float64   // the price of one in a year

	// Instruments, if set, returns the gain of all other holdings.
	Instruments func(*scenario.Shock) float64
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
	var gains lossCurve // on every cell, since an option's has a kink that no spline follows
	if h.Instruments != nil {
		gains = newLossCurve(func(draw float64) float64 { return h.Instruments(&scenario.Shock{Indices: []float64{draw}}) })
	}
	return Net{SCR: func(losses, _ estimate.Estimate) estimate.Estimate {
		return losses.Map(func(losses []float64) []float64 {
			net := slices.Clone(losses)
			for i := range net {
				net[i] -= h.gain(curveDraws[i:])
			}
			curve := newLossCurve(spline(net))
			floats.Sub(curve[:len(gains)], gains)
			return []float64{curve.quantile(QuantileConfidence)}
		})
	}}
}

// Net ranks the scenarios again, by the polynomial less the hedge's gain.
func (p *Proxy) Net(h Hedge) Net {
	if h.Instruments == nil && !slices.ContainsFunc(h.Amounts, func(amount float64) bool { return amount != 0 }) {
		// A second estimate of the same SCR would differ from it by noise.
		return Net{SCR: func(losses, _ estimate.Estimate) estimate.Estimate { return p.Figures(losses).Pick(SCR) }}
	}
	figures, worst := p.fitter.run(func(point []float64) float64 {
		loss := p.at(point) - h.gain(point)
		if h.Instruments != nil {
			loss -= h.Instruments(&p.space.Shocks([][]float64{point})[0])
		}
		return loss
	})
	nodes := chooseNodes(worst)[:quantileNodes]
	return Net{Shocks: p.space.Shocks(nodes), SCR: func(_, direct estimate.Estimate) estimate.Estimate {
		return figures.Pick(SCR).Plus(meanMiss(p.at, nodes, direct))
	}}
}
