package offline

import (
	"log/slog"
	"slices"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/internal/output/message"
)

const maxLoggedSymbols = 10

// screener puts a file's ticks on a quote board and accounts for each of them.
type screener struct {
	book  *config.Book
	board *screen.Board
	log   *slog.Logger

	counts         [screen.Outcomes]int // by each tick's final outcome
	badRows        int
	heldLines      map[string]int
	quoteLines     map[string]int
	unknown        []string // the first few symbols that the book does not follow
	warnedUnsorted bool
}

func newScreener(book *config.Book, log *slog.Logger) *screener {
	return &screener{book: book, board: screen.New(book), log: log, heldLines: map[string]int{}, quoteLines: map[string]int{}}
}

func (s *screener) reportBadRows(rows []tickfile.BadRow) {
	s.badRows += len(rows)
	for _, row := range rows {
		s.log.Warn("tick rejected", "line", row.Line, "reason", row.Cause)
	}
}

// offer screens a tick and reports whether it changed the board.
func (s *screener) offer(tick tickfile.Tick) bool {
	verdict := s.board.Offer(screen.Tick{Symbol: tick.Symbol, Value: tick.Value, Time: tick.Time, Form: tick.Form})
	s.counts[verdict.Outcome]++
	if wrong := verdict.Overruled.Time; !wrong.IsZero() {
		s.log.Warn("a quote was dated too late, and later ticks have overruled it",
			"line", s.quoteLines[tick.Symbol], "symbol", tick.Symbol, "dated", wrong.Format(time.RFC3339Nano))
	}
	if verdict.Outcome == screen.Accepted {
		s.quoteLines[tick.Symbol] = tick.Line
	}
	switch {
	case verdict.Confirmed:
		s.counts[screen.Held]--
		s.counts[screen.Accepted]++
		if verdict.Outcome == screen.Held {
			s.quoteLines[tick.Symbol] = s.heldLines[tick.Symbol]
		}
	case verdict.Dropped:
		s.counts[screen.Held]--
		s.counts[screen.Unconfirmed]++
		s.log.Warn("tick rejected", "line", s.heldLines[tick.Symbol], "symbol", tick.Symbol, "reason", verdict.DroppedReason)
	}
	switch {
	case verdict.Outcome == screen.Held:
		s.heldLines[tick.Symbol] = tick.Line
	case verdict.Outcome == screen.UnknownSymbol:
		if len(s.unknown) < maxLoggedSymbols && !slices.Contains(s.unknown, tick.Symbol) {
			s.unknown = append(s.unknown, tick.Symbol)
			s.log.Info("skipping an unknown symbol, which the book does not follow", "line", tick.Line, "symbol", tick.Symbol)
		}
	case verdict.Outcome.Rejected():
		s.log.Warn("tick rejected", "line", tick.Line, "symbol", tick.Symbol, "reason", verdict.Reason)
	case !s.warnedUnsorted && (verdict.Outcome == screen.Old || verdict.Outcome == screen.Accepted && tick.Time.Before(s.board.Time())):
		s.warnedUnsorted = true
		s.log.Warn("the ticks are not in order of time; they are replayed as they stand", "line", tick.Line)
	}
	return verdict.Changed()
}

func (s *screener) frame(sequence int64) message.Frame {
	market := s.board.Market()
	return message.Frame{
		Sequence:    sequence,
		PublishedAt: market.Time,
		Market:      market,
		QuoteTimes:  s.board.QuoteTimes(),
		Warnings:    s.board.Warnings(time.Time{}),
	}
}

func (s *screener) reportCounts(results int64) {
	for _, symbol := range slices.Sorted(slices.Values(s.heldSymbols())) {
		s.log.Warn("a tick is still held at the end of the file", "line", s.heldLines[symbol], "symbol", symbol)
	}
	attrs := []any{"results", results}
	for outcome, count := range s.counts {
		if count > 0 {
			attrs = append(attrs, screen.Outcome(outcome).String(), count)
		}
	}
	if s.badRows > 0 {
		attrs = append(attrs, "malformed", s.badRows)
	}
	s.log.Info("replay finished", attrs...)
	if results == 0 {
		s.log.Warn("no tick was of use: the book needs one of its symbols, dated at or after its as_of; --symbol renames a file's only series",
			"symbols", symbolList(s.book), "as_of", s.book.AsOf.UTC().Format(time.RFC3339))
	}
}
