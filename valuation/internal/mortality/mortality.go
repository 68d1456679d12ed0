// Package mortality turns a table of yearly death rates into the number alive
// at any age, and into the payments of life annuities.
package mortality

import (
	"math"
	"sort"

	"github.com/intraval/intraval/valuation/internal/model"
)

// Makeham returns the yearly rates of Makeham's law, with the parameters of
// the Standard Ultimate Survival Model.
func Makeham() model.MortalityTable {
	const a, b, c, endAge = 0.00022, 0.0000027, 1.124, 130
	rates := make([]float64, endAge)
	for age := range rates {
		force := a + b*math.Pow(c, float64(age))*(c-1)/math.Log(c)
		rates[age] = -math.Expm1(-force)
	}
	return model.MortalityTable{Rates: rates}
}

// immortalAnnuityEndAge ends annuities in a book without mortality, where they
// would otherwise never end.
const immortalAnnuityEndAge = 130

// Lives is the share of a cohort alive at each age. In the zero value, nobody dies.
type Lives struct {
	firstAge float64
	alive    []float64
}

// NewLives follows a cohort through table, with every rate multiplied by
// stress and capped at one.
func NewLives(table model.MortalityTable, stress float64) Lives {
	if len(table.Rates) == 0 {
		return Lives{}
	}
	alive := make([]float64, len(table.Rates)+1)
	alive[0] = 1
	// The last entry stays zero: nobody outlives the table.
	for i, rate := range table.Rates[:len(table.Rates)-1] {
		alive[i+1] = alive[i] * (1 - min(rate*stress, 1))
	}
	return Lives{firstAge: float64(table.FirstAge), alive: alive}
}

// At returns the share alive at an age, linear between whole ages.
func (l Lives) At(ageYears float64) float64 {
	if l.alive == nil {
		return 1
	}
	position := max(ageYears-l.firstAge, 0)
	whole := int(position)
	if whole >= len(l.alive)-1 {
		return 0
	}
	return l.alive[whole] + (position-float64(whole))*(l.alive[whole+1]-l.alive[whole])
}

// EndAge returns the first whole age at which nobody is alive or, if nobody dies, the last at which annuities pay.
func (l Lives) EndAge() (ageYears float64, isMortal bool) {
	if l.alive == nil {
		return immortalAnnuityEndAge, false
	}
	return l.firstAge + float64(sort.Search(len(l.alive), func(i int) bool { return l.alive[i] == 0 })), true
}

// AppendAnnuityPayments appends the expected yearly payments of a life annuity
// of one, first paid at once, to someone alive at that age.
func (l Lives) AppendAnnuityPayments(payments []float64, ageYears float64) []float64 {
	payments = append(payments, 1)
	start := l.At(ageYears)
	for age := ageYears + 1; l.At(age) > 0 && (l.alive != nil || age <= immortalAnnuityEndAge); age++ {
		payments = append(payments, l.At(age)/start)
	}
	return payments
}
