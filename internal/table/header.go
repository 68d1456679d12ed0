package table

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/currency"

	"github.com/intraval/intraval/internal/spelling"
)

// Absent stands for a column that the table does not have.
const Absent = -1

const headerSearchRows = 100

var unitInBrackets = regexp.MustCompile(`(?i)\s*[(\[]([a-z]{3}|years)[)\]]$`)

// Key is the form in which columns' names are compared. It leaves out a unit
// that does not change the meaning of a number, as in "Account value (USD)".
func Key(name string) string {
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
	keys := map[string]bool{}
	for _, cell := range cells {
		// A line split at the wrong separator is one long cell.
		if cell != "" && len(cell) <= maxNameBytes && !strings.ContainsAny(cell, ",;\t|") {
			keys[Key(cell)] = true
		}
	}
	score := 0
	for _, name := range o.Columns {
		if key := spelling.Key(name); keys[key] {
			delete(keys, key)
			score++
		}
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
	case best == 0:
		return r.errorAt(r.ahead[0].line, Absent, fmt.Sprintf(
			"no header: neither this line nor the next %d name a column such as %s",
			headerSearchRows, spelling.List(r.options.Columns[:min(3, len(r.options.Columns))], "or")))
	}
	r.Header, r.headerLine = r.ahead[position].cells, r.ahead[position].line
	for column, name := range r.Header {
		r.keys = append(r.keys, Key(name))
		if name != "" {
			r.widths.named = column + 1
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
		key := spelling.Key(name)
		first := slices.Index(r.keys, key)
		if first < 0 {
			continue
		}
		if gap := slices.Index(r.keys[first+1:], key); gap >= 0 {
			return first, r.HeaderError(first, "it is there twice, as columns %d and %d", first+1, first+gap+2)
		}
		return first, nil
	}
	return Absent, nil
}

// HeaderError describes a fault of the header. The column may be Absent.
func (r *Reader) HeaderError(column int, format string, args ...any) error {
	return r.errorAt(r.headerLine, column, fmt.Sprintf(format, args...))
}
