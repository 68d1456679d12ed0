package engine

import (
	"context"
	"time"
)

// Job is slower work that follows the loop's newest edition, and rests in
// between so as to leave it the processors.
type Job struct {
	// begin returns the work for one loop. What that remembers between editions is its own.
	begin func(*Loop) work
	// rest says how long to rest after work that took so long.
	rest      func(took time.Duration) time.Duration
	allowance allowance
}

// work runs beside the loop, and so must leave its state alone. It returns
// what the loop is to do with the outcome, or nil if there was nothing to value.
type work func(context.Context, *Edition) (apply func())

// result tells the loop that a job is done with an edition.
type result struct {
	worker   *worker
	sequence int64
	apply    func()
}

// worker is a job in one loop.
type worker struct {
	Job
	mailbox  chan *Edition
	finished int64 // a sequence; the loop's to touch
}

// offer replaces any edition that still waits. Only the loop calls it.
func (w *worker) offer(e *Edition) {
	select {
	case skipped := <-w.mailbox:
		e = e.replacing(skipped)
	default:
	}
	w.mailbox <- e
}

// replacing returns an edition that also answers for the ticks of a skipped one.
func (e *Edition) replacing(skipped *Edition) *Edition {
	if skipped.Since.IsZero() {
		return e
	}
	merged := *e
	merged.Since = skipped.Since
	return &merged
}

func (w *worker) run(ctx context.Context, l *Loop) {
	work := w.begin(l)
	for {
		var e *Edition
		select {
		case <-ctx.Done():
			return
		case e = <-w.mailbox:
		}
		var apply func()
		var started time.Time
		err := l.Processors.InTurn(ctx, func() error {
			select {
			case newer := <-w.mailbox:
				e = newer.replacing(e)
			default:
			}
			started = time.Now()
			apply = work(ctx, e)
			return nil
		})
		if err != nil {
			return
		}
		took := time.Since(started)
		select {
		case <-ctx.Done():
			return
		case l.results <- result{w, e.Frame.Sequence, apply}:
		}
		if apply != nil {
			l.Processors.giveWay(ctx, w.allowance, took)
			l.restWhileTicksFlow(ctx, took+w.rest(took)-time.Since(started))
		}
	}
}

// restWhileTicksFlow ends a long rest early if the market stands still, for
// then nobody needs the processors, or if the errors pass the book's tolerance.
func (l *Loop) restWhileTicksFlow(ctx context.Context, rest time.Duration) {
	for before := l.State().Latest; rest > 0; rest -= time.Second {
		select {
		case <-ctx.Done():
			return
		case <-time.After(min(rest, time.Second)):
		}
		now := l.State().Latest
		if l.samePrices(before, now) || l.exceedsTolerance(now) && !l.exceedsTolerance(before) {
			return
		}
		before = now
	}
}

func (l *Loop) exceedsTolerance(e *Edition) bool {
	return e.Revaluation.LiabilityError > l.Book.Tolerance.Liability || e.Revaluation.DeltaError > l.Book.Tolerance.Delta
}

// restFor rests a multiple of the time worked, and at least some least time.
func restFor(multiple int, least time.Duration) func(time.Duration) time.Duration {
	return func(took time.Duration) time.Duration { return max(time.Duration(multiple)*took, least) }
}
