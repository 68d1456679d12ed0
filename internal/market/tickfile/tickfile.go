// Package tickfile reads recorded ticks, from JSON lines or from a table.
package tickfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/internal/market/tick"
)

// Tick is one row of a tick file.
type Tick struct {
	Symbol string
	Value  float64
	Time   time.Time
	Line   int
	Form   tick.Form
	// Record is the line as it stands, if it is in a feed's own shape.
	Record string
}

// BadRow is a row that holds no usable tick.
type BadRow struct {
	Line  int
	Cause string
}

// Options settle what a table may leave open. The zero value suits most files.
type Options struct {
	DateOrder   string // "dmy" or "mdy"; the flag --date-order
	DecimalMark string // "point" or "comma"; the flag --decimal-mark
	TimeZone    string // of times without an offset; the flag --time-zone
	Symbol      string // of the file's only series; the flag --symbol
	// Feed is the shape of JSON lines; the flags --feeds and --topic.
	Feed config.Feed

	// Followed, if set, has the book's symbols, by which a title or a column is known.
	Followed []string
	// Note, if set, is told what was passed over or taken for granted.
	Note func(note string)
}

func (o Options) isShaped() bool { return !reflect.DeepEqual(o.Feed, config.Feed{Topic: o.Feed.Topic}) }

func (o Options) note(format string, args ...any) {
	if o.Note != nil {
		o.Note(fmt.Sprintf(format, args...))
	}
}

// Read returns a file's ticks in the file's order, or a table's from its end if
// the newest is first, and the rows that it could not use.
// It fails only when the file is unusable or ambiguous as a whole.
func Read(path string, options Options) ([]Tick, []BadRow, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, fmt.Errorf("tick file: %w", err)
	}
	defer func() { _ = file.Close() }()
	return read(path, file, options)
}

// Check says which option has a value that it cannot take.
func (o Options) Check() error {
	if order := table.DateOrder(o.DateOrder); order != "" && order != table.DayFirst && order != table.MonthFirst {
		return fmt.Errorf("--date-order must be dmy or mdy, not %q", o.DateOrder)
	}
	if mark := table.DecimalMark(o.DecimalMark); mark != "" && mark != table.DecimalPoint && mark != table.DecimalComma {
		return fmt.Errorf("--decimal-mark must be point or comma, not %q", o.DecimalMark)
	}
	if _, err := tick.Zone(o.TimeZone); o.TimeZone != "" && err != nil {
		return fmt.Errorf("--time-zone: %w", err)
	}
	return nil
}

var (
	jsonArray = regexp.MustCompile(`^\[\s*\{`)
	jsonLine  = regexp.MustCompile(`(^|[\r\n])\s*\{`)
)

func read(name string, content io.Reader, options Options) ([]Tick, []BadRow, error) {
	if err := options.Check(); err != nil {
		return nil, nil, err
	}
	source, err := table.NewSource(name, content, "")
	if err != nil {
		return nil, nil, err
	}
	found := rows{Options: options, name: name, symbols: map[string]string{}}
	switch start := source.Start(); {
	case options.isShaped() && (jsonLine.MatchString(start) || strings.HasPrefix(strings.TrimSpace(start), "[")):
		err = found.readJSONLines(source)
	case options.isShaped():
		err = fmt.Errorf("%s: the feed of topic %s has JSON records in a shape of its own, and this is a table", name, options.Feed.Topic)
	case jsonArray.MatchString(start):
		err = fmt.Errorf("%s: this is a JSON array: put each tick on a line of its own, as jq -c '.[]' does", name)
	case jsonLine.MatchString(start):
		err = found.readJSONLines(source)
	default:
		err = found.readTable(source)
	}
	if err == nil && len(found.ticks) == 0 {
		err = found.noTicksError()
	}
	if err == nil && options.Symbol != "" {
		err = found.rename()
	}
	if err != nil {
		return nil, nil, err
	}
	found.dropMisdated()
	return found.ticks, found.bad, nil
}

// rename gives the file's only series the symbol of the options.
func (r *rows) rename() error {
	names := slices.Sorted(maps.Keys(r.symbols))
	switch {
	case len(names) > 1:
		return fmt.Errorf("%s: --symbol is for a file of one series, but this has %d, such as %s and %s",
			r.name, len(names), table.Quote(names[0]), table.Quote(names[1]))
	case names[0] == r.Symbol:
		return nil
	case slices.Contains(r.Followed, names[0]):
		return fmt.Errorf("%s: --symbol says %s, but the file says %s, which the book follows too", r.name, r.Symbol, names[0])
	}
	r.note("%s: the ticks of %s are read as %s", r.name, table.Quote(names[0]), r.Symbol)
	for i := range r.ticks {
		r.ticks[i].Symbol = r.Symbol
	}
	return nil
}

// rows gathers what a file holds.
type rows struct {
	Options
	name    string
	ticks   []Tick
	bad     []BadRow
	symbols map[string]string // one copy of each, apart from the line it came in
}

func (r *rows) add(t Tick) {
	symbol, known := r.symbols[t.Symbol]
	if !known {
		symbol = strings.Clone(t.Symbol)
		r.symbols[symbol] = symbol
	}
	t.Symbol = symbol
	r.ticks = append(r.ticks, t)
}

func (r *rows) noTicksError() error {
	if len(r.bad) == 0 {
		return fmt.Errorf("%s: the file holds no ticks", r.name)
	}
	var faults table.Faults
	for _, row := range r.bad {
		faults.Add(&table.Error{File: r.name, Line: row.Line, Cause: row.Cause})
	}
	return errors.Join(fmt.Errorf("%s: no row holds a usable tick", r.name), faults.Err())
}

func (r *rows) readJSONLines(source *table.Source) error {
	if r.TimeZone != "" {
		return fmt.Errorf("%s: --time-zone is for tables: a JSON tick gives an offset in its time, or a field timezone", r.name)
	}
	lines, decoder, isShaped, skipped := source.Lines(), tick.NewDecoder(r.Feed, nil), r.isShaped(), 0
	for lines.Next() {
		if len(r.ticks)+len(r.bad) > table.MaxRows {
			return fmt.Errorf("%s: %w", r.name, table.ErrTooManyRows)
		}
		if lines.TooLong {
			r.bad = append(r.bad, BadRow{lines.Number, table.FaultTooLong})
			continue
		}
		text := strings.TrimSpace(strings.TrimPrefix(lines.Text(), "\ufeff"))
		if text == "" {
			continue
		}
		ticks, _ := decoder.Decode(context.Background(), []byte(r.Symbol), []byte(text), time.Time{}) // only a registry fails it
		if len(ticks) == 0 {
			skipped++
		}
		if !isShaped {
			text = ""
		}
		for _, t := range ticks {
			switch {
			case errors.Is(t.Err, tick.ErrNoSymbol) && !isShaped:
				r.bad = append(r.bad, BadRow{lines.Number, "there is no symbol: " + passSymbol})
			case t.Err != nil:
				r.bad = append(r.bad, BadRow{lines.Number, t.Err.Error()})
			default:
				r.add(Tick{Symbol: t.Symbol, Value: t.Value, Time: t.Time, Line: lines.Number, Form: t.Form, Record: text})
			}
		}
	}
	if skipped > 0 {
		r.note("%s: skipped %d lines that are empty batches or that the feed's only leaves out", r.name, skipped)
	}
	return lines.Err()
}
