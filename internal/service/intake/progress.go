package intake

import (
	"maps"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/producer"
)

// Progress is the state of screening at some offsets of the ticks topic. Its
// field names, and those of the types within it, are a stored format: add to them, and change none.
type Progress struct {
	Offsets consumer.Offsets
	ReadAt  time.Time // records beyond the offsets were written after this
	Board   screen.Snapshot
	Held    map[string]HeldRecord
}

// HeldRecord lets a held tick go to the rejected topic unchanged, after a restart too.
type HeldRecord struct {
	Partition  int
	Offset     int64
	Key, Value []byte
	Headers    []kafka.Header
}

// Snapshot returns what a checkpoint keeps of the quotes.
func (q *Quotes) Snapshot() Progress {
	readAt := q.ReadAt()
	q.mutex.Lock()
	defer q.mutex.Unlock()
	p := Progress{Offsets: maps.Clone(q.offsets), ReadAt: readAt, Board: q.board.Snapshot(), Held: map[string]HeldRecord{}}
	for symbol, record := range q.held {
		p.Held[symbol] = HeldRecord{record.Partition, record.Offset, record.Key, record.Value, record.Headers}
	}
	return p
}

// restore takes all but the offsets, which catching up sets.
func (q *Quotes) restore(p Progress) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.board.Restore(p.Board)
	for symbol, h := range p.Held {
		q.held[symbol] = &kafka.Message{Topic: q.intake.Topic, Partition: h.Partition, Offset: h.Offset, Key: h.Key, Value: h.Value, Headers: h.Headers}
	}
}

// RaiseTo adopts those quotes of a published message that are newer than the
// board's, and returns their symbols. They count as no fresher than before.
func (q *Quotes) RaiseTo(published producer.Header) (raised []string) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	board := q.board.Snapshot()
	for symbol, s := range board {
		quote := screen.Quote{Value: published.Quotes[symbol], Time: published.QuoteTimes[symbol]}
		if !quote.Time.After(s.Quote.Time) || quote.Time.Equal(s.Overruled.Time) ||
			quote.Time.Before(q.book.AsOf) || q.book.Symbols[symbol].CheckBounds(quote.Value) != nil {
			continue
		}
		// Older ticks that come again leave it alone. The leap lets a run of them overrule it if it was mis-dated.
		next := screen.SymbolState{Quote: quote, Arrival: s.Arrival, Floor: quote.Time}
		if from := latest(s.Quote.Time, q.book.AsOf); quote.Time.Sub(from) >= screen.MinLeap {
			next.LeapFrom, next.LeapTo = from, quote.Time
		}
		if s.Held.Time.After(quote.Time) {
			next.Held = s.Held
		} else {
			delete(q.held, symbol)
		}
		board[symbol], raised = next, append(raised, symbol)
	}
	q.board.Restore(board)
	slices.Sort(raised)
	return raised
}
