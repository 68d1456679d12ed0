package offline

import (
	"context"
	"time"

	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/valuation"
)

// Moment is the liability and the deltas at one time of a replay.
type Moment struct {
	Time        time.Time // of its ticks, which is after the market's if they are held
	Quotes      map[string]float64
	Revaluation *valuation.Revaluation
	// Sensitivities is nil unless the replay's Measures have Deltas.
	Sensitivities *valuation.Sensitivities

	Held      []string // the symbols whose latest tick is held
	Degraded  bool     // a tick is held, or an error is beyond the book's tolerance
	NewAnchor bool
}

// TickCounts says what of a tick file did not reach the quotes as it should.
type TickCounts struct {
	Rejected, StillHeld int
	Unsorted            bool
}

// Moments is Run without the messages, and without the slower figures but for vega
// and rho. It visits the book's close first.
func (r Replay) Moments(ctx context.Context, visit func(Moment) error) (TickCounts, error) {
	screener := newScreener(r.Book, r.Log)
	screener.reportBadRows(r.BadRows)
	engine, err := anchorAtClose(ctx, r.Book, r.Options)
	if err != nil {
		return TickCounts{}, err
	}
	measures, closing := Measures{Deltas: r.Measures.Deltas}, valuation.Market{Time: r.Book.AsOf}
	atClose := &figures{}
	if atClose.Revaluation, err = engine.Revalue(ctx, closing); err == nil {
		err = atClose.addSlower(ctx, engine, closing, measures, nil)
	}
	if err == nil {
		err = visit(Moment{Time: r.Book.AsOf, Revaluation: atClose.Revaluation, Sensitivities: atClose.Sensitivities, Degraded: !r.withinTolerance(atClose.Revaluation)})
	}
	if err != nil {
		return TickCounts{}, err
	}
	err = r.walk(ctx, screener, func(last tickfile.Tick, frame message.Frame) error {
		result, newAnchor, err := r.follow(ctx, engine, frame.Market, measures)
		if err != nil {
			return failedAt(last, err)
		}
		moment := Moment{
			Time: last.Time, Quotes: frame.Market.Quotes, Revaluation: result.Revaluation, Sensitivities: result.Sensitivities,
			Held: screener.heldSymbols(), NewAnchor: newAnchor,
		}
		moment.Degraded = len(moment.Held) > 0 || !r.withinTolerance(moment.Revaluation)
		return visit(moment)
	})
	return screener.tickCounts(), err
}

func (r Replay) withinTolerance(revaluation *valuation.Revaluation) bool {
	return revaluation.LiabilityError <= r.Book.Tolerance.Liability && revaluation.DeltaError <= r.Book.Tolerance.Delta
}

func (s *screener) heldSymbols() (symbols []string) {
	for name, state := range s.board.Snapshot() {
		if !state.Held.Time.IsZero() {
			symbols = append(symbols, name)
		}
	}
	return symbols
}

func (s *screener) tickCounts() TickCounts {
	counts := TickCounts{Rejected: s.badRows, StillHeld: s.counts[screen.Held], Unsorted: s.warnedUnsorted}
	for outcome, count := range s.counts {
		if screen.Outcome(outcome).Rejected() {
			counts.Rejected += count
		}
	}
	return counts
}
