package table

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/currency"

	"github.com/intraval/intraval/internal/base/spelling"
)

// Absent stands for a column that the table does not have.
const Absent = -1

const headerSearchRows = 100

var unitInBrackets = regexp.MustCompile(`(?i)\s*[(\[]([a-z]{3}|years)[)\]]$`)

// Key is the form in which columns' names are compared. It leaves out a unit
// that does not change the meaning of a number, as in "Account value (USD)".
func Key(name string) string {
	if !strings.ContainsAny(name, ")]") {
		return spelling.Key(name)
	}
	if match := unitInBrackets.FindStringSubmatch(name); match != nil {
		_, err := currency.ParseISO(match[1])
		if unit := strings.ToLower(match[1]); err == nil || unit == "years" || unit == "utc" {
			name = strings.TrimSuffix(name, match[0])
		}
	}
	return spelling.Key(name)
}

// headerScore counts the expected columns among cells.
func (o Options) headerScore(cells []string) int {
	const maxNameBytes = 200
	if len(cells) > 1 && strings.HasSuffix(cells[0], ":") && !strings.HasSuffix(cells[1], ":") {
		return 0 // a label with its value, as in "Axis:,Age"
	}
	if len(cells) > MaxColumns {
		return 1 // for want of a better header, it is the one to refuse
	}
	keys := map[string]bool{}
	for _, cell := range cells {
		// A line split at the wrong separator is one long cell.
		if cell != "" && len(cell) <= maxNameBytes && !strings.ContainsAny(cell, ",;\t|") {
			keys[Key(cell)] = true
		}
	}
	score, hasNeeded := 0, slices.ContainsFunc(o.Needed, func(name string) bool { return keys[spelling.Key(name)] })
	for _, name := range o.Columns {
		if key := spelling.Key(name); keys[key] {
			delete(keys, key)
			score++
		}
	}
	switch {
	case hasNeeded:
		return score + 1
	case len(o.Needed) > 0:
		return min(score, 1)
	}
	return score
}

func (r *Reader) findHeader() error {
	best, position := 0, 0
	r.lookAhead(func(seen int, row record) bool {
		if score := r.options.headerScore(row.cells); score > best && row.fault == "" {
			best, position = score, seen
		}
		return seen < headerSearchRows
	})
	switch {
	case r.endErr != nil && !errors.Is(r.endErr, io.EOF):
		return r.endErr
	case len(r.ahead) == 0:
		return r.source.wrap(errors.New("the file is empty"))
	case best == 0 && r.ahead[0].fault == FaultTooLong:
		return r.errorAt(r.ahead[0].line, Absent, fmt.Sprintf("%s, which is the limit, as %d columns are: leave out those that are not needed",
			FaultTooLong, MaxColumns))
	case len(r.ahead[position].cells) > MaxColumns:
		return r.errorAt(r.ahead[position].line, Absent, fmt.Sprintf("there are %d columns, and the limit is %d: leave out those that are not needed",
			len(r.ahead[position].cells), MaxColumns))
	case best == 0:
		return r.errorAt(r.ahead[0].line, Absent, fmt.Sprintf(
			"no header: neither this line nor the next %d name a column such as %s",
			headerSearchRows, spelling.List(r.options.Columns[:min(3, len(r.options.Columns))], "or")))
	}
	r.headerLine = r.ahead[position].line
	r.setHeader(r.ahead[position].cells)
	for column, name := range r.Header {
		if r.ahead[position].unknown[column] != "" && name != "" {
			return r.errorAt(r.headerLine, Absent, fmt.Sprintf("column %d: %s", column+1, r.ahead[position].unknown[column]))
		}
	}
	for _, row := range r.ahead[:position] {
		if r.looksLikeData(row) {
			return r.errorAt(row.line, Absent, fmt.Sprintf(
				"this looks like a row of data, but the header is below it, on line %d", r.headerLine))
		}
		r.Preamble = append(r.Preamble, row.cells)
	}
	r.ahead = r.ahead[position+1:]
	r.findUsualWidth()
	return nil
}

func (r *Reader) setHeader(names []string) {
	r.Header, r.columns = names, make(map[string][]int, len(names))
	for column, name := range names {
		key := Key(name)
		r.columns[key] = append(r.columns[key], column)
		if name != "" {
			r.widths.named = column + 1
		} else {
			r.nameless = append(r.nameless, column)
		}
	}
}

func (r *Reader) looksLikeData(row record) bool {
	filled, numeric := 0, 0
	for _, cell := range row.cells {
		if cell != "" {
			filled++
			if isDigit(cell[0]) {
				numeric++
			}
		}
	}
	return numeric >= 2 && filled >= min(5, r.widths.named) && (r.source.workbook || len(row.cells) == len(r.Header))
}

// widths are the numbers of cells that a row may have.
type widths struct {
	named int // up to the header's last name
	usual int // of most rows, which may all end in a separator that the header lacks
}

func (r *Reader) findUsualWidth() {
	counts := map[int]int{}
	for _, row := range r.ahead {
		width := len(row.cells)
		if counts[width]++; counts[width] > counts[r.widths.usual] {
			r.widths.usual = width
		}
	}
	if counts[len(r.Header)] > 0 {
		r.widths.usual = len(r.Header)
	}
}

// shapeFault catches rows that are cut short, or whose cells have shifted.
func (r *Reader) shapeFault(row record) string {
	width := len(row.cells)
	switch {
	case row.fault != "":
		return row.fault
	case r.options.Headerless:
		return r.raggedFault(row)
	case r.source.workbook:
		return "" // its cells cannot shift, and it leaves out the empty ones at the end
	case width < r.widths.named:
		return fmt.Sprintf("the row ends after %d of the header's %d columns", width, r.widths.named)
	case width > len(r.Header) && (width != r.widths.usual || slices.ContainsFunc(row.cells[len(r.Header):], isFilled)):
		return fmt.Sprintf("the row has %d cells, but the header has %d: a cell that holds the separator needs quotes",
			width, len(r.Header))
	}
	return ""
}

// Column finds the first of several names for one column, or returns Absent.
// A name that the header has twice is an error.
func (r *Reader) Column(names ...string) (int, error) {
	for _, name := range names {
		switch found := r.Columns(name); len(found) {
		case 0:
		case 1:
			return found[0], nil
		default:
			return found[0], r.HeaderError(found[0], "it is there twice, as columns %d and %d", found[0]+1, found[1]+1)
		}
	}
	return Absent, nil
}

// Columns finds every column of one name.
func (r *Reader) Columns(name string) []int { return r.columns[spelling.Key(name)] }

// Unread lists the columns other than those given. One without a name counts
// only once a row has had a value in it.
func (r *Reader) Unread(read ...int) []int {
	present := make([]bool, max(len(r.Header), len(r.unnamed)))
	copy(present, r.unnamed)
	for column, name := range r.Header {
		present[column] = present[column] || name != ""
	}
	for _, column := range read {
		if column = r.Origin(column); column != Absent {
			present[column] = false
		}
	}
	var unread []int
	for column := range present {
		if present[column] {
			unread = append(unread, column)
		}
	}
	return unread
}

// Name returns a column's name in the file, or one such as "column 9" if it has none.
func (r *Reader) Name(column int) string {
	if d := r.derivation(column); d != nil && d.from == Absent {
		return d.name + " (set in the book file)"
	}
	column = r.Origin(column)
	if column < len(r.Header) && r.Header[column] != "" {
		return r.Header[column]
	}
	return fmt.Sprint("column ", column+1)
}

func (r *Reader) noteUnnamed() {
	note := func(column int) {
		if r.row.cell(column) != "" {
			r.unnamed = append(r.unnamed, make([]bool, max(0, column+1-len(r.unnamed)))...)
			r.unnamed[column] = true
		}
	}
	for _, column := range r.nameless {
		note(column)
	}
	for column := len(r.Header); column < len(r.row.cells); column++ {
		note(column)
	}
}

// HeaderError describes a fault of the header. The column may be Absent.
func (r *Reader) HeaderError(column int, format string, args ...any) error {
	return r.errorAt(r.headerLine, column, fmt.Sprintf(format, args...))
}
