package hedge

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// YearGain returns what some holdings gain in a real-world year, in today's money. A future or
// an option that would expire sooner counts as one for the year, since the desk would roll it.
func (p *Pricer) YearGain(market scenario.Market, units []float64) func(*scenario.Shock) float64 {
	yields, _ := scenario.NewYields(p.book, market)
	bond := func(years float64) float64 { return math.Exp(-yields.RateTimesTime(years)) }
	var held []holding
	for i := range p.book.Hedges {
		h := &p.book.Hedges[i]
		if h.Kind == model.Swap || units[i] == 0 {
			continue
		}
		index, years := &p.book.Indices[h.Index], max(h.TermYears, 1)
		today, first := deviation(h, market, years), deviation(h, market, 1)
		next := holding{
			Hedge: h, points: units[i] * h.Multiplier, yearsLeft: years - 1, bond: bond(years), deviationLeft: math.Sqrt(max(today*today-first*first, 0)),
			forward: index.Close * market.Moves[h.Index] * math.Exp(-index.DividendYield*years) / bond(years),
		}
		next.price = next.bond * Black(side(h), next.forward, h.Strike, today)
		held = append(held, next)
	}
	ofSwaps, firstBond := p.swapsGain(market, units), bond(1)
	return func(shock *scenario.Shock) float64 {
		rateShift, volatilityFactor := scenario.MarketStress(p.book, shock)
		gain := ofSwaps(shock.Rates)
		for _, h := range held {
			accrued := rateShift * h.yearsLeft
			forward := h.forward * firstBond * math.Exp(accrued+scenario.FirstYearLogReturn(p.book.Indices[h.Index].RealWorld, shock.Indices[h.Index]))
			if h.Kind == model.Future {
				gain += h.points * firstBond * (forward - h.forward)
			} else {
				gain += h.points * (h.bond*math.Exp(-accrued)*Black(side(h.Hedge), forward, h.Strike, volatilityFactor*h.deviationLeft) - h.price)
			}
		}
		return gain
	}
}

// holding is a future or an option as it is today, with what will be left of it in a year.
type holding struct {
	*model.Hedge
	points, forward, bond, price float64
	yearsLeft, deviationLeft     float64
}

// swapsGain returns the swaps' gain by the draw of the rates. A spline spares each scenario their many payments.
func (p *Pricer) swapsGain(market scenario.Market, units []float64) func(draw float64) float64 {
	const widestDraw, knots = 7, 113
	bonds, _ := p.bonds(market)
	worth := make([]float64, len(p.dates))
	for i, h := range p.book.Hedges {
		for _, due := range p.payments[i] {
			worth[due.date] += units[i] * h.Multiplier * due.amount * bonds[due.date]
		}
	}
	draws, gains := floats.Span(make([]float64, knots), -widestDraw, widestDraw), make([]float64, knots)
	for i, draw := range draws {
		rateShift, _ := scenario.MarketStress(p.book, &scenario.Shock{Rates: draw})
		for date, years := range p.dates {
			gains[i] += worth[date] * math.Expm1(-rateShift*max(years-1, 0))
		}
	}
	var spline interp.AkimaSpline
	_ = spline.Fit(draws, gains) // which cannot fail
	return spline.Predict
}
