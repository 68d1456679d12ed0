package lifetable

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

var (
	errSelect = errors.New("this is a select or two-dimensional table; give one rate for each attained age, " +
		"such as the ultimate part on its own")
	errImprovementScale = errors.New("this is a mortality improvement scale, not a table of death rates; it belongs under mortality_improvement")

	// The Society's content types. Its others are lapses, claims, recoveries and factors.
	improvementContent = regexp.MustCompile(`(?i)projection scale|improvement`)
	mortalityContent   = regexp.MustCompile(`(?i)mortality|life table|group life|\bcso\b|\bcet\b`)
)

// subject is what a table's rates are of, and how to tell them from others.
type subject struct {
	unisexNames      []string
	errTwoDimensions error

	low, high  float64
	outOfRange string

	checkContent func(contentType string) error
	checkHeader  func(names []string) error
	checkEntries func(byAge []entry) error
	checkShape   func(valuation.MortalityTable) error

	// A table that does not end at closingRate gets a note, which says beyondEnd.
	// One that starts after birth gets beforeStart, if there is one.
	closingRate            float64
	beforeStart, beyondEnd string
}

var deaths = &subject{
	unisexNames:      unisexNames,
	errTwoDimensions: errSelect,
	low:              0,
	high:             1,
	outOfRange:       "is not a chance of dying, from 0 to 1; divide rates per thousand by 1000",
	checkContent:     checkContent,
	checkHeader:      func([]string) error { return nil },
	checkEntries:     func([]entry) error { return nil },
	checkShape:       checkShape,
	closingRate:      1,
	beyondEnd:        "everyone still alive is taken to die at that age",
}

func checkContent(contentType string) error {
	switch {
	case improvementContent.MatchString(contentType):
		return errImprovementScale
	case !mortalityContent.MatchString(contentType):
		return fmt.Errorf("this is a table of %s, not of death rates", table.Quote(contentType))
	}
	return nil
}

// checkDescription refuses a table of the Society's whose numbers are not
// the subject's plain rates by age. Any of the three may be empty.
func (s *subject) checkDescription(contentType, scalingFactor, scaleType string) error {
	contentType, scalingFactor, scaleType = strings.TrimSpace(contentType), strings.TrimSpace(scalingFactor), strings.TrimSpace(scaleType)
	if err := s.checkContent(contentType); err != nil && contentType != "" {
		return err
	}
	switch {
	case strings.Trim(scalingFactor, "0.,") != "":
		return fmt.Errorf("the table has the scaling factor %s; give its rates unscaled", table.Quote(scalingFactor))
	case scaleType != "" && !strings.Contains(strings.ToLower(scaleType), "age"):
		return fmt.Errorf("the table runs by %s, not by age", table.Quote(scaleType))
	}
	return nil
}

// checkShape refuses rates that run as no mortality does. A flat table passes,
// since textbooks and tests use them.
func checkShape(t valuation.MortalityTable) error {
	const (
		risingFromAge, oldAge = 35, 80
		highRate              = 0.3 // several times any population's at oldAge
		leastAges             = 6
	)
	index := func(age int) int { return min(max(age-t.FirstAge, 0), len(t.Rates)) }
	if early := t.Rates[:index(oldAge+1)]; len(early) > 1 && early[0] > 0.5 && early[1] > 0.5 && slices.Min(t.Rates) < 1 {
		return fmt.Errorf("the rate at age %d is %g: these seem to be chances of surviving, not of dying; give qx, which is 1 − px", t.FirstAge, early[0])
	}
	if end := slices.Index(t.Rates, 1); end > 0 {
		t.Rates = t.Rates[:end] // what follows the last age is padding
	}
	first := index(risingFromAge)
	adult := t.Rates[first:]
	if len(adult) < leastAges {
		return nil
	}
	third := len(adult) / 3
	young, old := stat.Mean(adult[:third], nil), stat.Mean(adult[len(adult)-third:], nil)
	peak, last := slices.Max(adult), stat.Mean(adult[len(adult)-leastAges/2:], nil)
	switch {
	case old < 0.9*young && young > 0.5:
		return errors.New("the rates fall with age: these seem to be chances of surviving, not of dying; give qx, which is 1 − px")
	case old < 0.9*young:
		return fmt.Errorf("the rates fall with age, from about %.2g to %.2g: these seem to be rates of turnover, lapse or mortality improvement, not of death", young, old)
	case last < peak/4:
		return fmt.Errorf("the rates peak at age %d and then fall away: these seem to be deaths (dx), rates of retirement or of improvement, "+
			"or a table padded with zeros; give the chance of dying within a year at each age", t.FirstAge+first+slices.Index(adult, peak))
	}
	if i := index(oldAge); i >= first+leastAges && i < len(t.Rates) && t.Rates[i] > highRate && t.Rates[i] > adult[0] {
		return fmt.Errorf("the rate at age %d is %g: these seem to be chances of having died by each age, not of dying within a year", oldAge, t.Rates[i])
	}
	return nil
}
