package config

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/valuation"
)

func (f *bookFile) readIndices(list yamlfile.Value) {
	for _, item := range filledList(list, maxIndices) {
		keys := item.Mapping()
		name, symbol := keys.Required("name"), keys.Optional("symbol")
		index := valuation.Index{Name: readName(name), Close: keys.Required("close").Number(closes)}
		if !symbol.Present() {
			symbol = name
		}
		if index.Name != "" && slices.Contains(f.indexNames(), index.Name) {
			name.Fail("another index is named %s", index.Name)
		} else {
			index.Symbol = f.follow(symbol, newSymbol(IndexSymbol, 1, index.Close))
		}
		index.PositionSymbol = f.follow(keys.Optional("position_symbol"), newSymbol(PositionSymbol, 1, 0))
		index.Volatility = f.readCurve(keys.Required("volatility"), VolatilitySymbol, volatilities)
		index.DividendYield = keys.Optional("dividend_yield").Number(yields)
		realWorld := keys.Required("real_world").Mapping()
		index.RealWorld = valuation.RealWorld{
			Drift:      realWorld.Required("drift").Number(drifts),
			Volatility: realWorld.Required("volatility").Number(volatilities),
		}
		f.Indices = append(f.Indices, index)
	}
}

// filledList reads a list that must not be empty.
func filledList(list yamlfile.Value, limit int) []yamlfile.Value {
	if list.IsEmptyList() {
		list.Fail("the list is empty")
	}
	return list.List(limit)
}

func (b *Book) indexNames() []string {
	names := make([]string, len(b.Indices))
	for i, index := range b.Indices {
		names[i] = index.Name
	}
	return names
}

// follow adds the symbol that key names, if any, and returns that name.
func (f *bookFile) follow(key yamlfile.Value, symbol Symbol) string {
	name := readName(key)
	switch first, followed := f.Symbols[name]; {
	case name == "":
	case !followed:
		f.Symbols[name] = symbol
	case first.Kind != symbol.Kind:
		key.Fail("the symbol %s cannot be of two kinds, %s and %s", name, first.Kind, symbol.Kind)
	case symbol.Kind == IndexSymbol:
		key.Fail("another index has the symbol %s", name)
	case symbol.Kind == PositionSymbol:
		key.Fail("another index or hedge has the symbol %s", name)
	}
	return name
}

// readCurve reads a number, one point, or a list of points in any order.
func (f *bookFile) readCurve(v yamlfile.Value, kind SymbolKind, values yamlfile.Range) valuation.Curve {
	items := []yamlfile.Value{v}
	if v.IsList() {
		items = filledList(v, maxCurvePoints)
	} else if !v.IsMapping() {
		return valuation.Curve{{Value: v.Number(values), Scale: 1}}
	}
	var curve valuation.Curve
	for _, item := range items {
		keys := item.Mapping()
		tenorKey := keys.Required
		if len(items) == 1 {
			tenorKey = keys.Optional
		}
		tenor, value, symbol, scale := tenorKey("tenor"), keys.Required("value"), keys.Optional("symbol"), keys.Optional("scale")
		point := valuation.CurvePoint{TenorYears: tenor.Number(tenors), Value: value.Number(values), Scale: scale.NumberOr(1, scales)}
		point.Symbol = f.follow(symbol, newSymbol(kind, point.Scale, point.Value))
		if scale.Present() && !symbol.Present() {
			scale.Fail("scale applies to a symbol's quotes, not to value, and this point has no symbol")
		}
		if point.TenorYears > 0 && slices.ContainsFunc(curve, func(p valuation.CurvePoint) bool { return p.TenorYears == point.TenorYears }) {
			tenor.Fail("another point has the tenor %g", point.TenorYears)
		}
		curve = append(curve, point)
	}
	slices.SortFunc(curve, func(a, b valuation.CurvePoint) int { return cmp.Compare(a.TenorYears, b.TenorYears) })
	return curve
}

func (f *bookFile) readCorrelation(v yamlfile.Value) {
	names, rows := f.indexNames(), v.List(maxIndices)
	if !v.IsList() || len(names) == 0 {
		return
	}
	if len(rows) != len(names) {
		v.Fail("expected a row for each of the %d indices, not %d rows", len(names), len(rows))
		return
	}
	matrix := identity(len(names))
	for i, row := range rows {
		cells := row.List(maxIndices)
		if len(cells) != len(names) {
			row.Fail("expected a number for each of the %d indices, not %d numbers", len(names), len(cells))
			return
		}
		for j, cell := range cells {
			switch value := cell.NumberOr(math.NaN(), correlations); {
			case j > i:
				matrix[i][j], matrix[j][i] = value, value
			case math.IsNaN(value - matrix[i][j]), math.Abs(value-matrix[i][j]) < 1e-9:
			case j == i:
				cell.Fail("the correlation of %s with itself must be 1, not %g", names[i], value)
			default:
				cell.Fail("not symmetric: %s with %s is %g here, but %g above", names[i], names[j], value, matrix[j][i])
			}
		}
	}
	if len(names) > 1 {
		f.Correlation = matrix
		f.checkSemidefinite(v, matrix, names)
	}
}

func identity(size int) [][]float64 {
	matrix := make([][]float64, size)
	for i := range matrix {
		matrix[i] = make([]float64, size)
		matrix[i][i] = 1
	}
	return matrix
}

// checkSemidefinite names the fewest leading variables whose correlations contradict each other.
func (f *bookFile) checkSemidefinite(v yamlfile.Value, matrix [][]float64, names []string) {
	if !f.yaml.Sound() {
		return
	}
	whole := mat.NewSymDense(len(matrix), slices.Concat(matrix...))
	for size := 3; size <= len(matrix); size++ {
		var eigen mat.EigenSym
		converged := eigen.Factorize(whole.SliceSym(0, size), false)
		if !converged || eigen.Values(nil)[0] < -1e-10 {
			v.Fail("not positive semidefinite: the correlations among %s cannot all hold at once", spelling.List(names[:size], "and"))
			return
		}
	}
}

func (f *bookFile) readFunds(list yamlfile.Value) {
	if !list.Present() && len(f.Indices) == 1 {
		f.Funds = []valuation.Fund{{Name: f.Indices[0].Name, Mix: []float64{1}}}
	}
	for _, item := range filledList(list, maxFunds) {
		keys := item.Mapping()
		name := keys.Required("name")
		fund := valuation.Fund{Name: readName(name), Fee: keys.Optional("fee").Number(fundFees)}
		if rate := keys.Optional("rate"); rate.Present() {
			fund.Fixed, fund.Rate, fund.Mix = true, rate.Number(yields), make([]float64, len(f.Indices))
			keys.Optional("mix").Fail("a fund has a mix or, if it is a fixed account, a rate: take one of them out")
		} else {
			fund.Mix = f.readMix(keys.Required("mix"))
		}
		for _, other := range f.Funds {
			if fund.Name != "" && spelling.Key(other.Name) == spelling.Key(fund.Name) {
				name.Fail("another fund is named %s; case and punctuation do not tell portfolio columns apart", other.Name)
			}
		}
		f.Funds = append(f.Funds, fund)
	}
}

func (f *bookFile) readMix(v yamlfile.Value) []float64 {
	if len(f.Indices) == 0 {
		return nil
	}
	weights, mix := v.Mapping(), make([]float64, len(f.Indices))
	for i, name := range f.indexNames() {
		mix[i] = weights.Optional(name).Number(shares)
	}
	// Thirds written to five places pass, and are made exact.
	switch total := floats.Sum(mix); {
	case math.Abs(total-1) > 2e-5 && v.IsMapping():
		v.Fail("the weights of the book's indices sum to %.6g, not 1", total)
	case math.Abs(total-1) > 1e-12:
		floats.Scale(1/total, mix)
	}
	return mix
}

func (f *bookFile) readScreening(bySymbol *yamlfile.Mapping) {
	const longest = 366 * 24 * time.Hour
	for _, name := range slices.Sorted(maps.Keys(f.Symbols)) {
		s, keys := f.Symbols[name], bySymbol.Optional(name).Mapping()
		low, high, jump := keys.Optional("min"), keys.Optional("max"), keys.Optional("max_jump")
		s.Min, s.Max, s.MaxJump = low.NumberOr(s.Min, limits), high.NumberOr(s.Max, limits), jump.NumberOr(s.MaxJump, jumps)
		s.MaxSpread = keys.Optional("max_spread").NumberOr(0, jumps)
		factor := keys.Optional("max_factor")
		s.MaxFactor = factor.NumberOr(0, yamlfile.Range{Low: 1, High: limits.High, AboveLow: true})
		if factor.Present() && s.Kind != IndexSymbol && s.Kind != VolatilitySymbol {
			factor.Fail("only an index or a volatility moves by a factor; limit a %s with max_jump", s.Kind)
		}
		s.MaxAhead = keys.Optional("max_ahead").DurationOr(s.MaxAhead, 0, longest)
		s.StaleAfter = keys.Optional("stale_after").DurationOr(s.StaleAfter, 0, longest)
		switch {
		case s.Min >= s.Max:
			keys.Fail("min, %g, is not below max, %g", s.Min, s.Max)
		case s.Kind == PositionSymbol: // which has no value in the book
		case s.Min < 0 && s.Kind != RateSymbol:
			low.Fail("only a rate or a position can be negative")
		case low.Present() && s.Close < s.Min:
			low.Fail("%g is above the book's own value, %g; limits apply after scale", s.Min, s.Close)
		case high.Present() && s.Close > s.Max:
			high.Fail("%g is below the book's own value, %g; limits apply after scale", s.Max, s.Close)
		}
		f.Symbols[name] = s
	}
}
