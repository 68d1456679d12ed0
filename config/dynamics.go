package config

import (
	"math"
	"slices"

	"github.com/intraval/intraval/config/internal/lifetable"
	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/valuation"
)

var (
	meanReversions       = yamlfile.Range{Low: 0, High: 10}
	rateVolatilities     = yamlfile.Range{Low: 0, High: 0.05, Fraction: true}
	lapseSensitivities   = yamlfile.Range{Low: 0, High: 100}
	mortalityDrifts      = yamlfile.Range{Low: -10, High: 10}
	mortalityNoises      = yamlfile.Range{Low: 0, High: 10}
	mortalitySensitivity = yamlfile.Range{Low: -1, High: 1}
	ages                 = yamlfile.Range{Low: 0, High: 150}
)

func (f *bookFile) readLapse(keys *yamlfile.Mapping) {
	f.LapseRate = keys.Required("rate").Number(shares)
	v := keys.Optional("dynamic")
	if !v.Present() {
		v.Fail("dynamic lapses need a rule, as in {sensitivity: 1.25, floor: 0.01, cap: 0.08}")
		return
	}
	rule := v.Mapping()
	floor, ceiling := rule.Required("floor"), rule.Required("cap")
	f.DynamicLapse = &valuation.DynamicLapse{
		Sensitivity: rule.Required("sensitivity").Number(lapseSensitivities), Floor: floor.Number(shares), Cap: ceiling.NumberOr(1, shares),
	}
	if f.DynamicLapse.Floor > f.LapseRate {
		floor.Fail("%g is above the lapse rate, %g", f.DynamicLapse.Floor, f.LapseRate)
	}
	if f.DynamicLapse.Cap < f.LapseRate {
		ceiling.Fail("%g is below the lapse rate, %g", f.DynamicLapse.Cap, f.LapseRate)
	}
}

func (f *bookFile) readHullWhite(v yamlfile.Value) {
	if !v.Present() {
		v.Fail("Hull–White rates need their parameters, as in {mean_reversion: 0.1, volatility: 0.01}")
		return
	}
	keys := v.Mapping()
	f.HullWhite = &valuation.HullWhite{
		MeanReversion: keys.Required("mean_reversion").Number(meanReversions),
		Volatility:    keys.Required("volatility").Number(rateVolatilities),
	}
	given, names := keys.Optional("correlation"), f.indexNames()
	byIndex, matrix := given.Mapping(), identity(len(names)+1)
	for i, row := range f.Correlation {
		copy(matrix[i], row)
	}
	for i, name := range names {
		value := byIndex.Optional(name).Number(correlations)
		matrix[i][len(names)], matrix[len(names)][i] = value, value
		f.HullWhite.Correlations = append(f.HullWhite.Correlations, value)
	}
	f.checkSemidefinite(given, matrix, append(names, "the short rate"))
}

// readLeeCarter takes Lee and Carter's own trend where the file gives none. Their table always has it.
func (f *bookFile) readLeeCarter(v yamlfile.Value) {
	isTheirs := func(r reference) bool { return r.builtIn == leeCarterMortality }
	if !v.Present() {
		v.Fail("write {} for Lee and Carter's own trend")
		if !slices.ContainsFunc(f.mortality[:], isTheirs) {
			return
		}
	}
	keys := v.Mapping()
	f.LeeCarter = &valuation.LeeCarter{
		Drift:         keys.Optional("drift").NumberOr(lifetable.LeeCarterDrift, mortalityDrifts),
		Volatility:    keys.Optional("volatility").Number(mortalityNoises),
		Sensitivities: readSensitivities(keys.Optional("sensitivity")),
	}
}

// readSensitivities reads a number, or bands that each hold from their age to the next band's.
func readSensitivities(v yamlfile.Value) (byAge []float64) {
	switch {
	case !v.Present():
		return lifetable.LeeCarterSensitivities()
	case !v.IsList():
		return []float64{v.Number(mortalitySensitivity)}
	}
	for _, item := range filledList(v, maxCurvePoints) {
		keys := item.Mapping()
		ageKey := keys.Required("age")
		age, value := ageKey.Number(ages), keys.Required("value").Number(mortalitySensitivity)
		if age != math.Floor(age) || int(age) < len(byAge) {
			ageKey.Fail("ages must be whole, and rise")
			continue
		}
		before := value
		if len(byAge) > 0 {
			before = byAge[len(byAge)-1]
		}
		byAge = append(append(byAge, slices.Repeat([]float64{before}, int(age)-len(byAge))...), value)
	}
	return byAge
}
