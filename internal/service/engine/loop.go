package engine

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// checksPerHeartbeat is how often an idle loop looks for a change of status.
const checksPerHeartbeat = 20

// Options sets up a loop.
type Options struct {
	Book       *config.Book
	Source     Source
	Sink       Sink
	Jobs       []Job
	Processors *Processors
	Monitor    *monitor.Book
	// Heartbeat is the longest time between two messages.
	Heartbeat time.Duration
	// LateAfter is how old the knowledge of the ticks may be in a message that is not stale.
	LateAfter time.Duration
	// Contain runs the work of each goroutine. If that panics, it must end Run's context.
	Contain func(work func())
}

// Start is what a loop starts from. Only the valuer is needed.
type Start struct {
	Valuer        Valuer
	Sensitivities *Valued[*valuation.Sensitivities]
	// AnchoredAt is the market of the last attempt to anchor.
	AnchoredAt *valuation.Market
	// LastValued is the market of the last figures that subscribers have from an earlier loop.
	LastValued message.Frame
}

// Loop values and publishes one book. It runs once.
type Loop struct {
	Options
	start Start
	// trial builds messages that are never sent, since a figure that is not finite must not replace a good one.
	trial   *message.Builder
	results chan result
	shown   atomic.Pointer[State]

	// Only the loop's goroutine touches these.
	state   State
	workers []*worker
	tuned   *tuned
	// owesEdition says that a job has left something to publish.
	owesEdition bool
	// modelChanged says that the same quotes would now give other figures.
	modelChanged bool
}

// New returns a loop that is ready to Run.
func New(options Options) *Loop {
	l := &Loop{Options: options, trial: message.NewBuilder(options.Book, producer.MethodSurrogate), results: make(chan result, 4*len(options.Jobs))}
	l.shown.Store(&State{})
	return l
}

// State may be called at any time, from any goroutine.
func (l *Loop) State() State { return *l.shown.Load() }

func (l *Loop) show() {
	s := l.state
	s.Idle = s.Latest != nil && !l.owesEdition &&
		!slices.ContainsFunc(l.workers, func(w *worker) bool { return w.finished != s.Latest.Frame.Sequence })
	l.shown.Store(&s)
}

// Run publishes until the context ends, and then waits for its jobs.
// It calls arrived once it has tried for the first figures.
func (l *Loop) Run(ctx context.Context, start Start, arrived func()) {
	l.start, l.state.Sensitivities = start, start.Sensitivities
	var jobs sync.WaitGroup
	defer jobs.Wait()
	for _, job := range l.Jobs {
		w := &worker{Job: job, mailbox: make(chan *Edition, 1)}
		l.workers = append(l.workers, w)
		jobs.Go(func() { l.Contain(func() { w.run(ctx, l) }) })
	}
	l.Contain(func() {
		l.step(ctx)
		l.state.Started = true
		l.show()
		arrived()
		l.follow(ctx)
	})
}

func (l *Loop) follow(ctx context.Context) {
	check := time.NewTicker(l.Heartbeat / checksPerHeartbeat)
	defer check.Stop()
	for ctx.Err() == nil {
		if !l.owesEdition {
			select {
			case <-ctx.Done():
				return
			case r := <-l.results:
				l.accept(r)
				continue
			case <-l.Source.News():
			case <-check.C:
			}
		}
		for range len(l.results) {
			l.accept(<-l.results)
		}
		started := time.Now()
		l.step(ctx)
		if e := l.state.Latest; e != nil {
			l.Monitor.Failed(ctx, monitor.Capital, l.Sink.RepeatSCR(e))
		}
		l.giveWay(ctx, time.Since(started))
	}
}

// giveWay goes on taking results, so that an SCR does not wait out the rest.
func (l *Loop) giveWay(ctx context.Context, took time.Duration) {
	for over, gone := l.Processors.rest(revaluationAllowance, took); over != nil; {
		select {
		case r := <-l.results:
			l.accept(r)
			continue
		case <-over:
		case <-gone:
		case <-ctx.Done():
		}
		return
	}
}

func (l *Loop) accept(r result) {
	if r.apply != nil {
		r.apply()
	}
	r.worker.finished = r.sequence
	l.show()
}

// step publishes liabilities and deltas if there is news or a heartbeat is due.
func (l *Loop) step(ctx context.Context) {
	now := time.Now()
	next := &Edition{Reading: l.Source.Take(now), tuned: l.tuned}
	next.Frame.Notices = append(next.Frame.Notices, ageNotices(l.Book.AsOf, next.Frame.Market.Time)...)
	next.Frame.Warnings = WithLateness(next.Frame.Warnings, now.Sub(next.ReadAt), l.LateAfter)
	last := l.state.Latest
	if last == nil {
		next.Since = time.Time{} // anchoring is not a tick's latency
	} else if !l.isDue(last, next, now) {
		return
	}
	l.owesEdition = false
	err := l.answer(ctx, last, next)
	if err == nil {
		err = l.publish(next)
	}
	if l.Monitor.Failed(ctx, monitor.Revaluation, err) {
		l.publishFailure(ctx, last, *next, err)
	}
}

func (l *Loop) isDue(last, next *Edition, now time.Time) bool {
	// Half a check early, so that the check nearest to the heartbeat sends it.
	if l.owesEdition || next.Version != last.Version || !next.Since.IsZero() ||
		now.Sub(last.Frame.PublishedAt) >= l.Heartbeat-l.Heartbeat/checksPerHeartbeat/2 {
		return true
	}
	before := slices.DeleteFunc(slices.Clone(last.Frame.Warnings), func(w producer.Warning) bool { return w.Code == WarningValuationFailed })
	return !slices.EqualFunc(before, next.Frame.Warnings, func(a, b producer.Warning) bool { return a.Code == b.Code })
}

// answer gives an edition its figures. It is the only place where a tick waits for the valuer.
func (l *Loop) answer(ctx context.Context, last, next *Edition) error {
	if !l.modelChanged && last != nil && l.samePrices(last, next) {
		next.Revaluation = last.Revaluation
		return nil
	}
	l.modelChanged = false
	return l.revalue(ctx, next)
}

func (l *Loop) samePrices(a, b *Edition) bool {
	return SamePrices(l.Book, a.Frame.Market, b.Frame.Market)
}

func (l *Loop) revalue(ctx context.Context, e *Edition) error {
	err := l.Monitor.Time(monitor.Revaluation, func() (err error) {
		e.Revaluation, err = l.start.Valuer.Revalue(ctx, e.Frame.Market)
		return err
	})
	if err != nil {
		return err
	}
	l.Monitor.Iterations.Observe(float64(e.Revaluation.Model.FineTuneIterations))
	l.Monitor.ValidationError.Set(e.Revaluation.Model.ValidationError)
	if l.state.Latest == nil && l.state.Sensitivities == nil { // the first deltas wait for vega and rho
		l.state.Sensitivities = value(ctx, l, monitor.Sensitivities, e, l.valueSensitivities)
	}
	return nil
}

func (l *Loop) publish(e *Edition) error {
	if err := l.Sink.Publish(e, l.state.Slow); err != nil {
		return err
	}
	l.state.Latest = e
	l.show()
	for _, w := range l.workers {
		w.offer(e)
	}
	return nil
}

// publishFailure sends the last good figures, under the quotes that they belong to.
// A loop that has none values those of the loop before it, or else the close.
func (l *Loop) publishFailure(ctx context.Context, last *Edition, next Edition, cause error) {
	next.Since = time.Time{}
	next.Frame.Warnings = append(slices.Clip(next.Frame.Warnings), FailureWarning(cause))
	at := func(valued message.Frame) *Edition {
		e := next
		e.Frame.Market, e.Frame.QuoteTimes = valued.Market, valued.QuoteTimes
		return &e
	}
	if last != nil {
		e := at(last.Frame)
		e.Revaluation = last.Revaluation
		l.Monitor.Failed(ctx, monitor.Revaluation, l.publish(e))
		return
	}
	for _, valued := range []message.Frame{l.start.LastValued, {Market: valuation.Market{Time: l.Book.AsOf}}} {
		if e := at(valued); l.state.Latest == nil && !valued.Market.Time.IsZero() && l.revalue(ctx, e) == nil {
			l.Monitor.Failed(ctx, monitor.Revaluation, l.publish(e))
		}
	}
}
