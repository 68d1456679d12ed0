package tickfile

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/internal/market/tick"
)

func (r *rows) readTable(source *table.Source) (err error) {
	reader, err := table.NewReader(source, table.Options{
		Columns: slices.Concat([]string{"time", "symbol", "value", "bid", "ask"}, timeNames, dateNames, symbolNames, valueNames,
			zonedNames(source.Start())),
		DateOrder:   table.DateOrder(r.DateOrder),
		DecimalMark: table.DecimalMark(r.DecimalMark),
		SetByFlags:  true,
		OneLineRows: true,
		PreferPoint: true, // screening catches a quote that is a thousand times too small
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, reader.Close()) }()
	at, more, err := findLayout(reader, r.Options)
	if err != nil {
		return errors.Join(reader.Err(), err)
	}
	var ignored []string
	for _, column := range at.ignored {
		ignored = append(ignored, reader.Header[column])
	}
	if len(ignored) > 0 {
		r.note("%s: ignored columns: %s", r.name, listNames(ignored))
	}
	gaps := 0
	for ; more; more = reader.Next() {
		rowGaps, err := r.readRow(reader, at)
		if err != nil {
			return err
		}
		if gaps += rowGaps; len(r.ticks) > table.MaxRows {
			return reader.HeaderError(table.Absent, "the file has more than %d ticks, which is the limit: split it", table.MaxRows)
		}
	}
	if names := slices.Sorted(maps.Keys(r.symbols)); at.symbol == table.Absent && r.Symbol == "" && len(names) > 0 {
		r.note("%s: the header gives the symbols: %s", r.name, listNames(names))
	}
	if gaps > 0 {
		r.note("%s: cells that hold no observation: %d", r.name, gaps)
	}
	if err := reader.Err(); err != nil {
		return err
	}
	if err := at.clock.settleDigits(r.name, reader, r.ticks); err != nil {
		return err
	}
	if isNewestFirst(r.ticks) {
		r.note("%s: the rows run from the newest to the oldest, and are taken from the end", r.name)
		slices.Reverse(r.ticks)
	}
	return nil
}

// isNewestFirst reports whether the time steps back twice or more, and never forward.
func isNewestFirst(ticks []Tick) bool {
	return len(afterTime(afterTime(ticks))) > 0 && slices.IsSortedFunc(ticks, func(a, b Tick) int { return b.Time.Compare(a.Time) })
}

// readRow adds a row's ticks, and returns how many of its series have no observation.
func (r *rows) readRow(reader *table.Reader, at *layout) (gaps int, err error) {
	stamp, err := at.clock.read(reader)
	if err != nil {
		return 0, err
	}
	var ticks []Tick
	for _, s := range at.series {
		t := Tick{Symbol: s.symbol, Time: stamp.moment, Line: reader.Line()}
		if at.symbol != table.Absent {
			if t.Symbol = reader.Text(at.symbol); t.Symbol == "" {
				reader.Fail(at.symbol, "a symbol is needed, but the cell is empty")
			}
		} else if isMissing(reader, s.value) && isMissing(reader, s.bid) && isMissing(reader, s.ask) {
			gaps++
			continue
		}
		// The reader keeps one fault for a row, so nothing after it can be trusted.
		if t.Value, t.Form = s.readValue(reader); reader.Fault() != nil {
			break
		}
		ticks = append(ticks, t)
	}
	if fault := reader.Fault(); fault != nil {
		cause := fault.Cause
		if fault.Column != "" {
			cause = "column " + fault.Column + ": " + cause
		}
		if len(at.series) > 1 {
			cause += "; the whole row is left out"
		}
		r.bad = append(r.bad, BadRow{reader.Line(), cause})
		return 0, nil
	}
	for _, t := range ticks {
		at.clock.postpone(stamp, len(r.ticks))
		r.add(t)
	}
	return gaps, nil
}

func isMissing(reader *table.Reader, column int) bool {
	return reader.Blank(column) || strings.EqualFold(reader.Text(column), "NaN")
}

func (s series) readValue(reader *table.Reader) (float64, tick.Form) {
	var stated, bid, ask tick.Number
	if !s.hasSides() || !isMissing(reader, s.value) {
		stated = readNumber(reader, s.value)
	}
	// Beside a value, sides that are not numbers do no harm.
	if s.hasSides() && (!stated.Present || looksNumeric(reader.Text(s.bid)) && looksNumeric(reader.Text(s.ask))) {
		bid, ask = readNumber(reader, s.bid), readNumber(reader, s.ask)
	}
	value, form, err := tick.Price(stated, bid, ask)
	if err != nil {
		reader.Fail(s.bid, "%v", err)
	}
	return value, form
}

func looksNumeric(cell string) bool { return strings.ContainsAny(cell, "0123456789") }

func readNumber(reader *table.Reader, column int) tick.Number {
	cell := reader.Text(column)
	hasUnit := strings.ContainsAny(cell, "%％‰") || strings.Contains(cell, "bp")
	return tick.Number{Value: reader.Number(column), Present: true, Fraction: hasUnit}
}
