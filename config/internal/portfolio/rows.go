package portfolio

import (
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// rows reads the kinds of cell that every layout has.
type rows struct {
	*table.Reader
	name     string // of the file
	options  Options
	segments map[string]string // one copy of each, apart from the line it came in

	birth, maturity, issue readDate
	firstMatured           *table.Error // the fault of the file, if no contract is live
	// The first currency that an amount carried, as a code and as a sign.
	currencyCode, currencySign string
}

// span is the range of a number, both ends included.
type span struct {
	low, high float64
	isRate    bool
}

// The rates' ranges are tight enough to catch percentages written without their sign.
var (
	amounts         = span{0, 1e15, false}
	counts          = span{0, 1e9, false}
	fees            = span{0, 0.2, true}
	rollupRates     = span{0, 0.5, true}
	withdrawalRates = span{0, 1, true}
	annuityRates    = span{-0.05, 0.25, true}
	incomeRatios    = span{0, 5, true}
	renewalTerms    = span{0, maxTermYears, false}
)

const (
	maxTermYears = 100
	maxAgeYears  = 130
	maxSegments  = 1000 // each is a figure in every liability message
)

func (r *rows) number(column int, allowed span) float64 {
	var value float64
	if allowed.isRate {
		value = r.Number(column)
	} else {
		value = r.quantity(column)
	}
	switch cell := r.Text(column); {
	case value >= allowed.low && value <= allowed.high:
	case value < 0 && allowed.low == 0:
		r.Fail(column, "%s is negative", r.Shown(column))
	case allowed.isRate && value > 0 && value/100 <= allowed.high && !strings.Contains(cell, "%") && !r.IsScaled(column):
		r.Fail(column, "%s is above %g: for %g percent, write %.10g or %g%%", r.Shown(column), allowed.high, value, value/100, value)
	default:
		r.Fail(column, "%s is not between %g and %g", r.Shown(column), allowed.low, allowed.high)
	}
	return value
}

// quantity reads a number that is no rate, and whose currency is like all the others.
func (r *rows) quantity(column int) float64 {
	value, cell := r.Number(column), r.Text(column)
	if strings.HasSuffix(cell, "%") && value != 0 {
		r.Fail(column, "%s is a percentage, but this column holds no rate", table.Quote(cell))
	}
	if currency := table.Currency(cell); currency != "" {
		first := &r.currencySign
		if strings.TrimFunc(currency, unicode.IsLetter) == "" {
			first = &r.currencyCode
		}
		if *first == "" {
			*first = strings.Clone(currency)
		} else if !strings.HasSuffix(*first, currency) && !strings.HasSuffix(currency, *first) { // US$ may be $
			r.Fail(column, "%s is in %s, but an earlier amount is in %s: nothing is converted, so give each currency its own book",
				table.Quote(cell), currency, *first)
		}
	}
	return value
}

// numberOr reads a cell that may be blank, in a column that may be absent.
func (r *rows) numberOr(column int, allowed span, fallback float64) float64 {
	if r.Blank(column) {
		return fallback
	}
	return r.number(column, allowed)
}

// vocabulary is the set of words that a column may hold, by their spelling.Key.
type vocabulary[T any] struct {
	shown    string // in messages
	meanings map[string]T
}

func word[T any](r *rows, column int, v vocabulary[T]) T {
	cell := r.Text(column)
	meaning, known := v.meanings[cell]
	if !known {
		meaning, known = v.meanings[spelling.Key(cell)]
	}
	if known {
		return meaning
	}
	if cell == "" {
		r.Fail(column, "%s is needed, but the cell is empty", v.shown)
	} else if nearest := spelling.Nearest(cell, slices.Sorted(maps.Keys(v.meanings))); len(nearest) > 4 {
		r.Fail(column, "%s is not %s; did you mean %s?", r.Shown(column), v.shown, nearest)
	} else {
		r.Fail(column, "%s is not %s", r.Shown(column), v.shown)
	}
	return meaning
}

func wordOr[T any](r *rows, column int, v vocabulary[T], fallback T) T {
	if r.Blank(column) {
		return fallback
	}
	return word(r, column, v)
}

var sexes = vocabulary[valuation.Sex]{"M or F", map[string]valuation.Sex{
	"m": valuation.Male, "male": valuation.Male, "f": valuation.Female, "female": valuation.Female,
}}

func (r *rows) segment(column int) string {
	cell := r.Text(column)
	segment, known := r.segments[cell]
	switch {
	case known:
	case len(cell) > maxNameBytes:
		r.Fail(column, "the segment is longer than %d bytes", maxNameBytes)
	case len(r.segments) == maxSegments:
		r.Fail(column, "%s is a segment beyond the limit of %d: group them, or list the column under ignore_columns",
			table.Quote(cell), maxSegments)
	default:
		segment = strings.Clone(cell)
		r.segments[segment] = segment
	}
	return segment
}

// checkLife checks c's age and term, blaming the given columns.
func (r *rows) checkLife(c *valuation.Contract, ageColumn, termColumn int) {
	if yearsLeft(c) <= 0 && r.firstMatured == nil {
		r.firstMatured = r.RowError(termColumn, "every contract has matured by as_of, %s, so the date or the portfolio is wrong; this one's term is %.4g years%s",
			r.options.Date.Format(time.DateOnly), c.TermYears, r.asRead(termColumn))
	}
	r.checkAge(c.AgeYears, c.Sex, false, ageColumn)
	switch {
	case c.TermYears > maxTermYears:
		r.Fail(termColumn, "the term of %.6g years is above the limit of %d%s", c.TermYears, maxTermYears, r.asRead(termColumn))
	case c.TermYears < -maxMaturedYears:
		r.Fail(termColumn, "a contract that matured %.0f years ago must be a placeholder or a slip%s", -c.TermYears, r.asRead(termColumn))
	case yearsLeft(c) > 0:
		r.checkAge(c.AgeYears, c.Sex, true, ageColumn)
	}
}

// checkAge checks an age, and if its contract is live, that the mortality table covers it.
func (r *rows) checkAge(years float64, sex valuation.Sex, live bool, column int) {
	mortality := r.options.mortalityOf(sex)
	endAge := mortality.FirstAge + len(mortality.Rates)
	switch {
	case years < 0 || years > maxAgeYears:
		r.Fail(column, "the age %.6g is not between 0 and %d%s", years, maxAgeYears, r.asRead(column))
	case !live || len(mortality.Rates) == 0:
	case years < float64(mortality.FirstAge) || years >= float64(endAge):
		r.Fail(column, "the age %.6g is outside the mortality table, which runs from %d to %d%s",
			years, mortality.FirstAge, endAge-1, r.asRead(column))
	default:
		if last := slices.Index(mortality.Rates[:int(years)-mortality.FirstAge], 1); last >= 0 {
			r.Fail(column, "the age %.6g is past the mortality table's end: nobody outlives age %d%s",
				years, mortality.FirstAge+last, r.asRead(column))
		}
	}
}
