package scenario

import (
	"math"

	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/yield"
)

// Yields is a whole curve of interest.
type Yields interface {
	// RateTimesTime returns the log of what one grows to in so many years.
	RateTimesTime(years float64) float64
}

// NewYields builds the curve of a market's rates. If they give none, it returns one of NaNs, and why.
func NewYields(book *model.Book, market Market) (_ Yields, err error) {
	rules, quotes := book.YieldCurve, market.Rates
	zeros := Curve{TenorsYears: quotes.TenorsYears}
	switch {
	case rules == nil:
		return quotes, nil
	case rules.SmithWilson != nil:
		var fitted *yield.Wilson
		fitter := wilsonFitter(rules, quotes)
		if market.Alpha == 0 { // NewMarket found none
			_, err = fitter.Alpha()
		} else if fitted, err = fitter.Fit(market.Alpha); err == nil {
			return fitted, nil
		}
	case rules.Quotes == model.ParQuotes:
		zeros.Values, err = yield.InstrumentsOf(rules, quotes.TenorsYears, quotes.Values).Bootstrap()
	default:
		for _, quote := range quotes.Values {
			zeros.Values = append(zeros.Values, yield.ZeroRate(rules, quote))
		}
	}
	if zeros.Values == nil {
		return Curve{[]float64{0}, []float64{math.NaN()}}, err
	}
	return zeros, nil
}

func wilsonFitter(rules *model.YieldCurve, quotes Curve) *yield.Fitter {
	return yield.InstrumentsOf(rules, quotes.TenorsYears, quotes.Values).Fitter(rules.SmithWilson.UltimateRate)
}

// alphaOf returns zero if the book needs none, or there is none.
func alphaOf(rules *model.YieldCurve, quotes Curve) (alpha float64) {
	if rules == nil || rules.SmithWilson == nil {
		return 0
	}
	if alpha = rules.SmithWilson.Alpha; alpha == 0 {
		alpha, _ = wilsonFitter(rules, quotes).Alpha()
	}
	return alpha
}
