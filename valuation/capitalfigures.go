package valuation

import (
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/hedge"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// capitalLosses are those under a method's own shocks, its stresses, and the shocks that a hedge adds.
type capitalLosses struct{ own, stresses, net estimate.Estimate }

// netOf returns the zero Net unless the desk has holdings, and all are known.
func netOf(book *Book, market Market, resolved scenario.Market, method capital.Method) capital.Net {
	amounts, areKnown := positionsAt(book, market, resolved)
	if !areKnown || len(book.Hedges) == 0 && !slices.ContainsFunc(book.Indices, func(index Index) bool { return len(model.PositionSymbols(&index)) > 0 }) {
		return capital.Net{}
	}
	yields, _ := scenario.NewYields(book, resolved) // resolve has tried it
	held := capital.Hedge{Indices: book.Indices, Amounts: amounts, Bond: math.Exp(-yields.RateTimesTime(1))}
	if units := unitsAt(book, market); slices.ContainsFunc(units, func(units float64) bool { return units != 0 }) {
		held.Instruments = hedge.NewPricer(book).YearGain(resolved, units)
	}
	return method.Net(held)
}

func (c *Capital) judge(size float64) {
	c.SCRScale = scaleOf(c.SCR, 0, measure.NegligibleValue*size)
	c.SCRError = relativeError(c.SCR, c.SCRScale)
}

func newCapital(book *Book, size float64, method capital.Method, net capital.Net, losses capitalLosses, validation *ProxyValidation) *Capital {
	figures, breakdown := method.Figures(losses.own), method.Breakdown(losses.own, losses.stresses)
	c := &Capital{
		SCR: figureAt(figures, capital.SCR), ExpectedShortfall: figureAt(figures, capital.ExpectedShortfall),
		CentralLoss: figureAt(breakdown, capital.CentralLoss), Diversification: figureAt(breakdown, capital.Diversification),
	}
	c.judge(size)
	// The book has passed its checks, and this is one of them.
	space, _ := capital.NewSpace(book)
	for source, name := range space.Names {
		c.Standalone = append(c.Standalone, StandaloneSCR{name, figureAt(breakdown, capital.FirstStandalone+source)})
	}
	if net.SCR != nil {
		c.NetSCR = new(figureAt(net.SCR(losses.own, losses.net), 0))
	}
	if validation != nil {
		c.Proxy = new(*validation)
	}
	return c
}
