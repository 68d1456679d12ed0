package engine

import (
	"context"
	"slices"
	"time"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/bridge"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// The jobs.
var (
	// Capital values the SCR, which goes out under the sequence and quotes of
	// the edition that it was valued at, or under the next if a repeat has taken that sequence.
	Capital = Job{(*Loop).capitalWork, monitor.Capital, restFor(6, time.Second), forCapital}
	// Slopes and CapitalSlopes let the bridges of the deltas and of the SCR reach.
	Slopes = Job{func(l *Loop) work {
		return slopesWork(l, monitor.Slopes, bridge.Deltas, l.deltas, l.start.Valuer.Changes)
	}, monitor.Slopes, restFor(9, 100*time.Millisecond), forTicks}
	CapitalSlopes = Job{func(l *Loop) work {
		return slopesWork(l, monitor.CapitalSlopes, bridge.Capital, l.capital.Bridge, l.start.Valuer.CapitalChanges)
	}, monitor.CapitalSlopes, restFor(9, 100*time.Millisecond), forCapital}
	// Sensitivities values vega and rho.
	Sensitivities = Job{(*Loop).sensitivitiesWork, monitor.Sensitivities, restFor(14, 500*time.Millisecond), forLater}
	// SensitivitySlopes has them bridged too, in a book whose hedges' targets rest on them.
	SensitivitySlopes = Job{func(l *Loop) work {
		if len(l.Book.Hedges) == 0 {
			return func(context.Context, *Edition) func() { return nil }
		}
		return slopesWork(l, monitor.SensitivitySlopes, bridge.Sensitivities, l.sensitivities.Bridge, l.start.Valuer.SensitivityChanges)
	}, monitor.SensitivitySlopes, restFor(14, 500*time.Millisecond), forLater}
	// Hedging values the attribution and the grid.
	Hedging = Job{(*Loop).hedgingWork, monitor.Grid, restFor(19, time.Second), forLater}
	// Tuning improves the surrogate.
	Tuning = Job{(*Loop).tuningWork, monitor.Tuning, restFor(9, 100*time.Millisecond), 2 * forLater}
	// Anchoring moves the anchor when tuning is not enough.
	Anchoring = Job{(*Loop).anchoringWork, monitor.Anchor, restFor(1, time.Second), 2 * forLater}
)

// AllJobs is what a book in service needs.
func AllJobs() []Job {
	return []Job{Capital, Slopes, CapitalSlopes, Sensitivities, SensitivitySlopes, Tuning, Anchoring, Hedging}
}

func (l *Loop) capitalWork() work {
	var last *Edition // that was valued
	return func(ctx context.Context, e *Edition) func() {
		if e.Repeats(last) {
			return nil
		}
		var capital *valuation.Capital
		failure := l.Monitor.Time(monitor.Capital, func() (err error) {
			if capital, err = l.start.Valuer.Capital(ctx, e.Frame.Market); err == nil {
				// A new builder each time, since one remembers every SCR that it sees.
				_, err = message.NewBuilder(l.Book, producer.MethodSurrogate).SCR(e.Frame, capital, message.Origin{})
			}
			return err
		})
		if failure == nil {
			last = e
		} else if !l.Monitor.Failed(ctx, monitor.Capital, failure) {
			return nil
		}
		return func() {
			waits, err := l.Sink.PublishSCR(e, capital, failure)
			l.Monitor.Failed(ctx, monitor.Capital, err)
			if l.capital.valuedAt = e; failure != nil {
				l.capital.Rest(nil, e.Frame.Market)
				return
			}
			if miss, isMeasured := l.capital.Rest(capital, e.Frame.Market); isMeasured {
				l.Monitor.ObserveMiss(monitor.Capital, miss)
			}
			l.state.Capitals++
			l.owesEdition = l.owesEdition || waits || !l.samePrices(e, l.state.Latest)
		}
	}
}

func (l *Loop) sensitivitiesWork() work {
	renew := renewing(l, monitor.Sensitivities, &l.state.Sensitivities, l.valueSensitivities)
	return func(ctx context.Context, e *Edition) func() {
		if s := l.State().Sensitivities; s != nil && l.hasSameFigures(s.At, e) {
			return nil // the loop values the first itself
		}
		return renew(ctx, e)
	}
}

// slowFor returns the jobs' latest figures, with vega and rho at an edition's own prices if their bridge reaches.
func (l *Loop) slowFor(e *Edition) Slow {
	slow, b := l.state.Slow, &l.sensitivities
	if len(l.Book.Hedges) == 0 || slow.Sensitivities == nil || l.samePrices(slow.Sensitivities.At, e) {
		return slow
	}
	if b.base != slow.Sensitivities {
		b.base = slow.Sensitivities
		b.Rest(b.base.Figures, b.base.At.Frame.Market)
	}
	if bridged, _ := b.At(e.Frame.Market); bridged != nil {
		slow.Sensitivities = &Valued[*valuation.Sensitivities]{bridged, e}
	} else {
		l.hurry(monitor.Sensitivities)
	}
	return slow
}

func (l *Loop) hedgingWork() work {
	attribution := renewing(l, monitor.Attribution, &l.state.Attribution, l.valueAttribution)
	grid := renewing(l, monitor.Grid, &l.state.Grid, l.valueGrid)
	return func(ctx context.Context, e *Edition) func() {
		applies := slices.DeleteFunc([]func(){attribution(ctx, e), grid(ctx, e)}, func(apply func()) bool { return apply == nil })
		if len(applies) == 0 {
			return nil
		}
		return func() {
			for _, apply := range applies {
				apply()
			}
		}
	}
}

// renewing returns work that values each edition with other prices or a newer model, for the loop to keep.
// If that fails, the earlier figures go on, marked with their age.
func renewing[Figures any](l *Loop, step monitor.Step, kept **Valued[Figures], figuresOf func(context.Context, *Edition) (Figures, error)) work {
	var last *Edition
	return func(ctx context.Context, e *Edition) func() {
		if last != nil && l.hasSameFigures(last, e) {
			return nil
		}
		valued := value(ctx, l, step, e, figuresOf)
		if valued == nil {
			return func() {}
		}
		last = e
		return func() { *kept, l.owesEdition = valued, true }
	}
}

func (l *Loop) hasSameFigures(a, b *Edition) bool { return a.model == b.model && l.samePrices(a, b) }

// value does a step, and returns nil if it fails.
func value[Figures any](
	ctx context.Context, l *Loop, step monitor.Step, e *Edition, figuresOf func(context.Context, *Edition) (Figures, error),
) *Valued[Figures] {
	valued := &Valued[Figures]{At: e}
	err := l.Monitor.Time(step, func() (err error) {
		valued.Figures, err = figuresOf(ctx, e)
		return err
	})
	if l.Monitor.Failed(ctx, step, err); err != nil {
		return nil
	}
	return valued
}

// valueSensitivities, like the two below, refuses figures that would keep a message from going out.
func (l *Loop) valueSensitivities(ctx context.Context, e *Edition) (*valuation.Sensitivities, error) {
	greeks, err := l.start.Valuer.Sensitivities(ctx, e.Frame.Market)
	if err == nil {
		_, err = l.trial.Deltas(e.Frame, e.Revaluation, greeks, message.Origin{})
	}
	return greeks, err
}

func (l *Loop) valueAttribution(ctx context.Context, e *Edition) (*valuation.Attribution, error) {
	attribution, err := l.start.Valuer.Attribution(ctx, e.Frame.Market)
	if err != nil {
		return nil, err
	}
	return attribution, l.trial.AddAttribution(&producer.Liabilities{}, attribution, message.Origin{})
}

func (l *Loop) valueGrid(ctx context.Context, e *Edition) ([][]valuation.GridPoint, error) {
	grid, err := l.start.Valuer.Grid(ctx, e.Frame.Market, l.Book.GridMoves)
	if err != nil {
		return nil, err
	}
	return grid, l.trial.AddGrid(&producer.Deltas{Indices: map[string]producer.IndexGreeks{}}, grid, message.Origin{})
}
