package config

import (
	"encoding/json"
	"slices"

	"github.com/intraval/intraval/config/internal/portfolio"
	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/valuation"
)

const (
	maxHedges = 1000
	// maxHedgeBytes leaves the rest of a deltas message room under a broker's usual limit of 1 MB.
	maxHedgeBytes = 600_000
)

var (
	rateSpreads       = yamlfile.Range{Low: -0.05, High: 0.05, Fraction: true}
	volatilitySpreads = yamlfile.Range{Low: -1, High: 1, Fraction: true}
	ultimateRates     = yamlfile.Range{Low: -0.05, High: 0.2, Fraction: true}
	alphas            = yamlfile.Range{Low: 0.01, High: 2}
	hedgeTerms        = yamlfile.Range{Low: -1000, High: 100}

	quoteKinds = map[string]valuation.QuoteKind{"continuous": valuation.ContinuousQuotes, "annual": valuation.AnnualQuotes, "par": valuation.ParQuotes}
	hedgeKinds = map[string]valuation.HedgeKind{"future": valuation.Future, "call": valuation.Call, "put": valuation.Put, "swap": valuation.Swap}
)

func (f *bookFile) readRates(rates, rules yamlfile.Value) {
	if f.Rates = f.readCurve(rates, RateSymbol, zeroRates); !rules.Present() {
		return
	}
	keys := rules.Mapping()
	curve := &valuation.YieldCurve{Spread: keys.Optional("spread").Number(rateSpreads)}
	curve.Quotes = yamlfile.Choice(keys.Optional("quotes"), valuation.ContinuousQuotes, quoteKinds)
	if payments := keys.Optional("payments_per_year"); curve.Quotes == valuation.ParQuotes {
		curve.PaymentsPerYear = readPaymentsPerYear(payments)
	} else {
		payments.Fail("only par quotes have payments: add quotes: par, or take this out")
	}
	if method := keys.Optional("smith_wilson"); method.Present() {
		keys := method.Mapping()
		curve.SmithWilson = &valuation.SmithWilson{
			UltimateRate: keys.Required("ultimate_rate").Number(ultimateRates), Alpha: keys.Optional("alpha").NumberOr(0, alphas),
		}
	}
	if f.YieldCurve = curve; f.yaml.Sound() {
		if err := valuation.CheckRates(f.Book.Book); err != nil {
			rates.Fail("%v", err)
		}
	}
}

func readPaymentsPerYear(v yamlfile.Value) int {
	return readWhole(v, 1, yamlfile.Range{Low: 1, High: 12})
}

func (f *bookFile) readHedges(list yamlfile.Value) {
	for _, item := range list.List(maxHedges) {
		f.Hedges = append(f.Hedges, f.readHedge(item.Mapping()))
	}
	f.checkHedgeBytes(list)
}

func (f *bookFile) checkHedgeBytes(blamed yamlfile.Value) {
	const figureBytes, quoteBytes = 330, 80 // at most, beside a hedge's name and its symbol
	messageBytes := 0
	for _, h := range f.Hedges {
		names, _ := json.Marshal([]string{h.Name, h.PositionSymbol, h.PositionSymbol})
		messageBytes += len(names) + figureBytes + quoteBytes
	}
	if messageBytes > maxHedgeBytes {
		blamed.Fail("these hedges would take up to %d bytes of a message, and the limit is %d: shorten their names and symbols", messageBytes, maxHedgeBytes)
	}
}

func (f *bookFile) readHedge(keys *yamlfile.Mapping) valuation.Hedge {
	name := keys.Required("name")
	h := valuation.Hedge{
		Name: readName(name), Kind: yamlfile.Choice(keys.Required("kind"), valuation.Future, hedgeKinds), TermYears: f.readTerm(keys),
		Units: keys.Optional("units").Number(limits), Multiplier: keys.Optional("multiplier").NumberOr(1, closes),
		PositionSymbol: f.follow(keys.Optional("position_symbol"), newSymbol(PositionSymbol, 1, 0)),
		Adjustable:     keys.Optional("adjustable").Bool(false),
	}
	if h.Name != "" && slices.ContainsFunc(f.Hedges, func(other valuation.Hedge) bool { return other.Name == h.Name }) {
		name.Fail("another hedge is named %s", h.Name)
	}
	if h.Kind == valuation.Swap {
		h.FixedRate, h.PaymentsPerYear = keys.Required("fixed_rate").Number(zeroRates), readPaymentsPerYear(keys.Optional("payments_per_year"))
		return h
	}
	indexKey := keys.Required
	if len(f.Indices) == 1 {
		indexKey = keys.Optional
	}
	if index := indexKey("index"); index.Text() != "" {
		if h.Index = slices.Index(f.indexNames(), index.Text()); h.Index < 0 {
			index.Fail("the book has no index %s: %s", readName(index), spelling.Hint(index.Text(), f.indexNames()))
		}
	}
	if h.Kind != valuation.Future {
		h.Strike, h.VolatilitySpread = keys.Required("strike").Number(closes), keys.Optional("volatility_spread").Number(volatilitySpreads)
	}
	return h
}

func (f *bookFile) readTerm(keys *yamlfile.Mapping) (years float64) {
	term, expiry := keys.Optional("term"), keys.Optional("expiry")
	switch {
	case term.Present() == expiry.Present():
		keys.Fail("a hedge needs either a term, in years, or an expiry, as a date")
		return 0
	case term.Present():
		years = term.NumberOr(1, hedgeTerms)
	default:
		_, date := readAsOf(expiry)
		if date.IsZero() || f.portfolioOptions.Date.IsZero() {
			return 0
		}
		term, years = expiry, portfolio.YearsBetween(f.portfolioOptions.Date, date)
	}
	if years <= 0 {
		term.Fail("this hedge has expired by as_of: take it out, or roll it")
	} else if years > hedgeTerms.High {
		term.Fail("a hedge lasts at most %g years", hedgeTerms.High)
	}
	return years
}
