// Package lifetable reads mortality tables: a plain table of ages and rates,
// the Society of Actuaries' CSV export, or XTbML.
package lifetable

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/intraval/intraval/internal/table"
	"github.com/intraval/intraval/valuation"
)

const maxAge = 150

// entry is one age of a table, and where the file gives it.
type entry struct {
	line      int
	age, rate float64
}

// content is what any of the formats gives.
type content struct {
	title   string // if the file has one
	entries []entry
	// The columns' names, for messages.
	ageColumn, rateColumn string
}

// Read returns the file's yearly death rates for one sex, and what is worth
// logging about them. A file with a single column of rates serves either sex.
func Read(path string, sex valuation.Sex) (_ valuation.MortalityTable, notes []string, _ error) {
	file, err := os.Open(path)
	if err != nil {
		return valuation.MortalityTable{}, nil, err
	}
	defer func() { _ = file.Close() }()
	return read(path, file, sex)
}

func read(name string, file io.Reader, sex valuation.Sex) (valuation.MortalityTable, []string, error) {
	source, err := table.NewSource(name, file, "")
	if err != nil {
		return valuation.MortalityTable{}, nil, err
	}
	var c content
	if strings.HasPrefix(source.Start(), "<") {
		c, err = readXTbML(name, source)
	} else {
		c, err = readTable(name, source, sex)
	}
	if err != nil {
		return valuation.MortalityTable{}, nil, err
	}
	rates, err := c.assemble(name)
	if err != nil {
		return valuation.MortalityTable{}, nil, err
	}
	return rates, c.notes(name, sex, rates), nil
}

// assemble checks that the entries give one rate for each of a run of ages.
func (c content) assemble(name string) (valuation.MortalityTable, error) {
	if len(c.entries) == 0 {
		return valuation.MortalityTable{}, fmt.Errorf("%s: the table has no rates", name)
	}
	slices.SortStableFunc(c.entries, func(a, b entry) int { return cmp.Compare(a.age, b.age) })
	var faults table.Faults
	rates := make([]float64, len(c.entries))
	for i, e := range c.entries {
		fail := func(column, format string, args ...any) {
			faults.Add(&table.Error{File: name, Line: e.line, Column: column, Cause: fmt.Sprintf(format, args...)})
		}
		switch previous := c.entries[max(i-1, 0)]; {
		case !(e.age >= 0 && e.age <= maxAge) || e.age != math.Trunc(e.age):
			fail(c.ageColumn, "%g is not a whole age from 0 to %d", e.age, maxAge)
		case i > 0 && e.age == previous.age:
			fail(c.ageColumn, "age %g is on line %d too; a table has one rate for each age", e.age, previous.line)
		case e.age > previous.age+1:
			fail(c.ageColumn, "there is no rate between the ages %g and %g", previous.age, e.age)
		case !(e.rate >= 0 && e.rate <= 1):
			fail(c.rateColumn, "%g is not a chance of dying, from 0 to 1; divide rates per thousand by 1000", e.rate)
		}
		rates[i] = e.rate
	}
	if faults.Any() {
		return valuation.MortalityTable{}, faults.Err()
	}
	return valuation.MortalityTable{FirstAge: int(c.entries[0].age), Rates: rates}, nil
}

var (
	maleTitle   = regexp.MustCompile(`(?i)\bmales?\b`)
	femaleTitle = regexp.MustCompile(`(?i)\bfemales?\b`)
)

func (c content) notes(name string, sex valuation.Sex, rates valuation.MortalityTable) []string {
	var notes []string
	male, female := maleTitle.MatchString(c.title), femaleTitle.MatchString(c.title)
	if male != female && male != (sex == valuation.Male) {
		notes = append(notes, fmt.Sprintf("%s: the table %s is used for %s lives", name, table.Quote(c.title), sexNames[sex][0]))
	}
	if last := len(rates.Rates) - 1; rates.Rates[last] < 1 {
		notes = append(notes, fmt.Sprintf("%s: the table stops at age %d; everyone still alive is taken to die at that age",
			name, rates.FirstAge+last))
	}
	return notes
}

var (
	errSelect = errors.New("this is a select or two-dimensional table; give one rate for each attained age, " +
		"such as the ultimate part on its own")
	errImprovementScale = errors.New("this is a mortality improvement scale, not a table of death rates")
)

// checkDescription refuses a table of the Society's whose numbers are not
// plain death rates by age. Any of the three may be empty.
func checkDescription(contentType, scalingFactor, scaleType string) error {
	switch scalingFactor, scaleType = strings.TrimSpace(scalingFactor), strings.TrimSpace(scaleType); {
	case strings.Contains(strings.ToLower(contentType), "projection scale"):
		return errImprovementScale
	case strings.Trim(scalingFactor, "0.,") != "":
		return fmt.Errorf("the table has the scaling factor %s; give its rates unscaled", table.Quote(scalingFactor))
	case scaleType != "" && !strings.Contains(strings.ToLower(scaleType), "age"):
		return fmt.Errorf("the table runs by %s, not by age", table.Quote(scaleType))
	}
	return nil
}
