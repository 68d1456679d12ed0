package lifetable

import (
	"errors"
	"fmt"
	"slices"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

var otherSex = [...]valuation.Sex{valuation.Male: valuation.Female, valuation.Female: valuation.Male}

func (s *subject) readTable(name string, source *table.Source, sex valuation.Sex) (c content, err error) {
	reader, err := table.NewReader(source, table.Options{
		Columns: slices.Concat([]string{"age", "male", "female"}, ageNames, s.unisexNames,
			sexNames[valuation.Male], sexNames[valuation.Female]),
		Needed:      ageNames,
		PreferPoint: true,
	})
	if err != nil {
		return c, err
	}
	defer func() { err = errors.Join(err, reader.Close()) }()

	described := map[string]string{}
	for _, row := range reader.Preamble {
		if len(row) > 1 {
			described[table.Key(row[0])] = row[1]
		}
	}
	c.otherSheets = reader.OtherSheets
	c.title = described["tablename"]
	if err := s.checkDescription(described["contenttype"], described["scalingfactor"], described["rowcolumnifapplicablescaletype"]); err != nil {
		return c, fmt.Errorf("%s: %w", name, err)
	}
	if err := s.checkHeader(reader.Header); err != nil {
		return c, reader.HeaderError(table.Absent, "%v", err)
	}
	at, err := s.findColumns(reader, sex)
	if err != nil {
		return c, err
	}
	c.ageColumn, c.rateColumn = reader.Header[at.age], reader.Header[at.rate]
	read := []int{at.age, at.rate}
	if other, err := s.findColumns(reader, otherSex[sex]); err == nil {
		read = append(read, other.age, other.rate)
	}
	c.entries, err = s.readEntries(name, reader, at.age, at.rate)
	for _, column := range reader.Unread(read...) {
		c.unread = append(c.unread, reader.Name(column))
	}
	return c, err
}

func (s *subject) readEntries(name string, reader *table.Reader, age, rate int) ([]entry, error) {
	const maxRows = 1000
	var (
		entries []entry
		faults  table.Faults
	)
	reader.ExpectNumbers(age, rate)
	for rows := 0; !faults.Enough() && reader.Next(); rows++ {
		if table.Key(reader.Text(age)) == "table" {
			return nil, &table.Error{File: name, Line: reader.Line(), Cause: "a second table begins: " + s.errTwoDimensions.Error()}
		}
		if rows == maxRows {
			return nil, fmt.Errorf("%s: %w", name, s.errTwoDimensions)
		}
		// One sex may start later or end sooner than the other. A hole is found as a missing age.
		if !reader.Blank(rate) {
			entries = append(entries, entry{reader.Line(), reader.Number(age), reader.Number(rate)})
		} else if !reader.Blank(age) {
			reader.Number(age) // words here may be the title of another table
		}
		if fault := reader.Fault(); fault != nil && reader.Err() == nil {
			faults.Add(fault)
		}
	}
	return entries, errors.Join(faults.Err(), reader.Err())
}
