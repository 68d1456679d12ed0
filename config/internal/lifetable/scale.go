package lifetable

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// ReadScale is Read for a scale of yearly mortality improvement, by age.
func ReadScale(path string, sex valuation.Sex) (Table, error) {
	return improvements.readFile(path, sex)
}

var (
	errScaleByYear = errors.New("this is a two-dimensional scale, by age and calendar year, as the MP scales are; " +
		"give one rate for each age, such as those of one year or the long-term ones")
	errDeathRates = errors.New("this is a table of death rates, not a mortality improvement scale")
)

// maxImprovement is far beyond any published scale, in either direction.
const maxImprovement = 0.15

var improvements = &subject{
	unisexNames:      slices.Concat([]string{"improvement", "improvement_rate", "mortality_improvement", "scale"}, unisexNames),
	errTwoDimensions: errScaleByYear,
	low:              -maxImprovement,
	high:             maxImprovement,
	outOfRange:       fmt.Sprintf("is not a yearly improvement, from %g to %g; for 1.5 percent, write 0.015", -maxImprovement, maxImprovement),
	checkContent:     checkScaleContent,
	checkHeader:      checkScaleHeader,
	checkEntries:     checkScaleEntries,
	checkShape:       func(valuation.MortalityTable) error { return nil },
	closingRate:      0,
	beforeStart:      "younger ages do not improve",
	beyondEnd:        "older ages do not improve",
}

func checkScaleContent(contentType string) error {
	switch {
	case improvementContent.MatchString(contentType):
		return nil
	case mortalityContent.MatchString(contentType):
		return errDeathRates
	default:
		return fmt.Errorf("this is a table of %s, not a mortality improvement scale", table.Quote(contentType))
	}
}

var yearKey = regexp.MustCompile(`^((19|20|21)\d\d|year|calendaryear)$`)

func checkScaleHeader(header []string) error {
	years := 0
	for _, name := range header {
		if key := table.Key(name); key == "year" || key == "calendaryear" {
			return errScaleByYear
		} else if yearKey.MatchString(key) {
			years++
		}
	}
	if years > 1 {
		return errScaleByYear
	}
	return nil
}

// checkScaleEntries knows death rates by their climb through adult life, which no scale has.
func checkScaleEntries(entries []entry) error {
	const fromAge, leastAges, leastGrowth = 40, 15, 4
	first := slices.IndexFunc(entries, func(e entry) bool { return e.age >= fromAge })
	if first < 0 || len(entries)-first < leastAges {
		return nil
	}
	young, old := entries[first], entries[len(entries)-1]
	climbs := young.rate > 0 && old.rate > leastGrowth*young.rate
	for i := first + 1; i < first+leastAges; i++ {
		climbs = climbs && entries[i].rate > entries[i-1].rate
	}
	if climbs || young.rate < maxImprovement && old.rate == 1 {
		return fmt.Errorf("the rates climb from %g at age %g to %g at %g: %w", young.rate, young.age, old.rate, old.age, errDeathRates)
	}
	return nil
}
