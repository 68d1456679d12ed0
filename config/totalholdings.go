package config

import (
	"fmt"
	"slices"

	"github.com/intraval/intraval/valuation"
)

// joinHoldings gathers the members' positions and hedges. A position symbol is one holding, however many follow it.
func (f *bookFile) joinHoldings() {
	a, names := agreement{claims: map[string]claim{}}, f.indexNames()
	isNew := func(symbol, holding string) bool {
		thing := "what the position symbol " + symbol + " holds"
		_, counted := a.claims[thing]
		a.claim(thing, holding)
		return !counted
	}
	var owners []string // of the hedges
	for place, member := range f.Members {
		a.book, a.key = member, f.total.members[place].key
		for _, own := range member.Indices {
			index := &f.Indices[slices.Index(names, own.Name)]
			for _, symbol := range append([]string{own.PositionSymbol}, own.OtherPositionSymbols...) {
				switch {
				case symbol == "" || !isNew(symbol, "the index "+own.Name):
				case index.PositionSymbol == "":
					index.PositionSymbol = symbol
				default:
					index.OtherPositionSymbols = append(index.OtherPositionSymbols, symbol)
				}
			}
		}
		for _, h := range member.Hedges {
			if h.Adjustable = false; h.Kind != valuation.Swap {
				h.Index = slices.Index(names, member.Indices[h.Index].Name)
			}
			if h.PositionSymbol == "" || isNew(h.PositionSymbol, describeHedge(h, names)) {
				f.Hedges, owners = append(f.Hedges, h), append(owners, member.Name)
			}
		}
		for _, factor := range sharedFactors {
			if other := f.memberWithFactor(factor); other != nil && len(member.Hedges) > 0 && member.factor(factor) == nil {
				a.key.Fail("%s has the capital factor %s, and %s has hedges but not that factor, so they would be shocked and its liabilities not: give it the factor too",
					other.Name, factor, member.Name)
			}
		}
	}
	f.nameHedgesApart(owners)
	if len(f.Hedges) > maxHedges {
		f.total.list.Fail("these books have %d hedges between them, and the limit is %d", len(f.Hedges), maxHedges)
	} else {
		f.checkHedgeBytes(f.total.list)
	}
}

func (f *bookFile) nameHedgesApart(owners []string) {
	uses, taken := map[string]int{}, map[string]string{}
	for _, h := range f.Hedges {
		uses[h.Name]++
	}
	for i := range f.Hedges {
		h := &f.Hedges[i]
		if uses[h.Name] > 1 {
			h.Name = owners[i] + "/" + h.Name
		}
		if other, found := taken[h.Name]; found {
			f.total.list.Fail("a hedge of %s and one of %s would both be named %s: rename one", other, owners[i], h.Name)
		}
		taken[h.Name] = owners[i]
	}
}

// describeHedge writes all that a hedge's value depends on, as a book file would.
func describeHedge(h valuation.Hedge, indices []string) string {
	text := fmt.Sprintf("{kind: %s, term: %g, units: %g, multiplier: %g", wordFor(h.Kind, hedgeKinds), h.TermYears, h.Units, h.Multiplier)
	switch h.Kind {
	case valuation.Swap:
		return text + fmt.Sprintf(", fixed_rate: %g, payments_per_year: %d}", h.FixedRate, h.PaymentsPerYear)
	case valuation.Future:
		return text + fmt.Sprintf(", index: %s}", indices[h.Index])
	default:
		return text + fmt.Sprintf(", index: %s, strike: %g, volatility_spread: %g}", indices[h.Index], h.Strike, h.VolatilitySpread)
	}
}
