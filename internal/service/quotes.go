package service

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// quotes is where the intake and a book's runner meet. Ticks overwrite each
// other here, and the runner takes whatever is newest.
type quotes struct {
	book *config.Book

	mutex sync.Mutex
	board *screen.Board
	held  map[string]*kafka.Message // the record of each symbol's held tick
	// offsets is how far the ticks topic has been screened.
	offsets consumer.Offsets
	// since is the arrival of the oldest tick that the runner has not taken.
	since time.Time
	// unsought lists the symbols whose last tick may lie beyond the history that was searched.
	unsought []string
}

type rejectFunc func(record *kafka.Message, outcome screen.Outcome, reason string)

func newQuotes(book *config.Book) *quotes {
	q := &quotes{book: book}
	q.reset()
	return q
}

func (q *quotes) reset() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.board, q.held, q.offsets, q.unsought = screen.New(q.book), map[string]*kafka.Message{}, consumer.Offsets{}, nil
}

func (q *quotes) setOffsets(offsets consumer.Offsets) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	maps.Copy(q.offsets, offsets)
}

// offer screens ticks, notes their outcomes in them, and reports whether the board changed.
func (q *quotes) offer(arrivals []arrival, reached consumer.Offsets, reject rejectFunc) (changed bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	maps.Copy(q.offsets, reached)
	for i := range arrivals {
		a := &arrivals[i]
		verdict := q.board.Offer(a.tick)
		if verdict.Outcome == screen.UnknownSymbol {
			continue
		}
		a.note(verdict.Outcome)
		symbol := a.tick.Symbol
		if record := q.held[symbol]; verdict.Dropped && record != nil {
			reject(record, screen.Unconfirmed, q.explain(symbol, verdict.DroppedReason))
		}
		if verdict.Dropped || verdict.Confirmed {
			delete(q.held, symbol)
		}
		switch {
		case verdict.Outcome == screen.Held:
			q.held[symbol] = cloneRecord(a.record)
		case verdict.Outcome.Rejected():
			reject(a.record, verdict.Outcome, q.explain(symbol, verdict.Reason))
		}
		if verdict.Changed() {
			changed = true
			if q.since.IsZero() {
				q.since = a.tick.Arrival
			}
		}
	}
	return changed
}

func (q *quotes) explain(symbol, reason string) string {
	return fmt.Sprintf("%s in book %s: %s", symbol, q.book.Name, reason)
}

// recall screens ticks from the topic's history. It rejects none, or every
// start would reject the same ticks again.
func (q *quotes) recall(arrivals []arrival, unsought []string) {
	q.offer(arrivals, nil, func(*kafka.Message, screen.Outcome, string) {})
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for _, symbol := range unsought {
		// A position has no value in the book to stand at, and has a notice of its own.
		if s, followed := q.book.Symbols[symbol]; followed && s.Kind != config.PositionSymbol {
			q.unsought = append(q.unsought, symbol)
		}
	}
}

func (q *quotes) market() valuation.Market {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.board.Market()
}

// take returns the market with its warnings, and when the oldest tick that is
// new in it arrived. That is zero if none is.
func (q *quotes) take(now time.Time) (frame message.Frame, since time.Time) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	frame = message.Frame{Market: q.board.Market(), QuoteTimes: q.board.QuoteTimes(), Warnings: q.board.Warnings(now)}
	for _, symbol := range q.unsought {
		if _, quoted := frame.Market.Quotes[symbol]; !quoted {
			frame.Notices = append(frame.Notices, producer.Warning{Code: warningQuoteNotFound, Message: fmt.Sprintf(
				"%s stands at the book's value: the search of the topic's history reached its limit without a tick for it", symbol)})
		}
	}
	since, q.since = q.since, time.Time{}
	return frame, since
}

func (q *quotes) snapshot(readAt time.Time) tickProgress {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	p := tickProgress{Offsets: maps.Clone(q.offsets), ReadAt: readAt, Board: q.board.Snapshot(), Held: map[string]heldRecord{}}
	for symbol, record := range q.held {
		p.Held[symbol] = heldRecord{record.Partition, record.Offset, record.Key, record.Value, record.Headers}
	}
	return p
}

// restore takes all but the offsets, which catching up sets.
func (q *quotes) restore(p tickProgress, topic string) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.board.Restore(p.Board)
	for symbol, h := range p.Held {
		q.held[symbol] = &kafka.Message{Topic: topic, Partition: h.Partition, Offset: h.Offset, Key: h.Key, Value: h.Value, Headers: h.Headers}
	}
}

// raiseTo adopts those quotes of a published message that are newer than the
// board's, and returns their symbols. They count as no fresher than before.
func (q *quotes) raiseTo(published producer.Header) (raised []string) {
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
		if from := latest(s.Quote.Time, q.book.AsOf); quote.Time.Sub(from) >= minLeap {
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

// minLeap is the gap between two quotes from which screening doubts the later one's date.
const minLeap = 30 * time.Minute
