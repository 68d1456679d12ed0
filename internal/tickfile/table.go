package tickfile

import (
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/intraval/intraval/internal/table"
	"github.com/intraval/intraval/internal/tick"
)

// The names of each column, the preferred one first.
var (
	timeNames   = []string{"time", "timestamp", "datetime", "ts"}
	symbolNames = []string{"symbol", "ticker"}
	valueNames  = []string{"value", "price", "last", "mid", "close"}
)

type columns struct {
	time, date, symbol, value, bid, ask int
}

func (r *rows) readTable(source *table.Source, options Options) (err error) {
	reader, err := table.NewReader(source, table.Options{
		Columns:     slices.Concat([]string{"time", "symbol", "value", "date", "bid", "ask"}, timeNames, symbolNames, valueNames),
		DateOrder:   table.DateOrder(options.DateOrder),
		DecimalMark: table.DecimalMark(options.DecimalMark),
		SetByFlags:  true,
		OneLineRows: true,
		PreferPoint: true, // screening catches a quote that is a thousand times too small
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, reader.Close()) }()
	at, err := findColumns(reader)
	if err != nil {
		return err
	}
	for reader.Next() {
		t := Tick{Symbol: reader.Text(at.symbol), Line: reader.Line()}
		if t.Symbol == "" {
			reader.Fail(at.symbol, "a symbol is needed, but the cell is empty")
		}
		t.Value, t.Time = at.readValue(reader), at.readTime(reader)
		switch fault := reader.Fault(); {
		case fault == nil:
			r.add(t)
		case fault.Column == "":
			r.bad = append(r.bad, BadRow{t.Line, fault.Cause})
		default:
			r.bad = append(r.bad, BadRow{t.Line, "column " + fault.Column + ": " + fault.Cause})
		}
	}
	return reader.Err()
}

func findColumns(reader *table.Reader) (columns, error) {
	var faults table.Faults
	find := func(names ...string) int {
		column, err := reader.Column(names...)
		faults.Add(err)
		return column
	}
	at := columns{
		time: find(timeNames...), date: find("date"), symbol: find(symbolNames...),
		value: find(valueNames...), bid: find("bid"), ask: find("ask"),
	}
	if at.time == table.Absent {
		at.time, at.date = at.date, table.Absent
	}
	need := func(found bool, what string) {
		if !found {
			faults.Add(reader.HeaderError(table.Absent, "the header has no column %s", what))
		}
	}
	need(at.time != table.Absent, "time")
	need(at.symbol != table.Absent, "symbol")
	need(at.value != table.Absent || at.hasSpread(), "value, nor price, nor bid and ask")
	reader.ExpectNumbers(at.value, at.bid, at.ask)
	reader.ExpectDates(at.time, at.date)
	return at, faults.Err()
}

func (at columns) hasSpread() bool { return at.bid != table.Absent && at.ask != table.Absent }

func (at columns) readValue(reader *table.Reader) float64 {
	if !at.hasSpread() || !reader.Blank(at.value) {
		return reader.Number(at.value)
	}
	bid, ask := reader.Number(at.bid), reader.Number(at.ask)
	if bid > ask {
		reader.Fail(at.bid, "the bid %v is above the ask %v", bid, ask)
	}
	return bid/2 + ask/2
}

func (at columns) readTime(reader *table.Reader) time.Time {
	if at.date != table.Absent {
		if clock, ok := reader.Clock(at.time); ok {
			return reader.Time(at.date).Add(clock)
		}
	}
	// A spreadsheet's days, and dates like 20200309, are too small to be seconds since 1970.
	const firstEpochSeconds = 1e8
	cell := reader.Text(at.time)
	if number, err := strconv.ParseFloat(cell, 64); err != nil || number >= firstEpochSeconds {
		if moment, err := tick.ParseTime(cell); err == nil {
			return moment
		}
	}
	return reader.Time(at.time)
}
