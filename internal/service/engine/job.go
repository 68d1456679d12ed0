package engine

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/intraval/intraval/internal/service/monitor"
)

// Job is slower work that follows the loop's newest edition, and rests in
// between so as to leave it the processors.
type Job struct {
	// begin returns the work for one loop. What that remembers between editions is its own.
	begin func(*Loop) work
	// step names the job to those who would hurry it.
	step monitor.Step
	// rest says how long to rest after work that took so long, were all running books to do it.
	rest   func(took time.Duration) time.Duration
	weight int
}

// work runs beside the loop, and so must leave its state alone. It returns
// what the loop is to do with the outcome, or nil if there was nothing to value.
type work func(context.Context, *Edition) (apply func())

// worker is a job in one loop.
type worker struct {
	Job
	mailbox chan *Edition
	hurry   chan struct{} // ends a rest
	// finished is the last sequence whose work the loop has applied, or that needed none.
	finished atomic.Int64
}

// deliver has the loop apply an outcome.
func (l *Loop) deliver(ctx context.Context, apply func()) {
	select {
	case <-ctx.Done():
	case l.results <- apply:
	}
}

// hurry ends the rests of some jobs, because a tick has found their work wanting.
func (l *Loop) hurry(steps ...monitor.Step) {
	for _, w := range l.workers {
		if slices.Contains(steps, w.step) {
			select {
			case w.hurry <- struct{}{}:
			default:
			}
		}
	}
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
			apply = work(l.Processors.pace(ctx, w.weight), e)
			return nil
		})
		if err != nil {
			return
		}
		took := time.Since(started)
		select {
		case <-w.hurry: // this work has answered it
		default:
		}
		if apply == nil {
			w.finished.Store(e.Frame.Sequence)
			continue
		}
		applied := make(chan struct{})
		l.deliver(ctx, func() {
			apply()
			w.finished.Store(e.Frame.Sequence)
			close(applied)
		})
		select {
		case <-ctx.Done():
			return
		case <-applied:
		}
		w.restWhileTicksFlow(ctx, l, took+w.rest(l.Processors.forAllBooks(took))-time.Since(started))
	}
}

// restWhileTicksFlow ends a long rest early if the market stands still, for
// then nobody needs the processors, or if the errors pass the book's tolerance.
func (w *worker) restWhileTicksFlow(ctx context.Context, l *Loop, rest time.Duration) {
	stillness := 950*time.Millisecond + l.Processors.forAllBooks(50*time.Millisecond)
	for before := l.State().Latest; rest > 0; rest -= stillness {
		select {
		case <-ctx.Done():
			return
		case <-w.hurry:
			return
		case <-time.After(min(rest, stillness)):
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
