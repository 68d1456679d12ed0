package intake

import (
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// Quotes is where the intake and a book's loop meet. Ticks overwrite each other
// here, and the loop takes whatever is newest. It is an engine.Source.
type Quotes struct {
	// Saved is where CatchUp starts from. Without it, that searches the topic's history.
	Saved *Progress

	intake  *Intake
	book    *config.Book
	monitor *monitor.Book
	contain func(work func())
	bell    chan struct{}

	mutex sync.Mutex
	board *screen.Board
	held  map[string]origin // of each symbol's held tick
	// offsets is how far the feeds have been screened.
	offsets offsets
	// wait is set while the book cannot catch up.
	wait *wait
	// since is the arrival of the oldest tick that the loop has not taken.
	since time.Time
	// unsought lists the symbols whose last tick may lie beyond the history that was searched.
	unsought []string
	version  int64
	// broken says that screening has panicked, so that the board cannot be trusted.
	broken bool
}

type rejectFunc func(tick origin, outcome screen.Outcome, reason string)

// NewQuotes returns a book's quotes before any tick. Screening runs inside
// contain, which must recover from a panic and stop the book.
func (in *Intake) NewQuotes(book *config.Book, m *monitor.Book, contain func(work func())) *Quotes {
	q := &Quotes{intake: in, book: book, monitor: m, contain: contain, bell: make(chan struct{}, 1)}
	q.reset()
	return q
}

func (q *Quotes) reset() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.board, q.held, q.offsets, q.unsought = screen.New(q.book), map[string]origin{}, offsets{}, nil
}

func (q *Quotes) setOffsets(at offsets) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	maps.Copy(q.offsets, at)
}

func (q *Quotes) position() offsets {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return maps.Clone(q.offsets)
}

// offer screens ticks, notes their outcomes in them, and reports whether the board changed.
func (q *Quotes) offer(arrivals []arrival, reached offsets, reject rejectFunc) (changed bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.screening(func() {
		changed = q.screen(arrivals, reject)
		maps.Copy(q.offsets, reached)
	})
	if changed {
		q.version++
	}
	return changed
}

// screening keeps a panic from the other books, and does no more work after one.
func (q *Quotes) screening(work func()) {
	if !q.broken {
		q.broken = true
		q.contain(func() {
			work()
			q.broken = false
		})
	}
}

func (q *Quotes) screen(arrivals []arrival, reject rejectFunc) (changed bool) {
	var copies keeper
	for i := range arrivals {
		a := &arrivals[i]
		verdict := q.board.Offer(a.tick)
		if verdict.Outcome == screen.UnknownSymbol {
			continue
		}
		a.note(verdict.Outcome)
		symbol := a.tick.Symbol
		if held := q.held[symbol]; verdict.Dropped && held.record != nil {
			reject(held, screen.Unconfirmed, q.explain(symbol, verdict.DroppedReason))
		}
		if verdict.Dropped || verdict.Confirmed {
			delete(q.held, symbol)
		}
		switch {
		case verdict.Outcome == screen.Held:
			q.held[symbol] = copies.keep(a.origin)
		case verdict.Outcome.Rejected():
			reject(a.origin, verdict.Outcome, q.explain(symbol, verdict.Reason))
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

func (q *Quotes) explain(symbol, reason string) string {
	return fmt.Sprintf("%s in book %s: %s", symbol, q.book.Name, reason)
}

// recall screens ticks from the topic's history. It rejects none, or every
// start would reject the same ticks again.
func (q *Quotes) recall(arrivals []arrival, unsought []string) {
	q.offer(arrivals, nil, func(origin, screen.Outcome, string) {})
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for _, symbol := range unsought {
		// A position has no value in the book to stand at, and has a notice of its own.
		if s, followed := q.book.Symbols[symbol]; followed && s.Kind != config.PositionSymbol {
			q.unsought = append(q.unsought, symbol)
		}
	}
}

// News rings when the quotes have changed.
func (q *Quotes) News() <-chan struct{} { return q.bell }

func (q *Quotes) ring() {
	select {
	case q.bell <- struct{}{}:
	default:
	}
}

// Touch has the loop publish as if the quotes had changed.
func (q *Quotes) Touch() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.version++
	q.ring()
}

// Version is that of a reading taken now.
func (q *Quotes) Version() int64 {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.version
}

// ReadAt returns a time such that every tick written before it has been screened.
func (q *Quotes) ReadAt() time.Time {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.wait != nil {
		return q.wait.readAt
	}
	return q.intake.readAt()
}

// Market returns a copy of the quotes.
func (q *Quotes) Market() valuation.Market {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.board.Market()
}

// Take returns the market with its warnings. The ticks in it no longer count as new.
func (q *Quotes) Take(now time.Time) engine.Reading {
	readAt, unreadable := q.ReadAt(), q.intake.Err()
	q.mutex.Lock()
	defer q.mutex.Unlock()
	frame := message.Frame{Market: q.board.Market(), QuoteTimes: q.board.QuoteTimes(), Warnings: q.board.Warnings(now)}
	for _, symbol := range q.unsought {
		if _, quoted := frame.Market.Quotes[symbol]; !quoted {
			frame.Notices = append(frame.Notices, producer.Warning{Code: WarningQuoteNotFound, Message: fmt.Sprintf(
				"%s stands at the book's value: the search of the topic's history reached its limit without a tick for it", symbol)})
		}
	}
	if q.wait != nil {
		unreadable = q.wait.cause
	}
	if unreadable != nil {
		frame.Warnings = append(frame.Warnings, producer.Warning{Code: WarningTicksUnreadable, Message: "newer ticks may be waiting: " + unreadable.Error()})
	}
	since := q.since
	q.since = time.Time{}
	return engine.Reading{Frame: frame, Since: since, ReadAt: readAt, Version: q.version}
}
