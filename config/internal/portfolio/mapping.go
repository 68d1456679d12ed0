package portfolio

import (
	"fmt"
	"slices"
	"strings"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
)

// Column says where one of our columns comes from.
type Column struct {
	Name string
	From string // the file's name for it; empty beside a Value
	table.Recipe
}

// ColumnFault is a fault of a Column, and so of the book file.
type ColumnFault struct {
	Name, Cause string
}

// ColumnFaults is the error for Columns that do not fit the book or the file.
type ColumnFaults []ColumnFault

func (faults ColumnFaults) Error() string {
	lines := make([]string, len(faults))
	for i, fault := range faults {
		lines[i] = "columns." + fault.Name + ": " + fault.Cause
	}
	return strings.Join(lines, "\n")
}

// mapping hands a layout the columns that the book file names, and then sees that all were wanted.
type mapping struct {
	file    string
	columns []*mapped
	known   []string // every name that a layout has looked for
	// numbers and dates are the columns that a layout takes for such.
	numbers, dates []int
	notes          []string
}

type mapped struct {
	Column
	key         string
	from, place int
	taken       bool
	fault       string
}

func sourceNames(columns []Column) (names []string) {
	for _, column := range columns {
		if key := table.Key(column.From); key == spelling.Key(column.From) && key != "" {
			names = append(names, column.From)
		} else if key != "" {
			names = append(names, key) // without its unit, as the header's names are compared
		}
	}
	return names
}

func newMapping(reader *table.Reader, file string, columns []Column) mapping {
	m := mapping{file: file}
	for _, column := range columns {
		c := &mapped{Column: column, key: spelling.Key(column.Name), from: table.Absent}
		if column.From != "" {
			c.from, c.fault = findSource(reader, file, column.From)
		}
		c.place = reader.Derive(column.Name, c.from, column.Recipe)
		m.columns = append(m.columns, c)
	}
	return m
}

// findSource prefers the very name, since FEE and FEE_% are otherwise alike.
func findSource(reader *table.Reader, file, name string) (column int, fault string) {
	found := reader.Columns(table.Key(name))
	if exact := slices.DeleteFunc(slices.Clone(found), func(c int) bool { return reader.Header[c] != name }); len(exact) > 0 {
		found = exact
	} else if table.Key(name) == "" {
		found = nil
	}
	switch len(found) {
	case 0:
		hint := "it has " + table.QuoteAll(reader.Header)
		if nearest := spelling.Nearest(name, reader.Header); nearest != "" {
			hint = "did you mean " + table.QuoteAll([]string{nearest}) + "?"
		}
		return table.Absent, fmt.Sprintf("%s has no column %s: %s", file, table.Quote(name), hint)
	case 1:
		return found[0], ""
	}
	return found[0], fmt.Sprintf("%s has %s twice, as columns %d and %d", file, table.Quote(name), found[0]+1, found[1]+1)
}

func (m *mapping) find(name string) *mapped {
	if len(m.columns) == 0 {
		return nil
	}
	key := spelling.Key(name)
	for _, c := range m.columns {
		if c.key == key {
			return c
		}
	}
	return nil
}

// take returns the column that is mapped under one of its names.
func (m *mapping) take(names []string) (column int, found bool) {
	if !slices.Contains(m.known, names[0]) {
		m.known = append(m.known, names[0])
	}
	var first *mapped
	for _, name := range names {
		switch c := m.find(name); {
		case c == nil:
		case first == nil:
			first, c.taken = c, true
		default:
			c.taken, c.fault = true, "this is another name for "+first.Name+", which is mapped too"
		}
	}
	if first == nil {
		return table.Absent, false
	}
	return first.place, true
}

// noteSecondUse tells of a column that is mapped to one of ours, and read as another by its own name.
func (m *mapping) noteSecondUse(reader *table.Reader, column int, name string) {
	if i := slices.IndexFunc(m.columns, func(c *mapped) bool { return c.from == column }); i >= 0 && column != table.Absent {
		m.notes = append(m.notes, fmt.Sprintf("%s: the column %s gives %s, and by its name %s too; if it should not, list it under ignore_columns",
			m.file, table.Quote(reader.Name(column)), m.columns[i].Name, name))
	}
}

func (m *mapping) err() error {
	var faults ColumnFaults
	for _, c := range m.columns {
		cause := c.fault
		switch {
		case !c.taken:
			cause = fmt.Sprintf("unknown column %s: %s", table.Quote(c.Name), spelling.Hint(c.Name, m.known))
		case c.Scale != nil && !slices.Contains(m.numbers, c.place):
			cause = "scale is for a column of numbers, which " + c.Name + " is not"
		case !c.DaysSince.IsZero() && !slices.Contains(m.dates, c.place):
			cause = "days_since is for a column of dates, which " + c.Name + " is not"
		}
		if cause != "" {
			faults = append(faults, ColumnFault{c.Name, cause})
		}
	}
	if faults == nil {
		return nil
	}
	return faults
}
