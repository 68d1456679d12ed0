package engine

import (
	"context"
	"time"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/bridge"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/valuation"
)

const (
	// A revaluation is followed by a rest of some times its length for each running book, and at least the least.
	revaluationRestMultiple = 3
	leastRevaluationRest    = 500 * time.Millisecond
	// usedToRevalue is the share of the bridge's reach from which there is no rest.
	usedToRevalue = 0.4
)

// revaluations is the part of a loop's state that keeps its bridge standing. One runs at a time.
type revaluations struct {
	requests chan request
	deltas   *bridge.Bridge[valuation.Revaluation]
	base     *request // that the bridge rests on; nil after a failure
	miss     float64
	used     float64 // of its reach, by the latest edition

	isRevaluing bool
	// isAwaited says that no edition can go out before the revaluation under way.
	isAwaited bool
}

// request is a revaluation of an edition's quotes.
type request struct {
	at    *Edition
	model int
	tuned *tuned

	figures *valuation.Revaluation
	took    time.Duration
	endedAt time.Time
}

func (l *Loop) newRequest(e *Edition) request { return request{at: e, model: l.model, tuned: l.tuned} }

// answer gives an edition its figures, and reports whether it could do so at once.
func (l *Loop) answer(e *Edition) bool {
	if l.base == nil {
		return false
	}
	e.Revaluation, e.base, e.tuned, e.Frame.BridgeMiss, l.used = l.base.figures, l.base.figures, l.base.tuned, l.miss, 0
	if !l.samePrices(l.base.at, e) {
		e.Revaluation, l.used = l.deltas.At(e.Frame.Market)
		e.Frame.Bridge = l.base.at.Frame.Origin()
	}
	return e.Revaluation != nil
}

// await has an edition wait for its own revaluation. If another is under way, its bridge is tried first.
func (l *Loop) await(e *Edition) {
	if l.hurry(monitor.Slopes); !l.isRevaluing {
		l.isRevaluing, l.isAwaited, e.Frame.Bridge = true, true, message.Origin{}
		l.requests <- l.newRequest(e)
	}
}

// lacksRevaluation reports whether one would change the latest edition.
func (l *Loop) lacksRevaluation() bool {
	return l.base != nil && (l.base.model != l.model || !l.samePrices(l.base.at, l.state.Latest))
}

// keepRevaluing starts on the latest edition, once the last revaluation has had its rest.
// Right after a tick it waits for a lull, since other books may be answering the same one.
func (l *Loop) keepRevaluing(isLull bool) {
	if l.isRevaluing || l.state.Latest == nil || !l.lacksRevaluation() {
		return
	}
	rest := l.Processors.forAllBooks(l.base.took)
	if l.state.Latest.IsBridged() {
		rest = max(revaluationRestMultiple*rest, leastRevaluationRest)
	}
	if l.used > usedToRevalue || isLull && time.Since(l.base.endedAt) >= rest {
		l.isRevaluing = true
		l.requests <- l.newRequest(l.state.Latest)
	}
}

func (l *Loop) serveRequests(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case r := <-l.requests:
			err := l.revalue(l.Processors.pace(ctx, forTicks), &r)
			l.deliver(ctx, func() { l.accept(ctx, &r, err) })
		}
	}
}

func (l *Loop) revalue(ctx context.Context, r *request) error {
	started := time.Now()
	err := l.Monitor.Time(monitor.Revaluation, func() (err error) {
		r.figures, err = l.start.Valuer.Revalue(ctx, r.at.Frame.Market)
		return err
	})
	if r.took, r.endedAt = time.Since(started), time.Now(); err == nil {
		l.Monitor.Iterations.Observe(float64(r.figures.Model.FineTuneIterations))
		l.Monitor.ValidationError.Set(r.figures.Model.ValidationError)
	}
	return err
}

func (l *Loop) accept(ctx context.Context, r *request, failure error) {
	wasAwaited := l.isAwaited
	if l.isRevaluing, l.isAwaited = false, false; failure == nil {
		l.rest(r)
		if wasAwaited {
			l.answer(r.at)
		}
	} else {
		l.rest(nil) // so the next edition waits for a revaluation, and says if that fails too
	}
	if l.owesEdition = true; wasAwaited {
		l.conclude(ctx, r.at, failure)
	}
}

// rest moves the bridge onto a revaluation, or takes it down.
func (l *Loop) rest(r *request) {
	if l.base, l.used = r, 0; r == nil {
		l.deltas.Rest(nil, valuation.Market{})
	} else if miss, isMeasured := l.deltas.Rest(r.figures, r.at.Frame.Market); isMeasured {
		l.miss = miss
		l.Monitor.ObserveMiss(monitor.Revaluation, miss)
	}
}

// slopesWork returns a job's work that measures a bridge's slopes whenever the market has left them behind.
func slopesWork[Figures any](l *Loop, step monitor.Step, kind *bridge.Kind[Figures], of *bridge.Bridge[Figures], changes bridge.Changes[Figures]) work {
	var slopes *bridge.Slopes
	return func(ctx context.Context, e *Edition) func() {
		if kind.Serve(slopes, e.Frame.Market) {
			return nil
		}
		measured := value(ctx, l, step, e, func(ctx context.Context, e *Edition) (*bridge.Slopes, error) {
			return kind.Measure(ctx, l.Book, e.Frame.Market, changes)
		})
		if measured == nil {
			return func() {}
		}
		slopes = measured.Figures
		return func() { of.Slopes = measured.Figures }
	}
}
