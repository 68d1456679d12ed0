package config

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/valuation"
)

// joinMarkets takes the union of markets that are known to agree.
func (f *bookFile) joinMarkets() {
	for i, member := range f.Members {
		for _, index := range member.Indices {
			if at := slices.Index(f.indexNames(), index.Name); at >= 0 {
				f.Indices[at].Volatility = joinCurves(f.Indices[at].Volatility, index.Volatility)
				continue
			}
			index.PositionSymbol, index.OtherPositionSymbols = "", nil // for joinHoldings
			f.Indices = append(f.Indices, index)
		}
		f.Rates, f.YieldCurve = joinCurves(f.Rates, member.Rates), cmp.Or(f.YieldCurve, member.YieldCurve)
		if f.LeeCarter == nil && member.hasLeeCarterFactor() {
			f.LeeCarter = member.LeeCarter
		}
		f.joinSymbols(i)
	}
	for _, known := range capitalFactors {
		if member := f.memberWithFactor(known.name); member != nil {
			f.Capital.Factors = append(f.Capital.Factors, *member.factor(known.name))
		}
	}
	if len(f.Indices) > maxIndices {
		f.total.list.Fail("these books have %d indices between them, and the limit is %d", len(f.Indices), maxIndices)
	}
	if err := valuation.CheckRates(f.Book.Book); err != nil {
		f.total.list.Fail("the rates of these books make no curve together: %v", err)
	}
	f.readGrid(f.total.grid)
}

func joinCurves(a, b valuation.Curve) valuation.Curve {
	curve := slices.Concat(a, b)
	slices.SortFunc(curve, func(p, q valuation.CurvePoint) int { return cmp.Compare(p.TenorYears, q.TenorYears) })
	return slices.Compact(curve)
}

func (f *bookFile) joinSymbols(place int) {
	member := f.Members[place]
	for _, name := range slices.Sorted(maps.Keys(member.Symbols)) {
		own := member.Symbols[name]
		before, followed := f.Symbols[name]
		if !followed {
			f.Symbols[name] = own
			continue
		}
		joint := before.tightened(own)
		if f.Symbols[name] = joint; joint.Min >= joint.Max {
			f.total.members[place].key.Fail("no quote of %s passes the screening of every book: it must be from %g to %g in %s, but from %g to %g in those before it",
				name, own.Min, own.Max, member.Name, before.Min, before.Max)
		}
	}
}

func (b *Book) factor(name string) *valuation.Factor {
	if i := slices.IndexFunc(b.Capital.Factors, func(factor valuation.Factor) bool { return factor.Name == name }); i >= 0 {
		return &b.Capital.Factors[i]
	}
	return nil
}

func (b *Book) memberWithFactor(name string) *Book {
	if i := slices.IndexFunc(b.Members, func(member *Book) bool { return member.factor(name) != nil }); i >= 0 {
		return b.Members[i]
	}
	return nil
}

// riskNames returns the indices, and then the factors.
func (b *Book) riskNames() []string {
	names := b.indexNames()
	for _, factor := range b.Capital.Factors {
		names = append(names, factor.Name)
	}
	return names
}

// correlationsAmong returns the correlation of every pair that the book has, by their places in names.
func (b *Book) correlationsAmong(names []string) map[pair]float64 {
	place := func(name string) int { return slices.Index(names, name) }
	pairs, own := map[pair]float64{}, b.riskNames()
	for j := range own {
		for i := range j {
			value := 0.0
			if j < len(b.Indices) {
				value = b.Correlation[i][j]
			}
			pairs[pairOf(place(own[i]), place(own[j]))] = value
		}
	}
	for _, listed := range b.Capital.Correlations {
		pairs[pairOf(place(listed.First), place(listed.Second))] = listed.Value
	}
	return pairs
}

// joinCorrelations takes each pair from the books that have both, or else from the total's file.
func (f *bookFile) joinCorrelations() {
	names, indices := f.riskNames(), len(f.Indices)
	pairs, owners := f.membersCorrelations(names)
	maps.Copy(pairs, readPairs(f.total.correlation, names, func(p pair) string {
		if owner, found := owners[p]; found {
			return fmt.Sprintf("are together in %s, which gives them a correlation of %g: take this out", owner, pairs[p])
		}
		return ""
	}))
	if !f.yaml.Sound() {
		return
	}
	blamed := f.total.list
	if f.total.correlation.Present() {
		blamed = f.total.correlation
	}
	var unrelated []string
	for j := range names {
		for i := range j {
			switch value, known := pairs[pair{i, j}]; {
			case !known && j < indices:
				blamed.Fail("no one book has both %s and %s, so the total must give their correlation, as in correlation: [[%[1]s, %[2]s, 0.7]]", names[i], names[j])
			case !known:
				unrelated = append(unrelated, names[i]+" with "+names[j])
			case value == 0:
				delete(pairs, pair{i, j})
			}
		}
	}
	if len(unrelated) > 0 {
		f.Notes = append(f.Notes, fmt.Sprintf("%s: correlations that no book and no total gives, taken as 0: %s", f.Path, spelling.List(unrelated, "and")))
	}
	matrix := identity(len(names))
	f.setPairs(matrix, names, pairs)
	f.checkSemidefinite(blamed, matrix, names)
	if indices > 1 {
		for _, row := range matrix[:indices] {
			f.Correlation = append(f.Correlation, row[:indices:indices])
		}
	}
}

// membersCorrelations also returns the first member that has each pair.
func (f *bookFile) membersCorrelations(names []string) (pairs map[pair]float64, owners map[pair]string) {
	pairs, owners = map[pair]float64{}, map[pair]string{}
	a := agreement{claims: map[string]claim{}}
	for place, member := range f.Members {
		a.book, a.key = member, f.total.members[place].key
		own := member.correlationsAmong(names)
		for _, p := range slices.SortedFunc(maps.Keys(own), func(p, q pair) int { return slices.Compare(p[:], q[:]) }) {
			a.claim("the correlation of "+names[p[0]]+" with "+names[p[1]], own[p])
			if _, found := owners[p]; !found {
				pairs[p], owners[p] = own[p], member.Name
			}
		}
	}
	return pairs, owners
}
