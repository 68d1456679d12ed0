// Package portfolio reads a file of contracts, in intraval's own columns or in
// the layout of Gan and Valdez's data set. It gives every contract or none.
package portfolio

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// Options are what a book file says about its portfolio.
type Options struct {
	// Book has the assumptions that the contracts must fit: funds, products and mortality.
	Book *valuation.Book
	// Date is the calendar date, at midnight in UTC, that ages and terms count from.
	Date time.Time
	// SHA256 is the hash that the file must have, in lower-case hexadecimal. It may be empty.
	SHA256 string

	DateOrder     table.DateOrder
	DecimalMark   table.DecimalMark
	Encoding      string
	IgnoreColumns []string
	// Columns stays out of the book's digest while there are none.
	Columns []Column `json:",omitempty"`

	// Visit, if set, is given the contracts in blocks, in the file's order, and Portfolio keeps none.
	// It must copy what it keeps, and drop it all if Read then fails.
	Visit func(block []valuation.Contract) `json:"-"`
	// KnownUnique spares the memory that finds duplicate ids, where SHA256 is that of a file which had none.
	KnownUnique bool `json:"-"`
}

func (o *Options) mortalityOf(sex valuation.Sex) valuation.MortalityTable {
	if sex == valuation.Female {
		return o.Book.Mortality.Female
	}
	return o.Book.Mortality.Male
}

// Portfolio is what a file holds.
type Portfolio struct {
	Contracts []valuation.Contract
	Census
	SHA256   string // of the file's bytes, in hexadecimal
	Notes    []string
	Warnings []Warning
	// Unread names the columns that might bear on a figure, but that nothing reads.
	Unread []string
	// RenamedCount is set if the counts stand under another name than count.
	RenamedCount bool

	readInPlace bool
}

// Warning is a doubt about a portfolio that does not stop its valuation.
type Warning struct {
	Code, Message string
}

// HashError is the error for a file whose bytes are not those of Options.SHA256.
type HashError struct {
	Path, Found, Wanted string
}

func (e *HashError) Error() string {
	return fmt.Sprintf("%s: its SHA-256 is %s, but portfolio_sha256 says %s: it is another file, or an incomplete one", e.Path, e.Found, e.Wanted)
}

// layout is a set of columns that states contracts.
type layout interface {
	// read fills in c from the current row, all but its ID, and marks what is wrong.
	read(c *valuation.Contract)
	idColumn() int
	// finish adds what only the whole file shows, or refuses the file for it.
	finish(p *Portfolio) error
}

// Read loads the portfolio at path. Its error lists the first twenty bad rows.
func Read(path string, options Options) (*Portfolio, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return nil, fmt.Errorf("%s is a folder, not a file of contracts", path)
	}
	if info.Size() > table.MaxBytes {
		return nil, fmt.Errorf("%s: the file is larger than %d GiB, which is the limit", path, table.MaxBytes>>30)
	}
	countRows := func() (int, error) {
		if !info.Mode().IsRegular() {
			return 0, nil // a pipe can be read only once
		}
		source, err := table.NewSource(path, io.NewSectionReader(file, 0, info.Size()), options.Encoding)
		if err != nil {
			return 0, err
		}
		return source.CountRows(len("1,M,1,1,1"))
	}

	// The hash is of the very bytes that are parsed, even if the file is being replaced.
	hash := sha256.New()
	content := hashedFile{io.TeeReader(file, hash), file}
	p, err := read(path, content, options, countRows)
	if err != nil && options.SHA256 == "" {
		return nil, err
	}
	if _, err := io.Copy(io.Discard, io.LimitReader(content, table.MaxBytes)); err != nil {
		return nil, err
	}
	sum := hex.EncodeToString(hash.Sum(nil))
	if options.SHA256 != "" && sum != options.SHA256 {
		return nil, &HashError{path, sum, options.SHA256}
	}
	if err != nil {
		return nil, err
	}
	// Parquet is read out of order, and so apart from its hash.
	if after, err := file.Stat(); p.readInPlace && info.Mode().IsRegular() &&
		(err != nil || after.Size() != info.Size() || !after.ModTime().Equal(info.ModTime())) {
		return nil, fmt.Errorf("%s: the file changed while it was read: write it under another name, and then rename it", path)
	}
	p.SHA256 = sum
	return p, nil
}

// hashedFile hashes what is read in order, and lets a reader of Parquet at the file.
type hashedFile struct {
	io.Reader
	file *os.File
}

func (h hashedFile) ReadAt(p []byte, offset int64) (int, error) { return h.file.ReadAt(p, offset) }
func (h hashedFile) Stat() (os.FileInfo, error)                 { return h.file.Stat() }

func read(name string, content io.Reader, options Options, countRows func() (int, error)) (_ *Portfolio, err error) {
	source, err := table.NewSource(name, content, options.Encoding)
	if err != nil {
		return nil, err
	}
	reader, err := table.NewReader(source, table.Options{
		Columns:     slices.Concat(sourceNames(options.Columns), ownColumnNames(options.Book), ganValdezColumnNames),
		DateOrder:   options.DateOrder,
		DecimalMark: options.DecimalMark,
	})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, reader.Close()) }()

	rows := &rows{Reader: reader, name: name, options: options, segments: map[string]string{}}
	header := newHeader(reader, options.IgnoreColumns)
	header.mapping = newMapping(reader, name, options.Columns)
	var columns layout
	if header.has("productType") && header.has("gbAmt") {
		columns = findGanValdezColumns(header, rows)
	} else {
		columns = findOwnColumns(header, rows)
	}
	// A fault of the mapping comes first, since the header's may follow from it.
	if err := cmp.Or(header.mapping.err(), header.faults.Err(), reader.ReadOnly(header.used...)); err != nil {
		return nil, err
	}
	var census Census
	contracts, err := readContracts(rows, columns, &census, countRows)
	if err != nil {
		return nil, err
	}
	if census.Count == 0 {
		return nil, fmt.Errorf("%s: there are no contracts below the header", name)
	}
	if census.matured == census.Count {
		return nil, rows.firstMatured
	}
	p := &Portfolio{Contracts: contracts, Census: census, Notes: notes(name, source, header, rows), readInPlace: source.IsParquet()}
	for _, column := range reader.Unread(header.used...) {
		if (column > 0 || reader.Header[0] != "") && reader.Name(column) != table.PandasIndex { // R and pandas number the rows there
			p.Unread = append(p.Unread, reader.Name(column))
		}
	}
	if err := columns.finish(p); err != nil {
		return nil, err
	}
	p.Warnings = append(p.Warnings, census.warnings()...)
	return p, nil
}

// Contracts are gathered in blocks of this many, for their holdings' sake.
const blockContracts = 4096

func readContracts(rows *rows, columns layout, census *Census, countRows func() (int, error)) ([]valuation.Contract, error) {
	var (
		contracts []valuation.Contract
		holdings  []float64
		faults    table.Faults
		funds     = len(rows.options.Book.Funds)
		visit     = rows.options.Visit
		idLines   = map[string]int32{}
	)
	for !faults.Enough() && rows.Next() {
		if len(holdings) == 0 {
			holdings = make([]float64, funds*blockContracts)
		}
		if visit != nil && len(contracts) == blockContracts {
			visit(contracts)
			contracts = contracts[:0]
		}
		contracts = append(contracts, valuation.Contract{Holdings: holdings[:funds:funds]})
		holdings = holdings[funds:]
		c := &contracts[len(contracts)-1]
		c.ID = readID(rows, columns.idColumn(), idLines)
		columns.read(c)

		if fault := rows.Fault(); fault != nil && rows.Err() == nil {
			faults.Add(fault)
		}
		if faults.Any() {
			contracts = contracts[:0]
		} else if census.add(c, &rows.options); census.Count == blockContracts {
			// The file is large and seems sound. Counting its rows refuses one
			// beyond the limit early, and spares the copies of a growing slice.
			count, err := countRows()
			if err != nil {
				return nil, err
			}
			if visit == nil {
				contracts = slices.Grow(contracts, max(count-len(contracts), 0))
			}
		}
	}
	err := errors.Join(faults.Err(), rows.Err())
	if err == nil && visit != nil && len(contracts) > 0 {
		visit(contracts)
		contracts = nil
	}
	return contracts, err
}

const maxNameBytes = 256

func readID(rows *rows, column int, idLines map[string]int32) string {
	id := strings.Clone(rows.Text(column))
	switch line, taken := idLines[id]; {
	case id == "":
		rows.Fail(column, "an id is needed, but the cell is empty")
	case len(id) > maxNameBytes:
		rows.Fail(column, "the id is longer than %d bytes", maxNameBytes)
	case taken:
		rows.Fail(column, "duplicate id %s, which %s has too", table.Quote(id), rows.LineName(int(line)))
	case !rows.options.KnownUnique:
		idLines[id] = int32(rows.Line())
	}
	return id
}

func notes(name string, source *table.Source, h *header, rows *rows) []string {
	notes := h.mapping.notes
	if ignored := h.Unread(h.used...); len(ignored) > 0 {
		names := make([]string, len(ignored))
		for i, column := range ignored {
			names[i] = h.Name(column)
		}
		notes = append(notes, fmt.Sprintf("%s: columns ignored: %s", name, table.QuoteAll(names)))
	}
	if len(h.OtherSheets) > 0 {
		notes = append(notes, fmt.Sprintf("%s: sheets ignored: %s", name, table.QuoteAll(h.OtherSheets)))
	}
	if len(h.Preamble) > 0 {
		notes = append(notes, fmt.Sprintf("%s: rows above the header taken as titles: %d", name, len(h.Preamble)))
	}
	if line := source.GuessedLine(); line > 0 && source.IsParquet() {
		notes = append(notes, name+": some text is not UTF-8 and was read as Windows-1252; if ids or segments look wrong, export it as UTF-8")
	} else if line > 0 {
		notes = append(notes, fmt.Sprintf("%s: line %d is not UTF-8 and was read as Windows-1252; "+
			"if ids or segments look wrong, set `encoding` in the book file", name, line))
	}
	byKey := map[string]string{}
	for _, segment := range slices.Sorted(maps.Keys(rows.segments)) {
		if other, seen := byKey[table.Key(segment)]; seen {
			notes = append(notes, fmt.Sprintf("%s: the segments %s and %s are spelt alike, and kept apart",
				name, table.Quote(other), table.Quote(segment)))
		}
		byKey[table.Key(segment)] = segment
	}
	return notes
}
