// Package yield makes a curve of discount factors from the rates that desks quote.
package yield

import (
	"fmt"
	"math"

	"github.com/intraval/intraval/valuation/internal/model"
)

// Payment is an amount after so many years.
type Payment struct{ Years, Amount float64 }

// AppendBond appends, in order, what a bond with a face value of one pays. Its first period may be short.
func AppendBond(payments []Payment, termYears, rate float64, perYear int) []Payment {
	const roundingPeriods = 1e-9
	before := 0.0
	for left := max(math.Ceil(termYears*float64(perYear)-roundingPeriods), 1) - 1; left >= 0; left-- {
		years := termYears - left/float64(perYear)
		payments, before = append(payments, Payment{years, rate * (years - before)}), years
	}
	payments[len(payments)-1].Amount++
	return payments
}

// Instruments has, for each tenor, payments that are worth one.
type Instruments [][]Payment

// InstrumentsOf takes quotes at rising tenors above zero.
func InstrumentsOf(rules *model.YieldCurve, tenorsYears, quotes []float64) Instruments {
	all := make(Instruments, len(quotes))
	for i, years := range tenorsYears {
		if rules.Quotes == model.ParQuotes {
			all[i] = AppendBond(make([]Payment, 0, int(years)*rules.PaymentsPerYear+rules.PaymentsPerYear), years, quotes[i]+rules.Spread, rules.PaymentsPerYear)
		} else {
			all[i] = []Payment{{years, math.Exp(ZeroRate(rules, quotes[i]) * years)}}
		}
	}
	return all
}

// ZeroRate compounds a quote of a zero rate continuously.
func ZeroRate(rules *model.YieldCurve, quote float64) float64 {
	if quote += rules.Spread; rules.Quotes == model.AnnualQuotes {
		return math.Log1p(quote)
	}
	return quote
}

// Bootstrap returns the zero rate at each tenor, for a curve on which rate × time is straight between them.
func (all Instruments) Bootstrap() ([]float64, error) {
	const maxIterations, precision = 50, 1e-13
	rates, years, accrued := make([]float64, len(all)), make([]float64, 1, 1+len(all)), make([]float64, 1, 1+len(all))
	for i, payments := range all {
		tenor, known, knot := payments[len(payments)-1].Years, 0.0, 0
		for ; payments[0].Years <= years[i]; payments = payments[1:] {
			for years[knot+1] < payments[0].Years {
				knot++
			}
			share := (payments[0].Years - years[knot]) / (years[knot+1] - years[knot])
			known += payments[0].Amount * math.Exp(-accrued[knot]-share*(accrued[knot+1]-accrued[knot]))
		}
		// Newton's method finds the forward rate since the last tenor.
		forward, step := rates[max(i-1, 0)], math.Inf(1)
		for range maxIterations {
			value, slope := known-1, 0.0
			for _, p := range payments {
				worth := p.Amount * math.Exp(-accrued[i]-forward*(p.Years-years[i]))
				value, slope = value+worth, slope+worth*(p.Years-years[i])
			}
			step = value / slope
			if forward += step; math.Abs(step) < precision {
				break
			}
		}
		years, accrued = append(years, tenor), append(accrued, accrued[i]+forward*(tenor-years[i]))
		rates[i] = accrued[i+1] / tenor
		if isFound := math.Abs(step) < 1e4*precision && math.Abs(rates[i]) <= 1; !isFound {
			return nil, fmt.Errorf("no curve fits the quote at the tenor %g, given those before it", tenor)
		}
	}
	return rates, nil
}
