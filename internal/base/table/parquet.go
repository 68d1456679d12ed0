package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/intraval/intraval/internal/base/table/parquetfile"
)

// PandasIndex is the column in which pandas saves an index without a name.
const PandasIndex = "__index_level_0__"

// maxBufferedBytes limits a Parquet file in gzip or from a pipe. It is read from its end, and so into memory.
const maxBufferedBytes = 1 << 30

// isParquet tells the format's mark from a text that starts with the same letters.
func isParquet(start string) bool {
	const firstField = '\x15' // of a page's header, or of a footer
	return (strings.HasPrefix(start, "PAR1") || strings.HasPrefix(start, "PARE")) &&
		(len(start) == len("PAR1") || strings.ContainsAny(start, "\x00"+string(firstField)))
}

// inPlace returns content as something to read in any order, or nil if it is not.
func inPlace(content io.Reader) *io.SectionReader {
	switch file := content.(type) {
	case *io.SectionReader:
		return file
	case interface {
		io.ReaderAt
		Stat() (fs.FileInfo, error)
	}:
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return io.NewSectionReader(file, 0, info.Size())
		}
	}
	return nil
}

func (s *Source) openParquet() (*parquetfile.File, error) {
	if s.whole == nil {
		content, err := io.ReadAll(&limitedReader{s.content, maxBufferedBytes})
		if err != nil {
			return nil, s.wrap(err)
		}
		s.whole = io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))
	}
	file, err := parquetfile.Open(s.whole, s.whole.Size(), func(text string, row int64) string {
		for i := range len(text) {
			if text[i] >= utf8.RuneSelf {
				return trim(s.clean([]byte(text), int(row)+1))
			}
		}
		return trim(text)
	})
	switch {
	case err != nil:
		return nil, s.wrap(err)
	case file.Rows > MaxRows:
		return nil, s.wrap(ErrTooManyRows)
	case len(file.Columns) > MaxColumns:
		return nil, s.wrap(fmt.Errorf("there are %d columns, and the limit is %d: leave out those that are not needed", len(file.Columns), MaxColumns))
	case len(file.Columns) == 0:
		return nil, s.wrap(errors.New("the file has no columns"))
	}
	return file, nil
}

// parquetRows yields the rows of a Parquet file, numbered from 1.
type parquetRows struct {
	*parquetfile.File
	source    *Source
	all, used []int
	row       int64
	numbers   []float64
}

func (r *Reader) openParquet() error {
	if r.options.Headerless {
		return r.source.wrap(errors.New("this is a Parquet file: save it as CSV"))
	}
	file, err := r.source.openParquet()
	if err != nil {
		return err
	}
	p := &parquetRows{File: file, source: r.source, numbers: make([]float64, len(file.Columns))}
	names := make([]string, len(file.Columns))
	for i, column := range file.Columns {
		p.all, names[i] = append(p.all, i), trim(r.source.clean([]byte(column.Name), 1))
	}
	p.used = p.all
	r.records, r.parquet, r.options.PreferPoint = p, p, true
	r.setHeader(names)
	r.widths.usual = len(names)
	return nil
}

func (p *parquetRows) next(spare []string) (record, error) {
	if p.row == p.Rows {
		return record{}, io.EOF
	}
	row := record{line: int(p.row) + 1, cells: slices.Grow(spare[:0], len(p.all))[:len(p.all)], numbers: p.numbers}
	clear(row.cells)
	err := p.fill(&row, p.used)
	if err == nil && !slices.ContainsFunc(row.cells, isFilled) {
		err = p.fill(&row, p.all) // only a row that is empty throughout is passed over
	}
	p.row++
	return row, err
}

func (p *parquetRows) fill(row *record, columns []int) error {
	for _, i := range columns {
		column := p.Columns[i]
		cell, err := column.Cell(p.row)
		if err != nil {
			return p.source.wrap(err)
		}
		if column.Refused != "" {
			cell.Text = "(nested, or of a rare type)"
		}
		if len(cell.Text) > MaxLineBytes && slices.Contains(p.used, i) {
			cell.Text, row.fault = "", "a cell is longer than 1 MiB"
		}
		row.cells[i], row.numbers[i] = cell.Text, cell.Number
	}
	return nil
}

func (p *parquetRows) Close() error { return nil }

// ReadOnly says which columns matter, so that a Parquet file's others need not
// be decoded. It fails for those among them that cannot be.
func (r *Reader) ReadOnly(columns ...int) error {
	if r.parquet == nil {
		return nil
	}
	var faults Faults
	r.parquet.used = nil
	for _, column := range columns {
		if column = r.Origin(column); column == Absent || slices.Contains(r.parquet.used, column) {
			continue
		}
		r.parquet.used = append(r.parquet.used, column)
		if held := r.parquet.Columns[column].Refused; held != "" {
			faults.Add(r.HeaderError(column, "it holds %s: export it as plain text, numbers or dates, one to a row", held))
		}
	}
	return faults.Err()
}

// IsFlat reports whether a column has cells that can be read, as all do outside Parquet.
func (r *Reader) IsFlat(column int) bool {
	return r.parquet == nil || r.parquet.Columns[column].Refused == ""
}

func (r *Reader) holds(column int, kind parquetfile.Kind) bool {
	return r.parquet != nil && column >= 0 && column < len(r.Header) && r.parquet.Columns[column].Kind == kind
}

// storedNumber returns a finite number that the file holds as one, and not as text.
func (r *Reader) storedNumber(column int) (float64, bool) {
	if !r.holds(column, parquetfile.Numbers) {
		return 0, false
	}
	value := r.row.numbers[column]
	return value, math.Abs(value) <= math.MaxFloat64
}
