package config

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/valuation"
)

// sharedFactors move the market, which is one for all books. Each book's lives and lapses are its own.
var sharedFactors = []string{"rates", "volatility"}

// agreement holds what the books so far say of each thing that a total's books must agree on.
type agreement struct {
	claims map[string]claim // by the thing's name in messages
	book   *Book            // that now speaks
	key    yamlfile.Value   // that leads to it
}

type claim struct{ book, value string }

// claim fails if an earlier book says otherwise.
func (a *agreement) claim(thing string, value any) {
	if value == 0.0 {
		value = 0 // never -0
	}
	own := claim{a.book.Name, fmt.Sprint(value)}
	if first, found := a.claims[thing]; !found {
		a.claims[thing] = own
	} else if first.value != own.value {
		a.key.Fail("the books disagree on %s: %s in %s, but %s in %s", thing, first.value, first.book, own.value, own.book)
	}
}

// hearBooks has each of the total's ordinary books make its claims.
func (f *bookFile) hearBooks(claims ...func(*agreement)) {
	a := agreement{claims: map[string]claim{}}
	for i, member := range f.Members {
		a.key = f.total.members[i].key
		for _, a.book = range member.ordinaryBooks() {
			for _, claim := range claims {
				claim(&a)
			}
		}
	}
}

// checkAgreement refuses books that state one market differently. Correlations and holdings are checked as they are joined.
func (f *bookFile) checkAgreement() {
	f.hearBooks((*agreement).claimBasis, (*agreement).claimIndices, (*agreement).claimRates)
}

// MixedDatesError is the error for a total whose books are of different days, as they are while a day's files arrive.
type MixedDatesError struct {
	// Total has only its name, its path and its members, and cannot be valued.
	Total *Book
	cause error
}

func (e *MixedDatesError) Error() string { return e.cause.Error() }

// checkDates comes before the other checks, since books of two days differ in every close as well.
func (f *bookFile) checkDates() error {
	f.hearBooks(func(a *agreement) { a.claim("the date of as_of", a.book.portfolioOptions.Date.Format(time.DateOnly)) })
	if err := f.yaml.Err(); err != nil {
		return &MixedDatesError{Total: f.Book, cause: err}
	}
	return nil
}

func (a *agreement) claimBasis() {
	b := a.book
	a.claim("currency", cmp.Or(b.Currency, "no currency"))
	a.claim("capital.first_year_cash_flows", !b.Capital.OmitFirstYearCashFlows)
	for _, name := range slices.Sorted(maps.Keys(b.Symbols)) {
		a.claim("the kind of the symbol "+name, b.Symbols[name].Kind)
	}
	for _, factor := range b.Capital.Factors {
		a.claim("what "+factor.Name+" is", "a capital factor")
		if slices.Contains(sharedFactors, factor.Name) {
			a.claim("capital.factors."+factor.Name+".volatility", factor.Volatility)
		}
	}
	if b.hasLeeCarterFactor() {
		a.claim("what lee_carter is", "a capital factor")
	}
}

func (b *Book) hasLeeCarterFactor() bool { return b.LeeCarter != nil && b.LeeCarter.Volatility > 0 }

func (a *agreement) claimIndices() {
	for _, index := range a.book.Indices {
		of := " of the index " + index.Name
		a.claim("what "+index.Name+" is", "an index")
		a.claim("the name of the index whose symbol is "+index.Symbol, index.Name)
		a.claim("the symbol"+of, index.Symbol)
		a.claim("the close"+of, index.Close)
		a.claim("the dividend_yield"+of, index.DividendYield)
		a.claim("the real_world drift"+of, index.RealWorld.Drift)
		a.claim("the real_world volatility"+of, index.RealWorld.Volatility)
		a.claimCurve("the volatility"+of, index.Volatility)
	}
}

func (a *agreement) claimRates() {
	a.claimCurve("rates", a.book.Rates)
	a.claim("yield_curve", describeYieldCurve(a.book.YieldCurve))
	if model := a.book.HullWhite; model != nil {
		a.claim("hull_white.mean_reversion", model.MeanReversion)
		a.claim("hull_white.volatility", model.Volatility)
		for i, value := range model.Correlations {
			a.claim("hull_white.correlation."+a.book.Indices[i].Name, value)
		}
	}
}

// claimCurve lets curves with tenors differ in which they have. A point without one stands for all.
func (a *agreement) claimCurve(thing string, curve valuation.Curve) {
	if curve[0].TenorYears == 0 {
		a.claim(thing, describePoint(curve[0])+" at every tenor")
		return
	}
	a.claim(thing, "a curve by tenor")
	for _, point := range curve {
		a.claim(fmt.Sprintf("%s at the tenor %g", thing, point.TenorYears), describePoint(point))
	}
}

func describePoint(point valuation.CurvePoint) string {
	if point.Symbol == "" {
		return fmt.Sprint(point.Value)
	}
	return fmt.Sprintf("{value: %g, symbol: %s, scale: %g}", point.Value, point.Symbol, point.Scale)
}

// describeYieldCurve writes the rules as a book file would. No rules are the same as the defaults.
func describeYieldCurve(rules *valuation.YieldCurve) string {
	rules = cmp.Or(rules, &valuation.YieldCurve{})
	text := "{quotes: " + wordFor(rules.Quotes, quoteKinds)
	if rules.Quotes == valuation.ParQuotes {
		text += fmt.Sprintf(", payments_per_year: %d", rules.PaymentsPerYear)
	}
	if rules.Spread != 0 {
		text += fmt.Sprintf(", spread: %g", rules.Spread)
	}
	if method := rules.SmithWilson; method != nil && method.Alpha != 0 {
		text += fmt.Sprintf(", smith_wilson: {ultimate_rate: %g, alpha: %g}", method.UltimateRate, method.Alpha)
	} else if method != nil {
		text += fmt.Sprintf(", smith_wilson: {ultimate_rate: %g}", method.UltimateRate)
	}
	return text + "}"
}

func wordFor[T comparable](meaning T, words map[string]T) string {
	for word, other := range words {
		if other == meaning {
			return word
		}
	}
	return ""
}
