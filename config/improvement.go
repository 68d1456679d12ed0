package config

import (
	"math"

	"github.com/intraval/intraval/config/internal/lifetable"
	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/valuation"
)

var baseYears = yamlfile.Range{Low: 1900, High: 2200}

func (f *bookFile) readImprovement(v yamlfile.Value) {
	if !v.Present() {
		return
	}
	if !v.IsMapping() {
		v.Fail("an improvement needs its scale and the table's year, as in {scale: scale.csv, base_year: 2012}")
		return
	}
	keys := v.Mapping()
	f.scale = f.readTableNames(keys.Required("scale"))
	for _, r := range f.scale {
		if r.builtIn != "" && r.builtIn != noMortality {
			r.key.Fail("%s is a table of death rates, not an improvement scale: name a file, or none", r.builtIn)
		}
	}
	key := keys.Required("base_year")
	year := key.Number(baseYears)
	if year != math.Floor(year) {
		key.Fail("%g is not a whole year", year)
	}
	f.Improvement = &valuation.Improvement{YearsSinceBase: f.portfolioOptions.Date.Year() - int(year)}
}

func (f *bookFile) loadImprovement() error {
	if f.Improvement == nil {
		return nil
	}
	return f.loadTables(&f.Improvement.Scale, f.scale, lifetable.ReadScale, " (a scale is a file of rates by age, or none)")
}
