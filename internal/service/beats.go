package service

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/valuation"
)

// step is a kind of work for the engine. Past its limit it counts as stuck.
type step struct {
	name  string
	limit time.Duration
}

var (
	stepRevaluation   = step{"revaluation", 2 * time.Minute}
	stepCapital       = step{"capital", 10 * time.Minute}
	stepSensitivities = step{"sensitivities", 10 * time.Minute}
	stepAttribution   = step{"attribution", 10 * time.Minute}
	stepGrid          = step{"grid", 30 * time.Minute}
	stepTuning        = step{"tuning", 30 * time.Minute}
	stepAnchor        = step{"anchor", 2 * time.Hour}

	steps = []step{stepRevaluation, stepCapital, stepSensitivities, stepAttribution, stepGrid, stepTuning, stepAnchor}
)

// beat is slower work that follows the fast beat's newest edition, and rests
// in between so as to leave it the processors.
type beat struct {
	// work returns whether it used the engine.
	work func(context.Context, *edition) bool
	// rest says how long to rest after work that took so long.
	rest      func(took time.Duration) time.Duration
	allowance allowance

	mailbox  chan *edition
	finished atomic.Int64 // a sequence
}

func newBeat(rest func(time.Duration) time.Duration, work func(context.Context, *edition) bool) *beat {
	return &beat{work: work, rest: rest, allowance: minorAllowance, mailbox: make(chan *edition, 1)}
}

// offer replaces any edition that still waits. Only the fast beat calls it.
func (b *beat) offer(e *edition) {
	select {
	case skipped := <-b.mailbox:
		e = e.replacing(skipped)
	default:
	}
	b.mailbox <- e
}

// replacing returns an edition that also answers for the ticks of a skipped one.
func (e *edition) replacing(skipped *edition) *edition {
	if skipped.since.IsZero() {
		return e
	}
	merged := *e
	merged.since = skipped.since
	return &merged
}

func (b *beat) run(ctx context.Context, r *runner) {
	for {
		select {
		case <-ctx.Done():
			return
		case e := <-b.mailbox:
			done, err := r.service.turns.take(ctx)
			if err != nil {
				return
			}
			select {
			case newer := <-b.mailbox:
				e = newer.replacing(e)
			default:
			}
			started := time.Now()
			worked := b.work(ctx, e)
			done()
			b.finished.Store(e.frame.Sequence)
			if took := time.Since(started); worked {
				r.service.giveWay(ctx, b.allowance, took)
				r.restWhileTicksFlow(ctx, took+b.rest(took)-time.Since(started))
			}
		}
	}
}

// restWhileTicksFlow ends a long rest early if the market stands still, for
// then nobody needs the processors, or if the errors pass the book's tolerance.
func (r *runner) restWhileTicksFlow(ctx context.Context, rest time.Duration) {
	for before := r.latest.Load(); rest > 0 && cluster.Pause(ctx, min(rest, time.Second)); rest -= time.Second {
		now := r.latest.Load()
		if r.samePrices(before.frame.Market, now.frame.Market) || r.exceedsTolerance(now) && !r.exceedsTolerance(before) {
			return
		}
		before = now
	}
}

func (r *runner) exceedsTolerance(e *edition) bool {
	return e.revaluation.LiabilityError > r.book.Tolerance.Liability || e.revaluation.DeltaError > r.book.Tolerance.Delta
}

// restFor rests a multiple of the time worked, and at least some least time.
func restFor(multiple int, least time.Duration) func(time.Duration) time.Duration {
	return func(took time.Duration) time.Duration { return max(time.Duration(multiple)*took, least) }
}

func (r *runner) sensitivitiesBeat() *beat {
	return newBeat(restFor(9, 500*time.Millisecond), func(ctx context.Context, e *edition) bool {
		if s := r.sensitivities.Load(); s != nil && s.valuedAt.revaluation == e.revaluation {
			return false
		}
		if r.valueSensitivities(ctx, e) {
			r.wake()
		}
		return true
	})
}

// valueSensitivities reports whether it succeeded. If not, the deltas go on
// carrying the earlier vega and rho, marked with their age.
func (r *runner) valueSensitivities(ctx context.Context, e *edition) bool {
	defer r.begin(stepSensitivities)()
	greeks, err := r.engine.Sensitivities(ctx, e.frame.Market)
	if err == nil {
		// A vega that is not finite must not keep the deltas from going out.
		_, err = r.builder.Deltas(e.frame, e.revaluation, greeks, message.Origin{})
	}
	if err == nil {
		r.sensitivities.Store(&sensitivities{greeks, e})
	}
	r.failed(ctx, stepSensitivities, err)
	return err == nil
}

// maxTuningsPerMarket ends the circle of tuning and revaluing when nothing moves.
const maxTuningsPerMarket = 2

func (r *runner) tuningBeat() *beat {
	var last *edition
	tunings := 0
	return newBeat(restFor(9, 100*time.Millisecond), func(ctx context.Context, e *edition) bool {
		if last == nil || !r.samePrices(last.frame.Market, e.frame.Market) {
			tunings = 0
		} else if last.revaluation == e.revaluation || tunings == maxTuningsPerMarket {
			return false
		}
		last, tunings = e, tunings+1
		tuning, err := timed(r, stepTuning, func() (valuation.Tuning, error) { return r.engine.Tune(ctx) })
		r.failed(ctx, stepTuning, err)
		if tuning.Retrained {
			r.metrics.retrains.Inc()
			r.log.Info("trained the surrogate afresh")
		}
		r.afterTuning(e, tuning.Retrained || tuning.Adopted)
		return true
	})
}

// tuned tells the anchor's beat when the errors show what tuning has left.
type tuned struct {
	market valuation.Market
	wakes  int64 // an edition that answers so many was valued with the tuned model
}

func (r *runner) afterTuning(e *edition, changed bool) {
	wakes := e.wakes
	if changed {
		r.modelChanged.Store(true)
		wakes = r.wakes.Load() + 1
	}
	r.tuned.Store(&tuned{e.frame.Market, wakes})
	if changed || r.engine.NeedsAnchor() {
		r.wake()
	}
}

// anchorBeat judges the anchor only by a revaluation that follows a tuning,
// because tuning is the far cheaper cure.
func (r *runner) anchorBeat() *beat {
	var judged *tuned
	return newBeat(restFor(3, time.Second), func(ctx context.Context, e *edition) bool {
		t := r.tuned.Load()
		if t == nil || e.wakes < t.wakes || t == judged && !r.samePrices(t.market, e.frame.Market) {
			return false
		}
		judged = t
		if r.anchoredAt != nil && r.samePrices(*r.anchoredAt, e.frame.Market) || !r.engine.NeedsAnchor() {
			return false
		}
		r.failed(ctx, stepAnchor, r.moveAnchor(ctx))
		return true
	})
}

func (r *runner) moveAnchor(ctx context.Context) error {
	release, err := acquire(ctx, r.service.anchoring)
	if err != nil {
		return err
	}
	defer release()
	defer r.begin(stepAnchor)()
	started := time.Now()
	r.anchoredAt = new(r.latest.Load().frame.Market)
	if err := r.engine.Anchor(ctx, *r.anchoredAt); err != nil {
		return err
	}
	r.metrics.anchors.Inc()
	r.log.Info("moved the anchor", "market_time", r.anchoredAt.Time, "took", time.Since(started).Round(time.Millisecond))
	r.modelChanged.Store(true)
	r.wake()
	return nil
}
