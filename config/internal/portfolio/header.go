package portfolio

import (
	"regexp"
	"slices"
	"strings"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
)

// header hands out a table's columns, and keeps track of those left over.
type header struct {
	*table.Reader
	faults  table.Faults
	used    []int
	ignored []bool   // by the book file's wish
	asked   []string // every name that a layout has looked for
	mapping mapping
}

func newHeader(reader *table.Reader, ignoreColumns []string) *header {
	h := &header{Reader: reader, ignored: make([]bool, len(reader.Header))}
	for _, name := range ignoreColumns {
		for _, column := range reader.Columns(table.Key(name)) {
			h.ignored[column] = true
		}
	}
	return h
}

func (h *header) has(name string) bool { return h.mapping.find(name) != nil || h.hasOwn(name) }

// hasOwn reports whether the file itself has a column of this name.
func (h *header) hasOwn(name string) bool {
	column, _ := h.Column(name) // a second of that name is reported when the column is taken
	return column != table.Absent && !h.ignored[column]
}

// optional takes a column as the book file maps it, or else by its name, or by one of the other names.
func (h *header) optional(name string, others ...string) int {
	h.asked = append(h.asked, name)
	names := append([]string{name}, others...)
	column, mapped := h.mapping.take(names)
	if !mapped {
		var err error
		column, err = h.Column(slices.DeleteFunc(names, func(n string) bool { return !h.hasOwn(n) })...)
		h.faults.Add(err)
		h.mapping.noteSecondUse(h.Reader, column, name)
	}
	h.used = append(h.used, column)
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
func (h *header) numbers(column int) int {
	h.ExpectNumbers(column)
	h.mapping.numbers = append(h.mapping.numbers, column)
	return column
}

func (h *header) dates(column int) int {
	h.ExpectDates(column)
	h.mapping.dates = append(h.mapping.dates, column)
	return column
}

// refuse reports each column left over that may be a weight, that is named
// nearly like one of ours, or for which suspect gives a cause. Ignoring a
// misspelt fee column would change the liability without a word.
func (h *header) refuse(countName string, suspect func(name string) string) {
	ours := make([]ourName, len(h.asked))
	for i, name := range h.asked {
		ours[i] = ourName{name, table.Key(name), !h.has(name)}
	}
	for _, column := range h.Unread(h.used...) {
		name := h.Header[column]
		key := table.Key(name)
		if h.faults.Enough() || h.ignored[column] || slices.ContainsFunc(ours, func(our ourName) bool { return our.key == key }) {
			continue
		}
		cause := suspect(name)
		if cause == "" && weightKey.MatchString(key) {
			cause = "this may say how many contracts a row stands for, which only one column can, such as " + countName + "."
		}
		if cause == "" {
			cause = h.nearMiss(name, ours)
		}
		if cause != "" {
			h.faults.Add(h.HeaderError(column, "%s Rename it, or list it under ignore_columns in the book file; `columns` there can also say what it is", cause))
		}
	}
}

// ourName is a column that a layout has looked for.
type ourName struct {
	name, key string
	absent    bool
}

// nearMiss says which of our columns a name was probably meant to be.
func (h *header) nearMiss(name string, ours []ourName) string {
	const longName = 7 // letters; shorter names lie close to many innocent words
	key := table.Key(name)
	var candidates []string
	for _, our := range ours {
		long := len(our.key) >= longName
		if long && our.absent && strings.Contains(key, our.key) && !slices.Contains(unrelatedToFigures, our.name) {
			return "did you mean " + our.name + "?"
		}
		if long || our.absent {
			candidates = append(candidates, our.name)
		}
	}
	if meant := spelling.Nearest(name, candidates); meant != "" && !slices.Contains(innocentKeys, key) {
		return "did you mean " + meant + "?"
	}
	if (key == "fee" || key == "fees") && !h.has("rider_fee") {
		return "did you mean rider_fee or base_fee?"
	}
	return ""
}

// otherCountNames can only mean count. Any other name of a weight is refused,
// since a weight may as well be a share, or be in the amounts already.
var otherCountNames = strings.Fields(`policy_count pol_count contract_count number_of_policies number_of_contracts
	no_of_policies no_of_contracts num_policies num_contracts n_policies n_contracts`)

const (
	weightWords = `counts?|cnt|wt|wgt|wght|mult|multiplier|multiplicity|scale|scaling|scalar|quantity|qty|exposures?|freq|frequency|` +
		`policies|pols|contracts|lives|insureds|members|survivorship|anzahl|anz|stückzahl|gewicht|nombre|poids|effectif|aantal`
	weightQualifiers = `policy|pol|contract|life|model|points?|mp|cell|record|row|sample|case|group|cluster|head|unit|` +
		`init|initial|current|total|inforce|if|number|num|no|nr|nbr?|n|of|factor|verträge|policen|de|contrats|polices`
)

var weightKey = regexp.MustCompile(`weight|^(n|num|number|nop|nopol|npol|numpol|units|inforce|numberinforce)$|` +
	`^(` + weightQualifiers + `)*(` + weightWords + `)(` + weightQualifiers + `|` + weightWords + `)*$`)

var (
	// A longer name with one of these in it is another column, as in spouse_birth_date.
	unrelatedToFigures = []string{"segment", "birth_date", "maturity_date", "account_value"}
	// Usual columns of a policy system that happen to lie close to ours.
	innocentKeys = []string{"county", "deathdate", "withdrawaldate", "annuitydate", "rollupdate", "ridertype"}
)
