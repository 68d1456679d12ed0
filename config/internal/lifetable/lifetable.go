// Package lifetable reads mortality tables and improvement scales: a plain table
// of ages and rates, the Society of Actuaries' CSV export, or XTbML.
package lifetable

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/intraval/intraval/internal/base/table"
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
	title       string // if the file has one
	entries     []entry
	unread      []string // columns
	otherSheets []string
	// The columns' names, for messages.
	ageColumn, rateColumn string
}

// Table is what a file holds for one sex.
type Table struct {
	valuation.MortalityTable // of yearly rates
	// Notes are worth logging.
	Notes []string
	// Unread names the columns that serve neither sex and might bear on a figure.
	Unread []string
}

// Read loads a table. A file with a single column of rates serves either sex.
func Read(path string, sex valuation.Sex) (Table, error) { return deaths.readFile(path, sex) }

func (s *subject) readFile(path string, sex valuation.Sex) (Table, error) {
	file, err := os.Open(path)
	if err != nil {
		return Table{}, err
	}
	defer func() { _ = file.Close() }()
	return s.read(path, file, sex)
}

// derivedColumn matches the keys of what a life table works out from its rates.
var derivedColumn = regexp.MustCompile(`^[mldepta][xy]$`)

func (s *subject) read(name string, file io.Reader, sex valuation.Sex) (Table, error) {
	source, err := table.NewSource(name, file, "")
	if err != nil {
		return Table{}, err
	}
	var c content
	if strings.HasPrefix(source.Start(), "<") {
		c, err = s.readXTbML(name, source)
	} else {
		c, err = s.readTable(name, source, sex)
	}
	if err != nil {
		return Table{}, err
	}
	rates, err := c.assemble(name, s)
	if err != nil {
		return Table{}, err
	}
	if err := s.checkShape(rates); err != nil {
		return Table{}, fmt.Errorf("%s: %w", name, err)
	}
	notes := c.notes(name, s, sex, rates)
	return Table{rates, notes, slices.DeleteFunc(c.unread, func(name string) bool { return derivedColumn.MatchString(table.Key(name)) })}, nil
}

// assemble checks that the entries give one rate for each of a run of ages.
func (c content) assemble(name string, s *subject) (valuation.MortalityTable, error) {
	if len(c.entries) == 0 {
		return valuation.MortalityTable{}, fmt.Errorf("%s: the table has no rates", name)
	}
	slices.SortStableFunc(c.entries, func(a, b entry) int { return cmp.Compare(a.age, b.age) })
	if err := s.checkEntries(c.entries); err != nil {
		return valuation.MortalityTable{}, fmt.Errorf("%s: %w", name, err)
	}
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
		case !(e.rate >= s.low && e.rate <= s.high):
			fail(c.rateColumn, "%g %s", e.rate, s.outOfRange)
		}
		rates[i] = e.rate
	}
	if faults.Any() {
		return valuation.MortalityTable{}, faults.Err()
	}
	return valuation.MortalityTable{FirstAge: int(c.entries[0].age), Rates: rates}, nil
}

func (c content) notes(name string, s *subject, sex valuation.Sex, rates valuation.MortalityTable) []string {
	var notes []string
	if len(c.unread) > 0 {
		notes = append(notes, fmt.Sprintf("%s: columns ignored: %s", name, table.QuoteAll(c.unread)))
	}
	if len(c.otherSheets) > 0 {
		notes = append(notes, fmt.Sprintf("%s: sheets ignored: %s", name, table.QuoteAll(c.otherSheets)))
	}
	if named, ok := sexOfTitle(c.title); ok && named != sex {
		notes = append(notes, fmt.Sprintf("%s: the table %s is used for %s lives", name, table.Quote(c.title), sexNames[sex][0]))
	}
	if rates.FirstAge > 0 && s.beforeStart != "" {
		notes = append(notes, fmt.Sprintf("%s: the table starts at age %d; %s", name, rates.FirstAge, s.beforeStart))
	}
	if last := len(rates.Rates) - 1; rates.Rates[last] != s.closingRate {
		notes = append(notes, fmt.Sprintf("%s: the table stops at age %d; %s", name, rates.FirstAge+last, s.beyondEnd))
	}
	return notes
}
