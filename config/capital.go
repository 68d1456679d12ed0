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
	f.RollingWindow = keys.Optional("rolling_window").DurationOr(15*time.Minute, time.Second, 366*24*time.Hour)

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

// readFactorCorrelations reads pairs among names: the indices, then the factors.
func (f *bookFile) readFactorCorrelations(list yamlfile.Value, names []string) {
	matrix, given := identity(len(names)), map[[2]int]bool{}
	for i, row := range f.Correlation {
		copy(matrix[i], row)
	}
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
		first, second, value := position(parts[0]), position(parts[1]), parts[2].Number(correlations)
		switch i, j := min(first, second), max(first, second); {
		case i < 0:
		case i == j:
			item.Fail("%s is paired with itself", names[i])
		case j < len(f.Indices):
			item.Fail("%s and %s are both indices, whose correlation is the top-level key's", names[i], names[j])
		case given[[2]int{i, j}]:
			item.Fail("%s and %s are paired twice", names[i], names[j])
		default:
			given[[2]int{i, j}], matrix[i][j], matrix[j][i] = true, value, value
		}
	}
	// In a fixed order, so that the file's order changes neither figures nor digest.
	for i := range names {
		for j := range names {
			if given[[2]int{i, j}] {
				f.Capital.Correlations = append(f.Capital.Correlations,
					valuation.FactorCorrelation{First: names[i], Second: names[j], Value: matrix[i][j]})
			}
		}
	}
	if len(given) > 0 {
		f.checkSemidefinite(list, matrix, names)
	}
}
