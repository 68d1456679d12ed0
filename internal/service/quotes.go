package service

import (
	"fmt"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/message"
	"github.com/intraval/intraval/internal/screen"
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
	// since is the arrival of the oldest tick that the runner has not taken.
	since time.Time
	// unsought lists the symbols whose last tick may lie beyond the history that was searched.
	unsought []string
}

type rejectFunc func(record *kafka.Message, outcome screen.Outcome, reason string)

func newQuotes(book *config.Book) *quotes {
	return &quotes{book: book, board: screen.New(book), held: map[string]*kafka.Message{}}
}

// offer screens ticks, notes their outcomes in them, and reports whether the board changed.
func (q *quotes) offer(arrivals []arrival, reject rejectFunc) (changed bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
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
	q.offer(arrivals, func(*kafka.Message, screen.Outcome, string) {})
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for _, symbol := range unsought {
		if _, followed := q.book.Symbols[symbol]; followed {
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
				"%s stands at the book's value: the last %d records before the start held no tick for it", symbol, historyBudget)})
		}
	}
	since, q.since = q.since, time.Time{}
	return frame, since
}
