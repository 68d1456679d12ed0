package intake

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/producer"
)

// Progress is the state of screening at some offsets of the feeds. Its
// field names, and those of the types within it, are a stored format: add to them, and change none.
type Progress struct {
	// ByTopic is missing from a checkpoint that has only Offsets, which are those of the ticks topic.
	ByTopic map[string]consumer.Offsets
	Offsets consumer.Offsets
	ReadAt  time.Time // records beyond the offsets were written after this
	Board   screen.Snapshot
	Held    map[string]HeldRecord
}

// HeldRecord lets a held tick go to the rejected topic unchanged, after a restart too.
type HeldRecord struct {
	Topic      string // or empty for the ticks topic
	Nth        int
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
	p := Progress{ByTopic: q.offsets.byTopic(), ReadAt: readAt, Board: q.board.Snapshot(), Held: map[string]HeldRecord{}}
	p.Offsets = p.ByTopic[q.intake.TicksTopic] // for a return to a release that reads one topic
	for symbol, held := range q.held {
		record := held.record
		p.Held[symbol] = HeldRecord{record.Topic, held.nth, record.Partition, record.Offset, record.Key, record.Value, record.Headers}
	}
	return p
}

func (q *Quotes) restore(p Progress) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.board.Restore(p.Board)
	for symbol, h := range p.Held {
		q.held[symbol] = origin{nth: h.Nth, record: &kafka.Message{
			Topic: cmp.Or(h.Topic, q.intake.TicksTopic), Partition: h.Partition, Offset: h.Offset, Key: h.Key, Value: h.Value, Headers: h.Headers,
		}}
	}
	if p.ByTopic == nil {
		p.ByTopic = map[string]consumer.Offsets{q.intake.TicksTopic: p.Offsets}
	}
	q.offsets = offsetsFrom(p.ByTopic)
	maps.DeleteFunc(q.offsets, func(at partition, _ int64) bool {
		return !slices.ContainsFunc(q.intake.feeds, func(f *feed) bool { return f.topic == at.topic })
	})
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
			quote.Time.Before(q.book.AsOfFor(symbol)) || q.book.Symbols[symbol].CheckBounds(quote.Value) != nil {
			continue
		}
		// Older ticks that come again leave it alone. The leap lets a run of them overrule it if it was mis-dated.
		next := screen.SymbolState{Quote: quote, Arrival: s.Arrival, Floor: quote.Time}
		if from := latest(s.Quote.Time, q.book.AsOfFor(symbol)); quote.Time.Sub(from) >= screen.MinLeap {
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
