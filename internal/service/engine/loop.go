package engine

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/bridge"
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
	// Heartbeat is the longest time between two messages, and MinInterval the shortest.
	Heartbeat, MinInterval time.Duration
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
	results chan func() // for the loop's goroutine to apply
	refresh chan struct{}
	shown   atomic.Pointer[State]

	// Only the loop's goroutine touches these.
	state   State
	workers []*worker
	revaluations
	capital struct {
		*bridge.Bridge[valuation.Capital]
		valuedAt *Edition
	}
	sensitivities struct {
		*bridge.Bridge[valuation.Sensitivities]
		base *Valued[*valuation.Sensitivities]
	}
	model int
	tuned *tuned
	// owesEdition says that a job has left something to publish.
	owesEdition bool
	// since is the arrival of the oldest tick that has been taken and not answered.
	since time.Time
	// answeredAt is when a tick was last answered.
	answeredAt time.Time
}

// New returns a loop that is ready to Run.
func New(options Options) *Loop {
	l := &Loop{
		Options: options, trial: message.NewBuilder(options.Book, producer.MethodSurrogate),
		results: make(chan func(), 4*len(options.Jobs)+1), refresh: make(chan struct{}, 1), model: 1,
	}
	l.deltas, l.capital.Bridge, l.requests = bridge.Deltas.New(l.Book), bridge.Capital.New(l.Book), make(chan request, 1)
	l.sensitivities.Bridge = bridge.Sensitivities.New(l.Book)
	l.shown.Store(&State{})
	return l
}

// State may be called at any time, from any goroutine.
func (l *Loop) State() State { return *l.shown.Load() }

// Refresh tells the loop that its valuer has changed by itself. It never waits.
func (l *Loop) Refresh() {
	select {
	case l.refresh <- struct{}{}:
	default:
	}
}

func (l *Loop) show() {
	s := l.state
	s.Model = l.model
	s.Idle = s.Latest != nil && !l.owesEdition && !l.isRevaluing && !l.lacksRevaluation() &&
		!slices.ContainsFunc(l.workers, func(w *worker) bool { return w.finished.Load() != s.Latest.Frame.Sequence })
	l.shown.Store(&s)
}

// Run publishes until the context ends, and then waits for its jobs.
func (l *Loop) Run(ctx context.Context, start Start) {
	l.start, l.state.Sensitivities = start, start.Sensitivities
	var jobs sync.WaitGroup
	defer jobs.Wait()
	for _, job := range l.Jobs {
		w := &worker{Job: job, mailbox: make(chan *Edition, 1), hurry: make(chan struct{}, 1)}
		l.workers = append(l.workers, w)
		jobs.Go(func() { l.Contain(func() { w.run(ctx, l) }) })
	}
	jobs.Go(func() { l.Contain(func() { l.serveRequests(ctx) }) })
	l.Contain(func() {
		l.step(ctx)
		l.state.Started = true
		l.show()
		l.follow(ctx)
	})
}

func (l *Loop) follow(ctx context.Context) {
	check, gap := time.NewTicker(l.Heartbeat/checksPerHeartbeat), time.NewTimer(0)
	defer check.Stop()
	defer gap.Stop()
	hasNews := false
	for {
		isLull := true
		select {
		case <-ctx.Done():
			return
		case apply := <-l.results:
			apply()
		case <-l.refresh:
			l.model++
		case <-l.Source.News():
			hasNews, isLull = true, false
		case <-gap.C:
			isLull = !hasNews
		case <-check.C:
		}
		if wait := l.untilNext(hasNews); wait > 0 {
			gap.Reset(wait)
		} else if ctx.Err() == nil {
			hasNews = false
			l.step(ctx)
		}
		l.keepRevaluing(isLull)
		l.show()
	}
}

// untilNext returns how long the next edition must wait. The first tick after a pause never does.
func (l *Loop) untilNext(hasNews bool) time.Duration {
	if l.state.Latest == nil || hasNews && time.Since(l.answeredAt) >= 2*l.MinInterval {
		return 0
	}
	return l.MinInterval - time.Since(l.state.Latest.Frame.PublishedAt)
}

// step publishes if there is news or a heartbeat is due, unless that must wait for a revaluation.
func (l *Loop) step(ctx context.Context) {
	if l.isAwaited {
		return
	}
	now := time.Now()
	next := &Edition{Reading: l.Source.Take(now)}
	next.Frame.Notices = append(next.Frame.Notices, ageNotices(l.Book.AsOf, next.Frame.Market.Time)...)
	next.Frame.Warnings = WithLateness(next.Frame.Warnings, now.Sub(next.ReadAt), l.LateAfter)
	l.since = cmp.Or(l.since, next.Since)
	next.Since = l.since
	switch last := l.state.Latest; {
	case last == nil:
		l.begin(l.Processors.ForFirstFigures(ctx), next)
	case !l.isDue(last, next, now):
		l.Monitor.Failed(ctx, monitor.Capital, l.Sink.RepeatSCR(last))
	case l.answer(next):
		l.conclude(ctx, next, nil)
	default:
		l.await(next)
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

func (l *Loop) samePrices(a, b *Edition) bool {
	return SamePrices(l.Book, a.Frame.Market, b.Frame.Market)
}

// begin publishes the first figures. If the quotes cannot be valued, it values those of the loop before it, or else the close.
func (l *Loop) begin(ctx context.Context, e *Edition) {
	e.Since = time.Time{} // anchoring is not a tick's latency
	first := func(e *Edition) error {
		r := l.newRequest(e)
		if err := l.revalue(ctx, &r); err != nil {
			return err
		}
		e.Revaluation, e.model = r.figures, l.model
		if l.state.Sensitivities == nil { // the first deltas wait for vega and rho
			l.state.Sensitivities = value(ctx, l, monitor.Sensitivities, e, l.valueSensitivities)
		}
		l.rest(&r)
		l.answer(e)
		return l.publish(ctx, e)
	}
	cause := first(e)
	if errors.Is(cause, ErrUnavailable) || !l.Monitor.Failed(ctx, monitor.Revaluation, cause) {
		return
	}
	for _, valued := range []message.Frame{l.start.LastValued, {Market: valuation.Market{Time: l.Book.AsOf}}} {
		if l.state.Latest == nil && !valued.Market.Time.IsZero() {
			if err := first(standIn(e, valued, cause)); !l.Monitor.Failed(ctx, monitor.Revaluation, err) || errors.Is(err, ErrUnavailable) {
				return
			}
		}
	}
}

// conclude publishes an edition or, if it has no figures that can go out, the last good ones under their own quotes.
func (l *Loop) conclude(ctx context.Context, e *Edition, failure error) {
	if failure == nil {
		failure = l.publish(ctx, e)
	}
	if !l.Monitor.Failed(ctx, monitor.Revaluation, failure) {
		return
	}
	l.rest(nil)
	last := l.state.Latest
	e = standIn(e, last.Frame, failure)
	e.Revaluation, e.base, e.tuned = last.Revaluation, last.base, last.tuned
	l.Monitor.Failed(ctx, monitor.Revaluation, l.publish(ctx, e))
}

// standIn returns an edition that is to have the figures of an earlier frame, because its own quotes cannot be valued.
func standIn(e *Edition, valued message.Frame, cause error) *Edition {
	other := &Edition{Reading: e.Reading}
	other.Since, other.Frame.Warnings = time.Time{}, append(slices.Clip(e.Frame.Warnings), FailureWarning(cause))
	other.Frame.Market, other.Frame.QuoteTimes, other.Frame.Bridge = valued.Market, valued.QuoteTimes, valued.Bridge
	return other
}

func (l *Loop) publish(ctx context.Context, e *Edition) error {
	e.model, l.owesEdition, l.since = l.model, false, time.Time{}
	if at := l.capital.valuedAt; at != nil && !l.samePrices(at, e) {
		if e.Capital, _ = l.capital.At(e.Frame.Market); e.Capital == nil {
			l.hurry(monitor.Capital, monitor.CapitalSlopes)
		}
	}
	if err := l.Sink.Publish(e, l.slowFor(e)); err != nil {
		return err
	}
	if last := l.state.Latest; last != nil && last.Version != e.Version {
		l.answeredAt = e.Frame.PublishedAt
		l.Monitor.CountAnswer(e.IsBridged())
	}
	l.state.Latest = e
	l.Monitor.Failed(ctx, monitor.Capital, l.Sink.RepeatSCR(e))
	l.show()
	for _, w := range l.workers {
		w.offer(e)
	}
	return nil
}
