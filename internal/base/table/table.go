// Package table reads tables as people save them: delimited text in any common
// encoding, an .xlsx workbook or Parquet, plain or in gzip. It finds the header,
// streams the rows, and reads numbers and dates in their local spellings. What a file
// leaves open is an error that names the setting to settle it, never a guess.
package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/intraval/intraval/internal/base/table/parquetfile"
)

// Options describe the table that is expected, and settle what it may leave open.
type Options struct {
	// Columns are names that the header is likely to have. The row with the
	// most of them is the header.
	Columns []string
	// Needed, if set, are names of which the header has one. They tell it from
	// a row of titles that are names of columns too.
	Needed []string
	// Headerless expects rows of numbers, all of one length, below any rows of
	// words. The columns are named by their positions, from 1.
	Headerless bool

	DateOrder   DateOrder
	DecimalMark DecimalMark
	// SetByFlags makes messages name those two as flags, not as book-file keys.
	SetByFlags bool

	// OneLineRows forbids line breaks in cells, so that a stray quote spoils one row only.
	OneLineRows bool
	// PreferPoint reads 1.234 as a fraction when nothing shows the decimal
	// mark. A comma between cells always has that effect.
	PreferPoint bool
	// Ungrouped says that no number reaches the thousands, so 1,234 is a fraction.
	Ungrouped bool
}

// Reader steps through a table's rows. Reading a cell never fails: it gives a
// zero and marks the row, so check Fault after each row and Err after the last.
type Reader struct {
	// Header has the columns' names as the file spells them.
	Header []string
	// Preamble has the rows above the header that are not empty.
	Preamble [][]string
	// OtherSheets names the sheets of a workbook that are not read.
	OtherSheets []string

	source     *Source
	options    Options
	records    records
	parquet    *parquetRows // records, if they are
	derived    []derivation
	columns    map[string][]int // by the Key of their names
	unnamed    []bool           // by column: it has no name, yet a row had a value there
	nameless   []int            // the empty cells of Header
	headerLine int
	widths     widths

	row      record
	rowFault *Error
	rowCount int
	ahead    []record // read early, to find the header or to settle a doubt
	endErr   error    // what follows the rows in ahead
	err      error

	numbers numberStyle
	dates   dateStyle
}

// NewReader finds the header of the table in source. Close the Reader after use.
func NewReader(source *Source, options Options) (*Reader, error) {
	r := &Reader{source: source}
	r.numbers.mark, r.dates.order = options.DecimalMark, options.DateOrder
	if source.parquet {
		r.options = options
		if err := r.openParquet(); err != nil {
			return nil, err
		}
		return r, nil
	}
	if source.workbook {
		book, err := openWorkbook(source, options)
		if err != nil {
			return nil, err
		}
		r.records, r.dates.from1904, r.dates.formatted = book, book.from1904, book.sheet.formatted
		r.OtherSheets = book.passedOver
	} else {
		text := openDelimited(source, options)
		r.records, options.PreferPoint = text, options.PreferPoint || text.separator == ','
	}
	r.options = options
	findColumns := r.findHeader
	if options.Headerless {
		findColumns = r.numberColumns
	}
	if err := findColumns(); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// Close releases what the Reader holds, but not the file under its Source.
func (r *Reader) Close() error { return r.records.Close() }

// read returns the next row of the file that is not empty.
func (r *Reader) read(spare []string) (record, bool) {
	for r.endErr == nil {
		var row record
		row, r.endErr = r.records.next(spare)
		if r.endErr == nil && (row.fault != "" || slices.ContainsFunc(row.cells, isFilled)) {
			return row, true
		}
	}
	return record{}, false
}

func isFilled(cell string) bool { return cell != "" }

// lookAhead shows visit the rows to come until it returns false, as far as
// memory allows. They stay to be read.
func (r *Reader) lookAhead(visit func(seen int, row record) bool) {
	const maxBytes, bytesPerCell = 64 << 20, 16
	r.row.numbers = slices.Clone(r.row.numbers)
	for seen, size := 0, 0; size < maxBytes; seen++ {
		if seen == len(r.ahead) {
			row, ok := r.read(make([]string, 0, len(r.Header)))
			if !ok {
				return
			}
			row.numbers = slices.Clone(row.numbers)
			r.ahead = append(r.ahead, row)
		}
		if !visit(seen, r.ahead[seen]) {
			return
		}
		size += 4 * bytesPerCell
		for _, cell := range r.ahead[seen].cells {
			size += bytesPerCell + len(cell)
		}
	}
}

// Next moves to the next row that holds anything, other than the header again.
func (r *Reader) Next() bool {
	for r.err == nil {
		ok := len(r.ahead) > 0
		if ok {
			r.row, r.ahead[0] = r.ahead[0], record{}
			r.ahead = r.ahead[1:]
		} else if r.row, ok = r.read(r.row.cells); !ok {
			if !errors.Is(r.endErr, io.EOF) {
				r.err = r.endErr
			}
			return false
		}
		if !r.options.Headerless && slices.Equal(r.row.cells, r.Header) {
			continue
		}
		if r.rowCount++; r.rowCount > MaxRows {
			r.err = r.source.wrap(ErrTooManyRows)
			return false
		}
		r.rowFault = nil
		if fault := r.shapeFault(r.row); fault != "" {
			r.Fail(Absent, "%s", fault)
		} else {
			r.noteUnnamed()
		}
		return true
	}
	return false
}

// Err says why the table as a whole cannot be used.
func (r *Reader) Err() error { return r.err }

// Line returns the current row's line in the file, or its row in the sheet.
func (r *Reader) Line() int { return r.row.line }

// LineName names a line for a message: "line 7", or in Parquet "row 7".
func (r *Reader) LineName(line int) string { return lineName(line, r.source.parquet) }

// Fail marks the current row as bad. Only its first fault is kept.
func (r *Reader) Fail(column int, format string, args ...any) {
	if r.rowFault == nil {
		r.rowFault = r.RowError(column, format, args...)
	}
}

// RowError describes a fault of the current row, without marking the row.
func (r *Reader) RowError(column int, format string, args ...any) *Error {
	return r.errorAt(r.row.line, column, fmt.Sprintf(format, args...))
}

// Fault returns what is wrong with the current row, or nil.
func (r *Reader) Fault() *Error { return r.rowFault }

// doubt marks the current row as bad. Unless the row is alone in its doubt,
// that hangs over the whole table, and ends the reading.
func (r *Reader) doubt(alone bool, column int, format string, args ...any) {
	r.Fail(column, format, args...)
	if r.err == nil && !alone {
		r.err = r.RowError(column, format, args...)
	}
}

func (r *Reader) errorAt(line, column int, cause string) *Error {
	err := &Error{File: r.source.name, Line: line, Cause: cause, inParquet: r.source.parquet}
	if column != Absent && (column >= len(r.Header) || r.Header[column] != "") {
		err.Column = strings.Trim(Quote(r.Name(column)), `"`)
	}
	return err
}

// Text returns a cell of the current row. It shares memory with the whole row,
// so copy what is to be kept. An Absent column has empty cells.
func (r *Reader) Text(column int) string {
	if column >= firstDerived {
		return r.derivation(column).text(r)
	}
	if r.row.unknown != nil && r.row.unknown[column] != "" {
		r.Fail(column, "%s", r.row.unknown[column])
	}
	return r.row.cell(column)
}

func (row record) cell(column int) string {
	if column == Absent || column >= len(row.cells) {
		return ""
	}
	return row.cells[column]
}

// Blank reports whether a cell is empty, or says so. NaN and a spreadsheet's
// #N/A are not blank: they tell of a value that went missing.
func (r *Reader) Blank(column int) bool { return IsBlank(r.Text(column)) }

// IsBlank is Blank for a cell's text.
func IsBlank(cell string) bool {
	if cell == "" {
		return true
	}
	if len(cell) > 4 || isDigit(cell[0]) {
		return false
	}
	switch strings.ToLower(cell) {
	case "na", "n/a", "n.a.", "<na>", "null", "none", `\n`, ".", "-", "–", "—":
		return true
	}
	return false
}

// need marks the row as bad if a cell is blank.
func (r *Reader) need(column int, what string) bool {
	if !r.Blank(column) {
		return true
	}
	if cell := r.Text(column); cell != "" {
		r.Fail(column, "%s is needed, not %s", what, Quote(cell))
	} else {
		r.Fail(column, "%s is needed, but the cell is empty", what)
	}
	return false
}

// doubtful is what a cell shows when it reads differently in two styles.
const doubtful = "doubtful"

// vote settles which of two styles the given columns are written in, by the
// majority of the cells that show it, so that one slip does not spoil the rest.
// It returns the zero style if none does, and then says whether the current
// cell is the only one in doubt.
func vote[Style ~string](r *Reader, columns []int, current int, first, second Style, shows func(cell string) Style) (_ Style, alone bool) {
	const enoughRows = 1000
	if !slices.Contains(columns, current) {
		columns = append(slices.Clip(columns), current)
	}
	counts := map[Style]int{}
	count := func(row record) {
		if r.shapeFault(row) == "" {
			for _, column := range columns {
				if !r.holds(column, parquetfile.Numbers) {
					counts[shows(row.cell(column))]++
				}
			}
		}
	}
	count(r.row)
	r.lookAhead(func(seen int, row record) bool {
		count(row)
		return seen < enoughRows || counts[first]+counts[second] == 0
	})
	switch {
	case counts[first]+counts[second] == 0:
		return "", counts[doubtful] <= 1 && r.rowCount+len(r.ahead) > 1
	case counts[second] > counts[first]:
		return second, false
	}
	return first, false
}
