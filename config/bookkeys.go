package config

import (
	"math"
	"regexp"
	"strings"
	"time"
	"unicode"

	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// The ranges of a book file's numbers. They are wide enough for any market, and
// tight enough to catch most percentages that were meant as fractions.
var (
	closes       = yamlfile.Range{Low: 0, High: 1e12, AboveLow: true}
	scales       = yamlfile.Range{Low: 0, High: 1e6, AboveLow: true}
	tenors       = yamlfile.Range{Low: 0, High: 200, AboveLow: true}
	horizons     = yamlfile.Range{Low: 0, High: 100, AboveLow: true}
	correlations = yamlfile.Range{Low: -1, High: 1}
	volatilities = yamlfile.Range{Low: 0, High: 3, Fraction: true}
	zeroRates    = yamlfile.Range{Low: -0.1, High: 0.4, Fraction: true}
	drifts       = yamlfile.Range{Low: -0.5, High: 0.5, Fraction: true}
	fundFees     = yamlfile.Range{Low: 0, High: 0.1, Fraction: true}
	yields       = yamlfile.Range{Low: -0.1, High: 0.25, Fraction: true}
	shares       = yamlfile.Range{Low: 0, High: 1, Fraction: true}
	tolerances   = yamlfile.Range{Low: 0, High: 1, AboveLow: true}
	limits       = yamlfile.Range{Low: -1e15, High: 1e15}
	jumps        = yamlfile.Range{Low: 0, High: 1e15, AboveLow: true}
)

// Limits on the length of a book file's lists and names.
const (
	maxIndices     = 32
	maxFunds       = 500
	maxCurvePoints = 500
	maxListItems   = 1000
	maxNameBytes   = 128
	maxParts       = 1000
	maxMembers     = 100
)

// The built-in mortality tables.
const (
	makehamMortality   = "makeham"
	leeCarterMortality = "lee-carter"
	noMortality        = "none"
)

// readKeys reads the top level. Asking for a key here, or in a section's own
// function, is all that it takes to make the key known.
func (f *bookFile) readKeys(top *yamlfile.Mapping) {
	f.Name = readName(top.Required("name"))
	asOf := top.Required("as_of")
	f.AsOf, f.portfolioOptions.Date = readAsOf(asOf)
	f.asOfText = asOf.Text()
	f.Currency = readName(top.Optional("currency"))
	f.readPortfolioKeys(top)
	f.partsKey = top.Optional("parts")
	f.PartCount = readWhole(f.partsKey, 0, yamlfile.Range{Low: 1, High: maxParts})
	f.readProducts(top.Optional("products"))
	f.mortality = f.readTableNames(top.Required("mortality"))
	f.readImprovement(top.Optional("mortality_improvement"))

	f.StepsPerYear = yamlfile.Choice(top.Optional("step"), 12, map[string]int{"monthly": 12, "quarterly": 4, "annual": 1})
	f.FeeTiming = yamlfile.Choice(top.Optional("fee_timing"), valuation.ContinuousFees, map[string]valuation.FeeTiming{
		"continuous": valuation.ContinuousFees, "anniversary": valuation.AnniversaryFees,
	})
	f.RenewalHorizonYears = top.Optional("renewal_horizon").NumberOr(30, horizons)
	f.readLapse(top.Optional("lapse").Mapping())
	f.readLeeCarter(top.Optional("lee_carter"))

	f.readIndices(top.Required("indices"))
	// One index needs neither a correlation nor funds.
	neededFromTwo := top.Optional
	if len(f.Indices) > 1 {
		neededFromTwo = top.Required
	}
	f.readCorrelation(neededFromTwo("correlation"))
	f.readFunds(neededFromTwo("funds"))
	f.readRates(top.Required("rates"), top.Optional("yield_curve"))
	f.readHullWhite(top.Optional("hull_white"))
	f.readHedges(top.Optional("hedges"))

	f.readTolerance(top.Optional("tolerance").Mapping(), valuation.Tolerance{Liability: 0.001, Delta: 0.003, SCR: 0.005})
	f.readCapital(top.Optional("capital").Mapping())
	f.readGrid(top.Optional("grid"))
	f.readScreening(top.Optional("screening").Mapping())
}

func (f *bookFile) readTolerance(keys *yamlfile.Mapping, fallback valuation.Tolerance) {
	f.Tolerance = valuation.Tolerance{
		Liability: keys.Optional("liability").NumberOr(fallback.Liability, tolerances),
		Delta:     keys.Optional("delta").NumberOr(fallback.Delta, tolerances),
		SCR:       keys.Optional("scr").NumberOr(fallback.SCR, tolerances),
	}
}

func readWhole(v yamlfile.Value, fallback float64, allowed yamlfile.Range) int {
	count := v.NumberOr(fallback, allowed)
	if count != math.Trunc(count) {
		v.Fail("expected a whole number, not %g", count)
	}
	return int(count)
}

func readName(v yamlfile.Value) string {
	name := v.Text()
	if len(name) > maxNameBytes || strings.ContainsFunc(name, unicode.IsControl) {
		v.Fail("a name has at most %d bytes, on one line", maxNameBytes)
	}
	return name
}

// readAsOf returns the moment that the holdings are stated, and its calendar date.
func readAsOf(v yamlfile.Value) (moment, date time.Time) {
	text := v.Text()
	if text == "" {
		return moment, date
	}
	stamp := strings.ReplaceAll(strings.Replace(strings.ToUpper(text), " ", "T", 1), " ", "")
	for _, layout := range []string{
		time.DateOnly, time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04Z07:00",
		"2006-01-02T15:04:05", "2006-01-02T15:04",
	} {
		parsed, err := time.Parse(layout, stamp)
		if err != nil || parsed.Year() < 1900 || parsed.Year() > 2200 {
			continue
		}
		date = time.Date(parsed.Year(), parsed.Month(), parsed.Day(), 0, 0, 0, 0, time.UTC)
		if layout == time.DateOnly {
			return date.AddDate(0, 0, 1), date
		}
		return parsed.UTC(), date
	}
	v.Fail("%s is not a date such as 2020-03-06, or a time such as 2020-03-06T16:00:00-05:00", table.Quote(text))
	return moment, date
}

var sha256Pattern = regexp.MustCompile(`^[0-9a-f]{64}$`)

func (f *bookFile) readPortfolioKeys(top *yamlfile.Mapping) {
	key := top.Required("portfolio")
	f.portfolio = reference{key: key, path: f.beside(key.Text())}

	options := &f.portfolioOptions
	hash := top.Optional("portfolio_sha256")
	if text := hash.Text(); text != "" {
		if options.SHA256 = strings.TrimPrefix(strings.ToLower(text), "sha256:"); !sha256Pattern.MatchString(options.SHA256) {
			hash.Fail("expected 64 hexadecimal digits, as sha256sum prints them")
		}
	} else if !hash.Present() {
		// A template whose variable was unset must not turn the check off.
		hash.Fail("a value is needed; to do without the check, leave the key out")
	}
	options.DateOrder = yamlfile.Choice(top.Optional("date_order"), "", map[string]table.DateOrder{
		"dmy": table.DayFirst, "mdy": table.MonthFirst, "ymd": "",
	})
	options.DecimalMark = yamlfile.Choice(top.Optional("decimal_mark"), "", map[string]table.DecimalMark{
		"point": table.DecimalPoint, "comma": table.DecimalComma,
	})
	encoding := top.Optional("encoding")
	if options.Encoding = encoding.Text(); options.Encoding != "" {
		if _, err := table.CodePage(options.Encoding); err != nil {
			encoding.Fail("%v", err)
		}
	}
	for _, column := range top.Optional("ignore_columns").List(maxListItems) {
		options.IgnoreColumns = append(options.IgnoreColumns, column.Text())
	}
	f.readColumns(top.Optional("columns"))
}

// readTableNames reads the name of one table for both sexes, or of one for each.
func (f *bookFile) readTableNames(v yamlfile.Value) (tables [2]reference) {
	keys := [...]yamlfile.Value{valuation.Male: v, valuation.Female: v}
	if v.IsMapping() {
		bySex := v.Mapping()
		keys[valuation.Male], keys[valuation.Female] = bySex.Required("male"), bySex.Required("female")
	}
	for sex, key := range keys {
		text := key.Text()
		if word := strings.ToLower(text); word == makehamMortality || word == leeCarterMortality || word == noMortality {
			tables[sex] = reference{key: key, builtIn: word}
		} else {
			tables[sex] = reference{key: key, path: f.beside(text)}
		}
	}
	return tables
}
