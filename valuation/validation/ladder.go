package validation

import (
	"fmt"
	"slices"

	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

type rung struct {
	name string
	move scenario.Move
	// A large move is allowed a multiple of the book's tolerances.
	large bool
}

var ladder = []rung{
	{"close", scenario.Move{}, false},
	{"equity -5%", scenario.Move{Index: -0.05}, false},
	{"equity +5%", scenario.Move{Index: 0.05}, false},
	{"equity -20%", scenario.Move{Index: -0.2}, true},
	{"equity +20%", scenario.Move{Index: 0.2}, true},
	{"volatility -3 points", scenario.Move{Volatility: -0.03}, false},
	{"volatility +10 points", scenario.Move{Volatility: 0.1}, true},
	{"rates +25 bp", scenario.Move{Rates: 0.0025}, false},
	{"rates -100 bp", scenario.Move{Rates: -0.01}, true},
	{"crash", scenario.Move{Index: -0.2, Volatility: 0.1, Rates: -0.01}, true},
}

// tolerances are by measure.
func (r rung) tolerances(t valuation.Tolerance) []float64 {
	if r.large {
		return []float64{3 * t.Liability, 2.5 * t.Delta, 2 * t.SCR}
	}
	return []float64{t.Liability, t.Delta, t.SCR}
}

// fullyQuoted returns a copy of a book in which every index and curve point
// follows a symbol of its own, and the means to quote any market to it.
func fullyQuoted(original *valuation.Book) (*valuation.Book, func(scenario.Market) valuation.Market) {
	book := *original
	follow := func(curve valuation.Curve, name string) valuation.Curve {
		curve = slices.Clone(curve)
		for i := range curve {
			curve[i].Symbol, curve[i].Scale = fmt.Sprint(name, " point ", i), 1
		}
		return curve
	}
	book.Rates, book.Indices = follow(book.Rates, "rates"), slices.Clone(book.Indices)
	for i := range book.Indices {
		index := &book.Indices[i]
		index.Symbol, index.PositionSymbol = fmt.Sprint("index ", i), ""
		index.Volatility = follow(index.Volatility, index.Symbol)
	}
	return &book, func(market scenario.Market) valuation.Market {
		quotes := map[string]float64{}
		quote := func(points valuation.Curve, curve scenario.Curve) {
			for i, point := range points {
				quotes[point.Symbol] = curve.Values[i]
			}
		}
		quote(book.Rates, market.Rates)
		for i, index := range book.Indices {
			quotes[index.Symbol] = index.Close * market.Moves[i]
			quote(index.Volatility, market.Volatilities[i])
		}
		return valuation.Market{Quotes: quotes}
	}
}
