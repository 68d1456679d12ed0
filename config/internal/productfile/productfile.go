// Package productfile reads a product from its file, or from the built-in library.
package productfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// Options are what a product must fit in its book.
type Options struct {
	Indices []string
	// SharedColumns are the portfolio's for all contracts, and so no product's own.
	SharedColumns []string
}

const (
	maxNameBytes    = 128
	maxColumns      = 64
	maxTableEntries = 256
)

var numbers = yamlfile.Range{Low: -1e15, High: 1e15}

// Read gives a product whose scripts are sound, or an error with a line for each fault. name serves in messages.
func Read(name string, content io.Reader, options Options) (*valuation.Product, error) {
	file, err := yamlfile.Parse(name, content)
	if errors.Is(err, yamlfile.ErrSyntax) {
		return nil, fmt.Errorf("%w: a script follows a |, as in step: |, and none of its lines is indented less than its first", err)
	} else if err != nil {
		return nil, err
	}
	top := file.Root().Mapping()
	r := reader{Options: options, names: map[string]string{}}
	product := &valuation.Product{
		File:       name,
		Name:       readName(top.Required("name")),
		Columns:    r.readColumns(top.Optional("columns")),
		Tables:     r.readTables(top.Optional("tables")),
		OmitDeaths: !valued(top.Optional("deaths")).Bool(true),
	}
	start, step := readScript(top.Optional("start")), readScript(top.Required("step"))
	if err := file.Err(); err != nil {
		return nil, err
	}
	product.Start, product.Step = scriptOf(start), scriptOf(step)
	if err := checkScripts(*product, start, step); err != nil {
		return nil, err
	}
	return product, nil
}

// valued refuses a key without a value, which would pass for one left out.
func valued(v yamlfile.Value) yamlfile.Value {
	if !v.Present() {
		v.Fail("a value is needed; or leave the key out")
	}
	return v
}

func readName(v yamlfile.Value) string {
	name := v.Text()
	switch {
	case name == "":
	case len(name) > maxNameBytes || strings.ContainsFunc(name, unicode.IsControl):
		v.Fail("a name has at most %d bytes, on one line", maxNameBytes)
	case table.IsBlank(name) || spelling.Key(name) == "":
		v.Fail("in a portfolio, %s would pass for an empty cell: choose another name", table.Quote(name))
	}
	return name
}

type reader struct {
	Options
	names map[string]string // what each name so far stands for
}

var namePattern = regexp.MustCompile(`^_*\pL[\pL\d_]*$`)

// declare takes the name of a column or a table.
func (r *reader) declare(key yamlfile.Value, what string) string {
	name := key.Text()
	switch {
	case name == "":
		key.Fail("a %s needs a name", what)
	case !namePattern.MatchString(name) || len(name) > maxNameBytes:
		key.Fail("a script could not write the name %s: use at most %d letters, digits and _, with a letter first", table.Quote(name), maxNameBytes)
	case r.names[name] != "":
		key.Fail("a %s is named %s too: choose another name", r.names[name], name)
	case isTaken(name):
		key.Fail("%s is a word of the language: choose another name, such as %s_%s", name, name, what)
	}
	r.names[name] = what
	return name
}

func (r *reader) readColumns(v yamlfile.Value) (columns []valuation.Column) {
	for key, value := range v.Entries(maxColumns) {
		spelt := spelling.Key(key.Text())
		alike := func(other string) bool { return spelling.Key(other) == spelt }
		if shared := slices.IndexFunc(r.SharedColumns, alike); shared >= 0 {
			key.Fail("the portfolio has %s for every contract, so it cannot be a product's own: choose another name", r.SharedColumns[shared])
			continue
		}
		if other := slices.IndexFunc(columns, func(c valuation.Column) bool { return alike(c.Name) }); other >= 0 {
			key.Fail("another column is named %s; case and punctuation do not tell portfolio columns apart", columns[other].Name)
		}
		columns = append(columns, r.readColumn(r.declare(key, "column"), value))
	}
	return columns
}

var kinds = map[string]valuation.ColumnKind{
	"number": valuation.NumberColumn, "amount": valuation.AmountColumn, "index": valuation.IndexColumn,
}

func (r *reader) readColumn(name string, v yamlfile.Value) valuation.Column {
	if v.Present() && !v.IsMapping() {
		v.Fail("expected keys and values, as in {kind: amount} or {default: 0.05, max: 0.1}")
		return valuation.Column{Name: name}
	}
	keys := v.Mapping()
	column := valuation.Column{Name: name, Kind: yamlfile.Choice(valued(keys.Optional("kind")), valuation.NumberColumn, kinds)}
	fallback, low, high := valued(keys.Optional("default")), valued(keys.Optional("min")), valued(keys.Optional("max"))
	if column.Kind == valuation.IndexColumn {
		low.Fail("a column of indices has no limits: take this out")
		high.Fail("a column of indices has no limits: take this out")
		column.Default = r.readIndex(fallback)
		return column
	}
	column.Default, column.Min, column.Max = readDefault(fallback), optionalNumber(low), optionalNumber(high)
	switch least, most := Limits(&column); {
	case least > most:
		high.Fail("%g is below the least value, %g: change min or max", most, least)
	case column.Default != nil && (*column.Default < least || *column.Default > most):
		fallback.Fail("%g is not between %g and %g: change it, or min or max", *column.Default, least, most)
	}
	return column
}

// Limits returns the least and the most that a column's cells may hold.
func Limits(column *valuation.Column) (least, most float64) {
	least, most = numbers.Low, numbers.High
	if column.Min != nil {
		least = *column.Min
	} else if column.Kind == valuation.AmountColumn {
		least = 0
	}
	if column.Max != nil {
		most = *column.Max
	}
	return least, most
}

func readDefault(v yamlfile.Value) *float64 {
	switch {
	case !v.IsBool():
		return optionalNumber(v)
	case v.Bool(false):
		return new(1.0)
	default:
		return new(0.0)
	}
}

func optionalNumber(v yamlfile.Value) *float64 {
	const unread = 1e16 // outside numbers
	if number := v.NumberOr(unread, numbers); number != unread {
		return &number
	}
	return nil
}

func (r *reader) readIndex(v yamlfile.Value) *float64 {
	name := v.Text()
	if name == "" {
		return nil
	}
	place := slices.Index(r.Indices, name)
	if place < 0 {
		v.Fail("the book has no index %s: %s", table.Quote(name), spelling.Hint(name, r.Indices))
	}
	return new(float64(place))
}

func (r *reader) readTables(v yamlfile.Value) (tables []valuation.Table) {
	const maxTables = 256
	for key, entries := range v.Entries(maxTables) {
		tables = append(tables, readTable(r.declare(key, "table"), entries))
	}
	return tables
}

func readTable(name string, v yamlfile.Value) valuation.Table {
	if v.Present() && !v.IsMapping() {
		v.Fail("expected keys and values, as in {0: 0.04, 65: 0.05}, in which each value holds from its key on")
		return valuation.Table{Name: name}
	}
	type entry struct{ key, value float64 }
	var entries []entry
	count := 0
	for key, value := range v.Entries(maxTableEntries) {
		if count++; !key.Present() || !value.Present() {
			key.Fail("each key needs a value, as in {0: 0.04, 65: 0.05}, with a space after each colon and a point in each decimal")
			continue
		}
		number := optionalNumber(key)
		if number == nil {
			continue
		}
		if slices.ContainsFunc(entries, func(e entry) bool { return e.key == *number }) {
			key.Fail("another entry has the key %g", *number)
		}
		entries = append(entries, entry{*number, value.Number(numbers)})
	}
	if count == 0 && (!v.Present() || v.IsEmptyMapping()) {
		v.Fail("a table needs an entry, as in {0: 0.04, 65: 0.05}")
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.key, b.key) })
	t := valuation.Table{Name: name}
	for _, e := range entries {
		t.Keys, t.Values = append(t.Keys, e.key), append(t.Values, e.value)
	}
	return t
}
