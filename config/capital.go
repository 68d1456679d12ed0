package config

import (
	"slices"
	"time"

	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// capitalFactors are the sources of risk beside the indices, with the range of
// each one's volatility.
var capitalFactors = []struct {
	name         string
	volatilities yamlfile.Range
}{
	{"rates", yamlfile.Range{Low: 0, High: 0.1, Fraction: true}},
	{"volatility", yamlfile.Range{Low: 0, High: 2, Fraction: true}},
	{"mortality", yamlfile.Range{Low: 0, High: 2, Fraction: true}},
	{"lapse", yamlfile.Range{Low: 0, High: 2, Fraction: true}},
}

func (f *bookFile) readCapital(keys *yamlfile.Mapping) {
	f.Capital.OmitFirstYearCashFlows = !keys.Optional("first_year_cash_flows").Bool(true)
	f.readRollingWindow(keys)

	names, factors := f.indexNames(), keys.Optional("factors").Mapping()
	for _, factor := range capitalFactors {
		v := factors.Optional(factor.name)
		if !v.Present() {
			v.Fail("a factor needs its volatility, as in {volatility: 0.1}")
			continue
		}
		if slices.Contains(names, factor.name) {
			v.Fail("an index has the same name")
		}
		names = append(names, factor.name)
		f.Capital.Factors = append(f.Capital.Factors, valuation.Factor{
			Name: factor.name, Volatility: v.Mapping().Required("volatility").Number(factor.volatilities),
		})
	}
	f.readFactorCorrelations(keys.Optional("correlation"), names)
}

func (f *bookFile) readRollingWindow(capital *yamlfile.Mapping) {
	f.RollingWindow = capital.Optional("rolling_window").DurationOr(15*time.Minute, time.Second, 366*24*time.Hour)
}

// readFactorCorrelations reads pairs among names: the indices, then the factors.
func (f *bookFile) readFactorCorrelations(list yamlfile.Value, names []string) {
	given := readPairs(list, names, func(p pair) string {
		if p[1] < len(f.Indices) {
			return "are both indices, whose correlation is the top-level key's"
		}
		return ""
	})
	matrix := identity(len(names))
	for i, row := range f.Correlation {
		copy(matrix[i], row)
	}
	f.setPairs(matrix, names, given)
	if len(given) > 0 {
		f.checkSemidefinite(list, matrix, names)
	}
}

// pair is the places of two indices or factors, the lower first.
type pair [2]int

func pairOf(i, j int) pair { return pair{min(i, j), max(i, j)} }

// readPairs reads correlations among names. objection says why a pair may not be listed, if so.
func readPairs(list yamlfile.Value, names []string, objection func(pair) string) map[pair]float64 {
	given := map[pair]float64{}
	position := func(v yamlfile.Value) int {
		name := v.Text()
		i := slices.Index(names, name)
		if i < 0 && name != "" {
			v.Fail("%s is neither an index nor listed under capital.factors: %s", table.Quote(name), spelling.Hint(name, names))
		}
		return i
	}
	for _, item := range list.List(maxListItems) {
		parts := item.List(maxListItems)
		if len(parts) != 3 {
			item.Fail("expected two names and a number, as in [SPX, rates, 0.3]")
			continue
		}
		p, value := pairOf(position(parts[0]), position(parts[1])), parts[2].Number(correlations)
		switch _, twice := given[p]; {
		case p[0] < 0:
		case p[0] == p[1]:
			item.Fail("%s is paired with itself", names[p[0]])
		case objection(p) != "":
			item.Fail("%s and %s %s", names[p[0]], names[p[1]], objection(p))
		case twice:
			item.Fail("%s and %s are paired twice", names[p[0]], names[p[1]])
		default:
			given[p] = value
		}
	}
	return given
}

// setPairs writes correlations into matrix, and lists those of a factor in the book. It does
// so in a fixed order, so that the file's order changes neither figures nor digest.
func (f *bookFile) setPairs(matrix [][]float64, names []string, pairs map[pair]float64) {
	for i := range names {
		for j := range names {
			value, given := pairs[pair{i, j}]
			if !given {
				continue
			}
			if matrix[i][j], matrix[j][i] = value, value; j >= len(f.Indices) {
				f.Capital.Correlations = append(f.Capital.Correlations, valuation.FactorCorrelation{First: names[i], Second: names[j], Value: value})
			}
		}
	}
}
