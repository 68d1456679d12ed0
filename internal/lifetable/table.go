package lifetable

import (
	"errors"
	"fmt"
	"slices"

	"github.com/intraval/intraval/internal/table"
	"github.com/intraval/intraval/valuation"
)

// societyAgeName heads the ages in the Society of Actuaries' export.
const societyAgeName = `Row\Column`

// The names of each column, the preferred one first.
var (
	ageNames    = []string{"age", "x", "attained_age", societyAgeName}
	unisexNames = []string{"qx", "q", "rate", "unisex", "mortality", "mortality_rate"}
	sexNames    = [...][]string{
		valuation.Male:   {"male", "males", "m", "men", "qx_male", "male_qx", "q_male"},
		valuation.Female: {"female", "females", "f", "women", "qx_female", "female_qx", "q_female"},
	}
)

func readTable(name string, source *table.Source, sex valuation.Sex) (c content, err error) {
	reader, err := table.NewReader(source, table.Options{
		Columns: slices.Concat([]string{"age", "male", "female"}, ageNames, unisexNames,
			sexNames[valuation.Male], sexNames[valuation.Female]),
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
	c.title = described["tablename"]
	if err := checkDescription(described["contenttype"], described["scalingfactor"], described["rowcolumnifapplicablescaletype"]); err != nil {
		return c, fmt.Errorf("%s: %w", name, err)
	}
	age, rate, err := findColumns(reader, sex)
	if err != nil {
		return c, err
	}
	c.ageColumn, c.rateColumn = reader.Header[age], reader.Header[rate]
	c.entries, err = readEntries(name, reader, age, rate)
	return c, err
}

func findColumns(reader *table.Reader, sex valuation.Sex) (age, rate int, err error) {
	if age, err = reader.Column(ageNames...); err != nil {
		return 0, 0, err
	}
	if age == table.Absent {
		return 0, 0, reader.HeaderError(table.Absent, "the header has no column age")
	}
	if table.Key(reader.Header[age]) == table.Key(societyAgeName) {
		var rates []int
		for column, name := range reader.Header {
			if column != age && name != "" {
				rates = append(rates, column)
			}
		}
		if len(rates) != 1 {
			return 0, 0, reader.HeaderError(table.Absent, "%v", errSelect)
		}
		return age, rates[0], nil
	}
	rate, err = reader.Column(slices.Concat(sexNames[sex], unisexNames)...)
	if err == nil && rate == table.Absent {
		err = reader.HeaderError(table.Absent, "the header has no column %s, nor qx for both sexes", sexNames[sex][0])
	}
	return age, rate, err
}

func readEntries(name string, reader *table.Reader, age, rate int) ([]entry, error) {
	const maxRows = 1000
	var (
		entries []entry
		faults  table.Faults
	)
	reader.ExpectNumbers(age, rate)
	for rows := 0; !faults.Enough() && reader.Next(); rows++ {
		if table.Key(reader.Text(age)) == "table" {
			return nil, &table.Error{File: name, Line: reader.Line(), Cause: "a second table begins: " + errSelect.Error()}
		}
		if rows == maxRows {
			return nil, fmt.Errorf("%s: %w", name, errSelect)
		}
		// One sex may start later or end sooner than the other. A hole is found as a missing age.
		if e := (entry{line: reader.Line(), age: reader.Number(age)}); !reader.Blank(rate) {
			e.rate = reader.Number(rate)
			entries = append(entries, e)
		}
		if fault := reader.Fault(); fault != nil && reader.Err() == nil {
			faults.Add(fault)
		}
	}
	return entries, errors.Join(faults.Err(), reader.Err())
}
