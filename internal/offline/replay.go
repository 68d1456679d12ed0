package offline

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// Replay runs the service's screening and engine over recorded ticks.
type Replay struct {
	Book    *config.Book
	Ticks   []tickfile.Tick
	BadRows []tickfile.BadRow

	Measures   Measures
	KeepAnchor bool // never renew the anchor at the close
	Options    valuation.Options

	// Log is told of each tick that is rejected, and of the counts at the end.
	Log *slog.Logger
	// Progress, if set, is told the share of the ticks that is done.
	Progress func(share float64)
}

// Run takes the ticks in their order. For each time at which a tick is accepted
// or held, it calls emit before it screens any tick of another time.
func (r Replay) Run(ctx context.Context, emit func(message.Set) error) error {
	screener := newScreener(r.Book, r.Log)
	screener.reportBadRows(r.BadRows)
	engine, err := anchorAtClose(ctx, r.Book, r.Options)
	if err != nil {
		return err
	}
	builder := message.NewBuilder(r.Book, producer.MethodSurrogate)
	return r.walk(ctx, screener, func(last tickfile.Tick, frame message.Frame) error {
		var set message.Set
		result, _, err := r.follow(ctx, engine, frame.Market, r.Measures)
		if err == nil {
			set, err = messages(builder, frame, result, r.Measures)
		}
		if err != nil {
			return failedAt(last, err)
		}
		return emit(set)
	})
}

// walk screens the ticks, and calls visit after the last tick of each time that changed the board.
func (r Replay) walk(ctx context.Context, screener *screener, visit func(last tickfile.Tick, frame message.Frame) error) error {
	var results int64
	changed := false
	for i, tick := range r.Ticks {
		changed = screener.offer(tick) || changed
		if !changed || i+1 < len(r.Ticks) && r.Ticks[i+1].Time.Equal(tick.Time) {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		changed = false
		results++
		if err := visit(tick, screener.frame(results)); err != nil {
			return err
		}
		if r.Progress != nil {
			r.Progress(float64(i+1) / float64(len(r.Ticks)))
		}
	}
	screener.reportCounts(results)
	return nil
}

func failedAt(tick tickfile.Tick, err error) error {
	return fmt.Errorf("at %s (line %d): %w", tick.Time.UTC().Format(time.RFC3339Nano), tick.Line, err)
}

// follow revalues a market, and again after a new anchor if the figures ask for one.
func (r Replay) follow(ctx context.Context, engine valuer, market valuation.Market, measures Measures) (result *figures, newAnchor bool, err error) {
	result, err = revalue(ctx, engine, market, measures, r.Book.GridMoves)
	if err != nil || r.KeepAnchor || !engine.NeedsAnchor() {
		return result, false, err
	}
	if err = engine.Anchor(ctx, market); err == nil {
		result, err = revalue(ctx, engine, market, measures, r.Book.GridMoves)
	}
	return result, true, err
}
