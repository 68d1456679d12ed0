package tickfile

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
)

// The names of each column, the preferred one first.
var (
	timeNames   = []string{"time", "timestamp", "datetime", "ts"}
	dateNames   = []string{"date", "observation_date", "trade_date", "time_period"}
	zoneNames   = []string{"timezone", "tz", "zone"}
	symbolNames = []string{"symbol", "ticker"}
	valueNames  = []string{"value", "price", "last", "mid", "close", "close/last", "px_last", "obs_value"}
	// otherNames are figures that are no symbol's name, and no quote either.
	otherNames = []string{"open", "high", "low", "volume", "vol", "adj close", "change", "size", "bid", "ask"}
)

const passSymbol = "for a file of one series, pass --symbol NAME"

// layout says where a table has its ticks.
type layout struct {
	clock   *clock
	symbol  int      // Absent if the header names the symbols
	series  []series // one, unless it does
	ignored []int
}

// series is the columns of one symbol.
type series struct {
	symbol          string
	value, bid, ask int
}

func (s series) hasSides() bool { return s.bid != table.Absent && s.ask != table.Absent }
func (s series) usable() bool   { return s.value != table.Absent || s.hasSides() }

func isNamed(cell string, names []string) bool {
	key := table.Key(cell)
	return slices.ContainsFunc(names, func(name string) bool { return spelling.Key(name) == key })
}

// header is a table's header while its layout is being worked out.
type header struct {
	Options
	reader *table.Reader
	faults table.Faults
	// owners has each column's symbol, where a line beside the header gives it.
	owners []string
}

// findLayout leaves the reader on the first row of data, and reports whether there is one.
func findLayout(reader *table.Reader, options Options) (at *layout, more bool, err error) {
	h := &header{Options: options, reader: reader}
	at = &layout{symbol: h.find(symbolNames...)}
	more = reader.Next()
	if at.symbol == table.Absent {
		more = h.readOwners(more)
	}
	at.clock = h.findClock()
	used := map[int]bool{at.symbol: true, at.clock.time: true, at.clock.date: true, at.clock.zone: true}
	var free []int
	for column, name := range reader.Header {
		if !used[column] && name != "" && name != table.PandasIndex {
			free = append(free, column)
		}
	}
	if at.symbol == table.Absent {
		at.series = h.findSeries(free)
	} else if at.series = []series{h.seriesAmong("", free, h.name)}; !at.series[0].usable() {
		h.fail("the header has no column value, nor price, nor bid and ask")
	}
	for _, s := range at.series {
		used[s.value] = true
		if s.hasSides() {
			used[s.bid], used[s.ask] = true, true
		}
		reader.ExpectNumbers(s.value, s.bid, s.ask)
	}
	at.ignored = slices.DeleteFunc(free, func(column int) bool { return used[column] })
	at.clock.unread = at.ignored
	reader.ExpectDates(at.clock.time, at.clock.date)
	if h.faults.Any() {
		return at, more, h.faults.Err()
	}
	// The clock looks for a time of day among the ignored columns, in the first sound row.
	for _, column := range at.ignored {
		if reader.IsFlat(column) {
			used[column] = true
		}
	}
	return at, more, reader.ReadOnly(slices.Sorted(maps.Keys(used))...)
}

func (h *header) find(names ...string) int {
	column, err := h.reader.Column(names...)
	h.faults.Add(err)
	return column
}

func (h *header) name(column int) string { return h.reader.Header[column] }

func (h *header) fail(format string, args ...any) {
	h.faults.Add(h.reader.HeaderError(table.Absent, format, args...))
}

// readOwners takes the symbols from a line "Ticker,IDX,IDX" above or below the
// header, and passes over the line "Date,," that pandas writes after it.
func (h *header) readOwners(more bool) bool {
	for _, line := range h.reader.Preamble {
		if len(line) > 1 && isNamed(line[0], symbolNames) {
			h.owners = line
		}
	}
	for ; more; more = h.reader.Next() {
		line := make([]string, len(h.reader.Header))
		for column := range line {
			line[column] = h.reader.Text(column)
		}
		switch {
		case isNamed(line[0], symbolNames):
			h.owners = line
		case h.owners == nil, strings.Join(line[1:], "") != "", !isNamed(line[0], slices.Concat(timeNames, dateNames)):
			return true
		}
	}
	return false
}

// seriesAmong finds the value and the sides among some columns.
func (h *header) seriesAmong(symbol string, columns []int, name func(column int) string) series {
	byKey := map[string][]int{}
	for _, column := range columns {
		key := table.Key(name(column))
		byKey[key] = append(byKey[key], column)
	}
	find := func(names ...string) int {
		for _, wanted := range names {
			if found := byKey[spelling.Key(wanted)]; len(found) > 0 {
				if len(found) > 1 {
					h.faults.Add(h.reader.HeaderError(found[0], "it is there twice, as columns %d and %d", found[0]+1, found[1]+1))
				}
				return found[0]
			}
		}
		return table.Absent
	}
	return series{symbol, find(valueNames...), find("bid"), find("ask")}
}

// findSeries finds the symbols of a table that has no column for them.
func (h *header) findSeries(columns []int) []series {
	if found := h.ownedSeries(columns); len(found) > 0 {
		return found
	}
	named := slices.DeleteFunc(slices.Clone(columns), func(column int) bool { return h.followed(h.name(column)) == "" })
	if len(named) == 0 {
		if only := h.seriesAmong(h.Symbol, columns, h.name); only.usable() {
			if only.symbol == "" {
				only.symbol = h.symbolInTitles()
			}
			if only.symbol == "" {
				h.fail("the header has no column symbol: %s", passSymbol)
			}
			return []series{only}
		}
		named = slices.DeleteFunc(slices.Clone(columns), func(column int) bool {
			cell := h.reader.Text(column)
			return isNamed(h.name(column), otherNames) || !isMissing(h.reader, column) && !looksNumeric(cell)
		})
		switch {
		case len(named) == 0:
			h.fail("the header has no column value, nor price, nor bid and ask, nor one that is named after a symbol")
		case h.Followed != nil && h.Symbol == "":
			h.fail("the header has no column symbol, and none that is named after one of the book's, %s: %s", spelling.List(h.Followed, "or"), passSymbol)
		}
	}
	var found []series
	taken := map[string]bool{}
	for _, column := range named {
		symbol := h.spelt(h.name(column))
		if taken[symbol] {
			h.faults.Add(h.reader.HeaderError(column, "an earlier column has the same symbol"))
		}
		found, taken[symbol] = append(found, series{symbol, column, table.Absent, table.Absent}), true
	}
	return found
}

// symbolAndField matches a column such as IDX.Close or Close_IDX.
var symbolAndField = regexp.MustCompile(`^(.+)[._ ](?i:(close|last|mid|bid|ask))$|^(?i:(close|last|mid|bid|ask))[._ ](.+)$`)

// ownedSeries groups the columns by the symbol that a line beside the header, or their own name, gives them.
func (h *header) ownedSeries(columns []int) (found []series) {
	var symbols []string
	owned, fields := map[string][]int{}, map[int]string{}
	isLabel := len(h.owners) > 1 && strings.Join(h.owners[2:], "") == "" // as in "Symbol:,IDX"
	for _, column := range columns {
		owner, field := "", h.name(column)
		switch match := symbolAndField.FindStringSubmatch(field); {
		case isLabel:
			owner = h.owners[1]
		case column < len(h.owners):
			owner = h.owners[column]
		case match != nil:
			// Only the book can tell a symbol from a word, as in "Adj Close".
			owner, field = h.followed(match[1]+match[4]), match[2]+match[3]
			if owner == "" && h.name(column) == strings.ToUpper(match[1])+".Close" { // as R writes it
				owner = match[1]
			}
		}
		if owner = h.spelt(owner); owner != "" {
			if owned[owner] == nil {
				symbols = append(symbols, owner)
			}
			owned[owner], fields[column] = append(owned[owner], column), field
		}
	}
	for _, symbol := range symbols {
		if s := h.seriesAmong(symbol, owned[symbol], func(column int) string { return fields[column] }); s.usable() {
			found = append(found, s)
		}
	}
	return found
}

// followed returns the book's only symbol that a header's cell can mean, or nothing.
func (h *header) followed(name string) (symbol string) {
	if slices.Contains(h.Followed, name) {
		return name
	}
	if isNamed(name, otherNames) { // a column Vol is a volume, whatever VOL is
		return ""
	}
	key := table.Key(name)
	for _, candidate := range h.Followed {
		if key != "" && spelling.Key(candidate) == key {
			if symbol != "" {
				return ""
			}
			symbol = candidate
		}
	}
	return symbol
}

// spelt returns a symbol as the book spells it, if the book follows it.
func (h *header) spelt(name string) string {
	if symbol := h.followed(name); symbol != "" {
		return symbol
	}
	return name
}

// symbolInTitles returns the book's symbol that the lines above the header name, if they name just one.
func (h *header) symbolInTitles() (symbol string) {
	for _, cell := range slices.Concat(h.reader.Preamble...) {
		words := strings.FieldsFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("#:;,()[]=", r) })
		for _, word := range append(words, cell) {
			if slices.Contains(h.Followed, word) {
				if symbol != "" && symbol != word {
					return ""
				}
				symbol = word
			}
		}
	}
	return symbol
}

func listNames(names []string) string {
	const maxNames = 20
	var shown []string
	for _, name := range names[:min(len(names), maxNames)] {
		shown = append(shown, table.Quote(name))
	}
	if more := len(names) - maxNames; more > 0 {
		shown = append(shown, fmt.Sprintf("%d more", more))
	}
	return spelling.List(shown, "and")
}
