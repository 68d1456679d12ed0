package valuation

import (
	"fmt"

	"github.com/intraval/intraval/valuation/internal/scenario"
)

const maxPaymentsPerYear = 12

// CheckRates reports why a book's rates give no curve at its close, if they do not.
func CheckRates(book *Book) error {
	var c checker
	rules := book.YieldCurve
	if c.curve("rate", book.Rates, -1, 1); rules == nil || c.err != nil {
		return c.err
	}
	c.require(rules.Quotes <= ParQuotes, "unknown kind of quotes")
	c.within("the curve's spread", rules.Spread, -0.5, 0.5)
	if rules.Quotes == ParQuotes {
		c.within("the curve's payments a year", float64(rules.PaymentsPerYear), 1, maxPaymentsPerYear)
	}
	if rules.Quotes == ParQuotes || rules.SmithWilson != nil {
		c.require(book.Rates[0].TenorYears > 0, "par quotes and Smith–Wilson need a tenor for each rate")
		c.within("the last tenor", book.Rates[len(book.Rates)-1].TenorYears, 0, 200)
	}
	if method := rules.SmithWilson; method != nil {
		c.within("the ultimate rate", method.UltimateRate, -0.5, 1)
		c.within("alpha", method.Alpha, 0, 2)
	}
	if c.err == nil {
		_, c.err = scenario.NewYields(book, scenario.NewMarket(book, nil))
	}
	return c.err
}

func (c *checker) hedges(book *Book) {
	names := map[string]bool{}
	for _, h := range book.Hedges {
		var own checker
		own.require(h.Name != "" && !names[h.Name], "it needs a name of its own")
		own.require(h.Kind <= Swap, "unknown kind")
		own.within("term", h.TermYears, 1e-6, maxYears)
		own.within("units", h.Units, -maxAmount, maxAmount)
		own.within("multiplier", h.Multiplier, 1/maxAmount, maxAmount)
		own.within("the place of its index", float64(h.Index), 0, float64(len(book.Indices)-1))
		own.within("volatility spread", h.VolatilitySpread, -10, 10)
		switch h.Kind {
		case Call, Put:
			own.within("strike", h.Strike, 1/maxAmount, maxAmount)
		case Swap:
			own.within("fixed rate", h.FixedRate, -1, 1)
			own.within("payments a year", float64(h.PaymentsPerYear), 1, maxPaymentsPerYear)
		}
		if names[h.Name] = true; own.err != nil && c.err == nil {
			c.err = fmt.Errorf("hedge %q: %w", h.Name, own.err)
		}
	}
}
