// Package screen decides which ticks become a book's quotes. It drops what
// cannot be right, holds a jump until a later tick settles it, and recovers
// from a quote with a wrong date. It does no I/O and reads no clock.
package screen

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// Tick is a tick with what is known of its delivery.
type Tick struct {
	Symbol string
	Value  float64 // as the feed sent it
	Time   time.Time
	Form   tick.Form

	RecordTime time.Time // the Kafka record's timestamp; zero without a record
	Arrival    time.Time // the wall clock; zero where nothing can be stale
}

// Board holds the quotes of one book. It is not safe for concurrent use.
type Board struct {
	asOf    time.Time
	symbols map[string]*symbol
	names   []string // sorted, so that warnings keep their order
}

// New returns a board on which no symbol has ticked.
func New(book *config.Book) *Board {
	b := &Board{
		asOf:    book.AsOf.UTC(),
		symbols: make(map[string]*symbol, len(book.Symbols)),
		names:   slices.Sorted(maps.Keys(book.Symbols)),
	}
	for name, limits := range book.Symbols {
		b.symbols[name] = newSymbol(limits)
		b.symbols[name].asOf = book.AsOfFor(name)
	}
	return b
}

// Offer screens one tick. It allocates only to explain a rejection.
func (b *Board) Offer(tick Tick) Verdict {
	s, ok := b.symbols[tick.Symbol]
	if !ok {
		return Verdict{Outcome: UnknownSymbol}
	}
	if tick.Time.Before(s.asOf) {
		return Verdict{Outcome: BeforeAsOf}
	}
	value, err := s.admit(tick.Value, tick.Form)
	if err != nil {
		return Verdict{Outcome: OutOfBounds, Reason: err.Error()}
	}
	if reason := datedAhead(tick, s.limits.MaxAhead); reason != "" {
		return Verdict{Outcome: DatedAhead, Reason: reason}
	}
	verdict := s.offer(Quote{Value: value, Time: tick.Time.UTC()})
	// Ticks that say nothing about the present must not keep a quote fresh.
	if verdict.Outcome != Old {
		s.Arrival = tick.Arrival
	}
	return verdict
}

// datedAhead says why a tick from Kafka cannot have its date, if it cannot.
func datedAhead(tick Tick, limit time.Duration) string {
	switch {
	case tick.RecordTime.IsZero():
	case tick.Time.Sub(tick.RecordTime) > limit:
		return fmt.Sprintf("dated %s, more than %s after its record's timestamp %s", stamp(tick.Time), limit, stamp(tick.RecordTime))
	case !tick.Arrival.IsZero() && tick.Time.Sub(tick.Arrival) > limit+maxLateness:
		// A producer with a wrong clock dates the tick and the record alike.
		return fmt.Sprintf("dated %s, more than %s after its arrival at %s", stamp(tick.Time), limit+maxLateness, stamp(tick.Arrival))
	}
	return ""
}

// Time returns the market time: that of the newest quote, or as_of before the first.
func (b *Board) Time() time.Time {
	newest := b.asOf
	for _, s := range b.symbols {
		if s.Quote.Time.After(newest) {
			newest = s.Quote.Time
		}
	}
	return newest
}

// Market returns a copy of the quotes.
func (b *Board) Market() valuation.Market {
	quotes := make(map[string]float64, len(b.symbols))
	for name, s := range b.symbols {
		if s.Quote.exists() {
			quotes[name] = s.Quote.Value
		}
	}
	return valuation.Market{Time: b.Time(), Quotes: quotes}
}

// QuoteTimes returns the time of each quote in Market.
func (b *Board) QuoteTimes() map[string]time.Time {
	times := make(map[string]time.Time, len(b.symbols))
	for name, s := range b.symbols {
		if s.Quote.exists() {
			times[name] = s.Quote.Time
		}
	}
	return times
}

// Warnings lists the held ticks and the symbols that are stale by the wall
// clock now. With a zero now, nothing is stale.
func (b *Board) Warnings(now time.Time) []producer.Warning {
	var warnings []producer.Warning
	warn := func(code, format string, args ...any) {
		warnings = append(warnings, producer.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
	}
	for _, name := range b.names {
		s := b.symbols[name]
		if s.Held.exists() {
			warn(producer.WarningTickHeld, "%s jumped from %.10g to %.10g at %s; the tick is held until a later one confirms it",
				name, s.level(), s.Held.Value, stamp(s.Held.Time))
		}
		switch limit := s.limits.StaleAfter; {
		case now.IsZero() || limit == 0:
		case s.Arrival.IsZero():
			warn(producer.WarningQuoteStale, "no usable tick has arrived for %s", name)
		case now.Sub(s.Arrival) > limit:
			warn(producer.WarningQuoteStale, "no usable tick has arrived for %s since %s; the limit is %s",
				name, stamp(s.Arrival.Truncate(time.Second)), limit)
		}
	}
	return warnings
}

// Snapshot is all that a board remembers, by symbol, as plain data.
type Snapshot map[string]SymbolState

// Snapshot returns a copy of the board's state.
func (b *Board) Snapshot() Snapshot {
	snapshot := make(Snapshot, len(b.symbols))
	for name, s := range b.symbols {
		snapshot[name] = s.SymbolState
	}
	return snapshot
}

// Restore replaces the board's state. The snapshot may come from an earlier
// version of the book: a symbol whose quote this book would not take starts afresh.
func (b *Board) Restore(snapshot Snapshot) {
	for name, s := range b.symbols {
		s.SymbolState = snapshot[name]
		for _, q := range [...]Quote{s.Quote, s.Held} {
			if q.exists() && (q.Time.Before(s.asOf) || s.limits.CheckBounds(q.Value) != nil) {
				s.SymbolState = SymbolState{}
			}
		}
	}
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }
