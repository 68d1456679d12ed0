package scenariofile

import (
	"cmp"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation/explain"
)

const maxPriceRows = 100_000

// LoadPrices reads one path: a column of years from today, and one of prices for any of the indices. A blank cell gives no price.
func LoadPrices(name string, indexNames []string) ([][]explain.Price, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return readPrices(name, file, indexNames)
}

func readPrices(name string, content io.Reader, indexNames []string) (prices [][]explain.Price, err error) {
	source, err := table.NewSource(name, content, "")
	if err != nil {
		return nil, err
	}
	yearNames := []string{"year", "years"}
	rows, err := table.NewReader(source, table.Options{Columns: slices.Concat(yearNames, indexNames), Needed: yearNames, OneLineRows: true})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	var faults table.Faults
	year, err := rows.Column(yearNames...)
	if faults.Add(err); err == nil && year == table.Absent {
		faults.Add(rows.HeaderError(table.Absent, "a path needs the column year, and one of prices for any of %s", table.QuoteAll(indexNames)))
	}
	columns := make([]int, len(indexNames))
	for index, indexName := range indexNames {
		columns[index], err = rows.Column(indexName)
		faults.Add(err)
	}
	if faults.Any() {
		return nil, faults.Err()
	}
	read := append([]int{year}, columns...)
	rows.ExpectNumbers(read...)
	prices, before := make([][]explain.Price, len(indexNames)), -1.0
	for count := 0; !faults.Enough() && rows.Next(); count++ {
		if count == maxPriceRows {
			return nil, rows.RowError(table.Absent, "a path has at most %d rows", maxPriceRows)
		}
		years := rows.Number(year)
		if years < 0 || years <= before {
			rows.Fail(year, "years count from today, and must rise from row to row")
		}
		before = years
		for index, column := range columns {
			if rows.Blank(column) {
				continue
			}
			price := explain.Price{Years: years, Value: rows.Number(column)}
			if prices[index] = append(prices[index], price); price.Value <= 0 {
				rows.Fail(column, "a price must be above zero: give levels, not returns")
			}
		}
		if fault := rows.Fault(); fault != nil {
			faults.Add(fault)
		}
	}
	for _, column := range rows.Unread(read...) {
		faults.Add(rows.HeaderError(column, "the book has no such index: %s", spelling.Hint(rows.Header[column], indexNames)))
	}
	if !faults.Any() && slices.Concat(prices...) == nil {
		faults.Add(rows.HeaderError(table.Absent, "the path has no price for any of %s", table.QuoteAll(indexNames)))
	}
	return prices, cmp.Or(rows.Err(), faults.Err())
}
