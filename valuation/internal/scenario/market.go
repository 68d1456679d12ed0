// Package scenario turns quotes into a market, a market into the moments and
// discounts of each step, and Sobol points into correlated paths.
package scenario

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/model"
)

// Market is a book's indices and curves at some quotes.
type Market struct {
	Moves        []float64 // each index's level over its close
	Volatilities []Curve
	Rates        Curve // as quoted; see NewYields
	// Alpha is Smith and Wilson's, which a bump of the rates keeps.
	Alpha float64
}

// Curve is values at rising tenors.
type Curve struct {
	TenorsYears, Values []float64
}

// NewMarket applies raw quotes, by symbol, to a book.
func NewMarket(book *model.Book, quotes map[string]float64) Market {
	m := Market{Rates: newCurve(book.Rates, quotes)}
	m.Alpha = alphaOf(book.YieldCurve, m.Rates)
	for _, index := range book.Indices {
		move := 1.0
		if level, quoted := quotes[index.Symbol]; quoted {
			move = level / index.Close
		}
		m.Moves = append(m.Moves, move)
		m.Volatilities = append(m.Volatilities, newCurve(index.Volatility, quotes))
	}
	return m
}

func newCurve(points model.Curve, quotes map[string]float64) Curve {
	var curve Curve
	for _, point := range points {
		if quote, quoted := quotes[point.Symbol]; quoted && point.Symbol != "" {
			point.Value = quote * point.Scale
		}
		curve.TenorsYears = append(curve.TenorsYears, point.TenorYears)
		curve.Values = append(curve.Values, point.Value)
	}
	return curve
}

// Equal reports whether two markets of one book are the same.
func (m Market) Equal(other Market) bool {
	same := func(a, b Curve) bool { return slices.Equal(a.Values, b.Values) }
	return slices.Equal(m.Moves, other.Moves) && same(m.Rates, other.Rates) &&
		slices.EqualFunc(m.Volatilities, other.Volatilities, same)
}

// SameShape reports whether two markets have the same indices and tenors.
func (m Market) SameShape(other Market) bool {
	same := func(a, b Curve) bool {
		return len(a.Values) == len(b.Values) && slices.Equal(a.TenorsYears, b.TenorsYears)
	}
	return len(m.Moves) == len(other.Moves) && same(m.Rates, other.Rates) && slices.EqualFunc(m.Volatilities, other.Volatilities, same)
}

// Within reports whether no index, volatility or rate differs from another market's by more than a move.
func (m Market) Within(other Market, limit Move) bool {
	near := func(limit float64) func(a, b Curve) bool {
		return func(a, b Curve) bool { return floats.Distance(a.Values, b.Values, math.Inf(1)) <= limit }
	}
	return slices.EqualFunc(m.Moves, other.Moves, func(a, b float64) bool { return math.Abs(a/b-1) <= limit.Index }) &&
		slices.EqualFunc(m.Volatilities, other.Volatilities, near(limit.Volatility)) && near(limit.Rates)(m.Rates, other.Rates)
}

// Move is a change of the whole market.
type Move struct {
	Index      float64 // relative, in every index
	Volatility float64 // added to every curve; to one below 15% in proportion
	Rates      float64
}

// After returns the market after a move.
func (m Market) After(move Move) Market {
	m = m.WithRates(move.Rates)
	for index, curve := range m.Volatilities {
		m = m.WithMove(index, 1+move.Index).WithVolatility(index, move.Volatility*min(slices.Min(curve.Values)/0.15, 1))
	}
	return m
}

// WithMove returns the market with one index multiplied by factor.
func (m Market) WithMove(index int, factor float64) Market {
	m.Moves = slices.Clone(m.Moves)
	m.Moves[index] *= factor
	return m
}

// WithVolatility returns the market with one index's whole volatility curve shifted.
func (m Market) WithVolatility(index int, shift float64) Market {
	m.Volatilities = slices.Clone(m.Volatilities)
	m.Volatilities[index] = m.Volatilities[index].shifted(0, len(m.Volatilities[index].Values), shift)
	return m
}

// WithRates returns the market with all quoted rates shifted.
func (m Market) WithRates(shift float64) Market {
	m.Rates = m.Rates.shifted(0, len(m.Rates.Values), shift)
	return m
}

// WithKeyRate returns the market with the quoted rate of one tenor shifted.
func (m Market) WithKeyRate(point int, shift float64) Market {
	m.Rates = m.Rates.shifted(point, point+1, shift)
	return m
}

func (c Curve) shifted(start, end int, shift float64) Curve {
	c.Values = slices.Clone(c.Values)
	for i := start; i < end; i++ {
		c.Values[i] += shift
	}
	return c
}

// RateTimesTime returns the log of what one grows to in so many years.
func (c Curve) RateTimesTime(years float64) float64 {
	return c.accrued(years, func(rate float64) float64 { return rate })
}

// TotalVariance returns the variance of a log return over so many years.
func (c Curve) TotalVariance(years float64) float64 {
	return c.accrued(years, func(volatility float64) float64 { return volatility * volatility })
}

// accrued interpolates perYear × time linearly, and holds the curve flat outside its tenors.
func (c Curve) accrued(years float64, perYear func(value float64) float64) float64 {
	after := sort.SearchFloat64s(c.TenorsYears, years)
	if after == 0 || after == len(c.Values) {
		return perYear(c.Values[max(after-1, 0)]) * years
	}
	from, to := c.TenorsYears[after-1], c.TenorsYears[after]
	low, high := perYear(c.Values[after-1])*from, perYear(c.Values[after])*to
	return low + (high-low)*(years-from)/(to-from)
}
