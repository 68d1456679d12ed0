package portfolio

import (
	"slices"
	"strings"

	"github.com/intraval/intraval/internal/spelling"
	"github.com/intraval/intraval/internal/table"
)

// header hands out a table's columns, and keeps track of those left over.
type header struct {
	*table.Reader
	faults  table.Faults
	used    []bool
	ignored []bool   // by the book file's wish
	asked   []string // every name that a layout has looked for
}

func newHeader(reader *table.Reader, ignoreColumns []string) *header {
	h := &header{Reader: reader, used: make([]bool, len(reader.Header)), ignored: make([]bool, len(reader.Header))}
	for column, name := range reader.Header {
		h.ignored[column] = slices.ContainsFunc(ignoreColumns, func(other string) bool {
			return table.Key(name) == table.Key(other)
		})
	}
	return h
}

func (h *header) has(name string) bool {
	column, _ := h.Column(name) // a second of that name is reported when the column is taken
	return column != table.Absent && !h.ignored[column]
}

// optional takes a column by its name, or else by one of the other names.
func (h *header) optional(name string, others ...string) int {
	h.asked = append(h.asked, name)
	column, err := h.Column(slices.DeleteFunc(append([]string{name}, others...), func(n string) bool { return !h.has(n) })...)
	h.faults.Add(err)
	if column != table.Absent {
		h.used[column] = true
	}
	return column
}

func (h *header) required(name string, others ...string) int {
	column := h.optional(name, others...)
	if column == table.Absent {
		h.missing(name)
	}
	return column
}

func (h *header) missing(what string) {
	h.faults.Add(h.HeaderError(table.Absent, "the header has no column %s", what))
}

// numbers and dates tell the reader what a column holds, and pass it on.
func (h *header) numbers(column int) int { h.ExpectNumbers(column); return column }
func (h *header) dates(column int) int   { h.ExpectDates(column); return column }

// unused lists the named columns that no layout took.
func (h *header) unused() []int {
	var columns []int
	for column, name := range h.Header {
		if !h.used[column] && name != "" {
			columns = append(columns, column)
		}
	}
	return columns
}

// refuse reports each column left over for which suspect gives a cause.
// Ignoring a misspelt fee column would change the liability without a word.
func (h *header) refuse(suspect func(name string) string) {
	for _, column := range h.unused() {
		name := h.Header[column]
		if h.ignored[column] || slices.ContainsFunc(h.asked, func(ours string) bool { return table.Key(ours) == table.Key(name) }) {
			continue
		}
		if cause := suspect(name); cause != "" {
			h.faults.Add(h.HeaderError(column, "%s Rename it, or list it under ignore_columns in the book file", cause))
		}
	}
}

// nearMiss says which of our columns a name was probably meant to be.
func (h *header) nearMiss(name string) string {
	const longName = 7 // letters; shorter names lie close to many innocent words
	key := table.Key(name)
	var candidates []string
	for _, ours := range h.asked {
		long, absent := len(table.Key(ours)) >= longName, !h.has(ours)
		if long && absent && strings.Contains(key, table.Key(ours)) && !slices.Contains(unrelatedToFigures, ours) {
			return "did you mean " + ours + "?"
		}
		if long || absent {
			candidates = append(candidates, ours)
		}
	}
	if ours := spelling.Nearest(name, candidates); ours != "" && !slices.Contains(innocentKeys, key) {
		return "did you mean " + ours + "?"
	}
	if (key == "fee" || key == "fees") && !h.has("rider_fee") {
		return "did you mean rider_fee or base_fee?"
	}
	return ""
}

var (
	// A longer name with one of these in it is another column, as in spouse_birth_date.
	unrelatedToFigures = []string{"segment", "birth_date", "maturity_date", "account_value"}
	// Usual columns of a policy system that happen to lie close to ours.
	innocentKeys = []string{"county", "deathdate", "withdrawaldate", "annuitydate", "rollupdate", "ridertype"}
)
