package mortality

import (
	"math"
	"slices"
	"sync"

	"github.com/intraval/intraval/valuation/internal/model"
)

// Stress is what a capital scenario does to mortality.
type Stress struct {
	Multiplier float64 // of the table's rates

	// If Drawn, the first year's noise in Lee and Carter's index is Draw standard deviations.
	Drawn bool
	Draw  float64
}

// NoStress is today's view.
var NoStress = Stress{Multiplier: 1}

// Cohorts gives the Lives of those of some age today. It is safe for concurrent use.
type Cohorts func(ageYears float64) Lives

// NewCohorts follows a book's table for one sex, which its improvement scale and then Lee and Carter's model move on.
func NewCohorts(book *model.Book, sex model.Sex, stress Stress) Cohorts {
	table := tableFor(&book.Mortality, sex)
	if book.LeeCarter == nil && book.Improvement == nil || len(table.Rates) == 0 {
		lives := NewLives(table, stress.Multiplier)
		return func(float64) Lives { return lives }
	}
	cohorts := make([]struct {
		sync.Once
		Lives
	}, len(table.Rates))
	return func(ageYears float64) Lives {
		place := min(max(int(ageYears)-table.FirstAge, 0), len(cohorts)-1)
		c := &cohorts[place]
		c.Do(func() {
			own := model.MortalityTable{FirstAge: table.FirstAge + place, Rates: table.Rates[place:]}
			if book.Improvement != nil {
				own = improved(own, tableFor(&book.Improvement.Scale, sex), book.Improvement.YearsSinceBase)
			}
			if book.LeeCarter == nil {
				c.Lives = NewLives(own, stress.Multiplier)
			} else {
				c.Lives = trending(own, book.LeeCarter, stress)
			}
		})
		return c.Lives
	}
}

func tableFor(tables *model.Mortality, sex model.Sex) model.MortalityTable {
	if sex == model.Female {
		return tables.Female
	}
	return tables.Male
}

// improved returns the rates that those who are at a table's first age today will meet.
func improved(table, scale model.MortalityTable, yearsSinceBase int) model.MortalityTable {
	table.Rates = slices.Clone(table.Rates)
	for year, rate := range table.Rates {
		if place := table.FirstAge + year - scale.FirstAge; rate < 1 && place >= 0 && place < len(scale.Rates) {
			table.Rates[year] = min(rate*math.Pow(1-scale.Rates[place], float64(yearsSinceBase+year)), 1)
		}
	}
	return table
}

// trending returns the expected survivors of those who are at a table's first age today.
//
// Cash flows are linear in survivors, and the index is independent of the
// markets, so its noise needs no simulation. The force of mortality, summed over
// the years, is taken as a gamma variable with the right mean and variance.
func trending(table model.MortalityTable, trend *model.LeeCarter, stress Stress) Lives {
	alive := make([]float64, len(table.Rates)+1)
	alive[0] = 1
	var mean, variance, carried float64 // carried is the covariance of the sum so far with the index
	for year, rate := range table.Rates[:len(table.Rates)-1] {
		if rate*stress.Multiplier >= 1 {
			break
		}
		b := trend.Sensitivities[min(table.FirstAge+year, len(trend.Sensitivities)-1)]
		index, noisyYears := trend.Drift*float64(year), float64(year)
		if stress.Drawn && year > 0 {
			index, noisyYears = index+trend.Volatility*stress.Draw, noisyYears-1
		}
		indexVariance := trend.Volatility * trend.Volatility * noisyYears
		force := -math.Log1p(-rate*stress.Multiplier) * math.Exp(b*index+b*b*indexVariance/2)
		mean += force
		variance += force * b * (2*carried + force*b*indexVariance)
		carried += force * b * indexVariance
		if alive[year+1] = math.Exp(-mean); variance > 0 {
			alive[year+1] = math.Exp(-mean * mean / variance * math.Log1p(variance/mean))
		}
		alive[year+1] = min(alive[year+1], alive[year])
	}
	return Lives{firstAge: float64(table.FirstAge), alive: alive}
}
