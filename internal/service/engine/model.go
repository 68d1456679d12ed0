package engine

import (
	"context"
	"time"

	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/valuation"
)

// maxTuningsPerMarket ends the circle of tuning and revaluing when nothing moves.
const maxTuningsPerMarket = 2

// tuned is a tuning that has ended. The errors of later editions show what it has left.
type tuned struct{ market valuation.Market }

func (l *Loop) tuningWork() work {
	var last *Edition
	tunings := 0
	return func(ctx context.Context, e *Edition) func() {
		if last == nil || !l.samePrices(last, e) {
			tunings = 0
		}
		if last != nil && last.base == e.base || tunings == maxTuningsPerMarket {
			return nil
		}
		last, tunings = e, tunings+1
		var tuning valuation.Tuning
		l.Monitor.Failed(ctx, monitor.Tuning, l.Monitor.Time(monitor.Tuning, func() (err error) {
			tuning, err = l.start.Valuer.Tune(ctx)
			return err
		}))
		if tuning.Retrained {
			l.Monitor.Retrains.Inc()
			l.Monitor.Log.Info("trained the surrogate afresh")
		}
		changed, needsAnchor := tuning.Retrained || tuning.Adopted, l.start.Valuer.NeedsAnchor()
		return func() {
			if l.tuned = (&tuned{e.Frame.Market}); changed {
				l.model++
			} else if l.base != nil && l.base.model == l.model {
				l.base.tuned, l.owesEdition = l.tuned, l.owesEdition || needsAnchor
			}
		}
	}
}

// anchoringWork judges the anchor only by a revaluation that follows a tuning,
// because tuning is the far cheaper cure.
func (l *Loop) anchoringWork() work {
	var judged *tuned
	anchoredAt := l.start.AnchoredAt
	return func(ctx context.Context, e *Edition) func() {
		if e.tuned == nil || e.tuned == judged && !SamePrices(l.Book, judged.market, e.Frame.Market) {
			return nil
		}
		judged = e.tuned
		wouldRepeat := anchoredAt != nil && SamePrices(l.Book, *anchoredAt, e.Frame.Market) && !e.Revaluation.Model.RoughAnchor
		if wouldRepeat || !l.start.Valuer.NeedsAnchor() {
			return nil
		}
		var started time.Time
		err := l.Processors.Anchor(ctx, func() error {
			started, anchoredAt = time.Now(), new(l.State().Latest.Frame.Market)
			return l.Monitor.Time(monitor.Anchor, func() error { return l.start.Valuer.Anchor(ctx, *anchoredAt) })
		})
		if l.Monitor.Failed(ctx, monitor.Anchor, err); err != nil {
			return func() {}
		}
		l.Monitor.Anchors.Inc()
		l.Monitor.Log.Info("moved the anchor", "market_time", anchoredAt.Time, "took", time.Since(started).Round(time.Millisecond))
		return func() { l.model++ }
	}
}
