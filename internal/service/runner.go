package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/state"
	"github.com/intraval/intraval/valuation"
)

// Codes of the warnings that the service adds to those of screening.
const (
	warningValuationFailed = "valuation_failed"
	warningTicksUnreadable = "ticks_unreadable"
	warningQuoteNotFound   = "quote_not_found"
	warningRollFailed      = "roll_failed"
	warningBookOutdated    = "book_outdated"
)

// checksPerHeartbeat is how often an idle runner looks for a change of status.
const checksPerHeartbeat = 20

// runner values and publishes one book, for as long as its context lasts. Its
// own goroutine is the fast beat; the slower beats follow what that publishes.
type runner struct {
	service *Service
	book    *config.Book
	log     *slog.Logger
	metrics *bookMetrics
	quotes  *quotes
	builder *message.Builder
	beats   []*beat

	logFailure rate.Sometimes

	// rolled says that the runner carries on another's stream.
	rolled bool
	// handingOver says that a later epoch is this process's own, so publishing goes on.
	handingOver atomic.Bool
	rollFailure atomic.Pointer[producer.Warning]

	// Set by attach or roll.
	epoch       int64
	checkpoints *state.Writer
	inherited   *inheritance // until the engine has started
	stop        func() (done <-chan struct{})
	// lastValued is the market of the last figures that subscribers have from an earlier runner.
	lastValued message.Frame
	// distrustsEngine says that only the quotes are to be taken from the checkpoint.
	distrustsEngine bool

	// Set by run, before the slower beats start.
	standDown     context.CancelFunc
	engine        *valuation.Engine
	firstSequence int64
	// anchoredAt is the market of this runner's last attempt to anchor, or nil. The anchor's beat takes it over.
	anchoredAt *valuation.Market

	bell         chan struct{}
	wakes        atomic.Int64
	modelChanged atomic.Bool

	latest        atomic.Pointer[edition]
	sensitivities atomic.Pointer[sensitivities]
	attribution   atomic.Pointer[valued[*valuation.Attribution]]
	grid          atomic.Pointer[valued[[][]valuation.GridPoint]]
	scr           scrStream
	tuned         atomic.Pointer[tuned]
	capitals      atomic.Int64 // valued so far
	superseded    atomic.Pointer[error]
	crashed       atomic.Pointer[crash]
	// started says that there is an engine, and that it has been asked for the first figures.
	started atomic.Bool
	// checkedAs is the member that this replica was when the book last had no later epoch.
	checkedAs atomic.Pointer[string]
}

// edition is what the fast beat published under one sequence. A repeat shares
// its Revaluation with the edition before, as does one in which only positions are new.
type edition struct {
	frame       message.Frame
	revaluation *valuation.Revaluation
	since       time.Time // arrival of the oldest tick that is new in it, or zero
	readAt      time.Time // every tick written before this is in it
	wakes       int64     // how many it answers
}

type sensitivities struct {
	*valuation.Sensitivities
	valuedAt *edition
}

func sameQuotes(a, b valuation.Market) bool { return maps.Equal(a.Quotes, b.Quotes) }

func newRunner(s *Service, book *config.Book) *runner {
	return newRunnerWithMetrics(s, book, s.metrics.forBook(book.Name, s.Env.LiabilitiesTopic, s.Env.DeltasTopic, s.Env.SCRTopic))
}

func newRunnerWithMetrics(s *Service, book *config.Book, metrics *bookMetrics) *runner {
	r := &runner{
		service: s, book: book, log: s.Log.With("book", book.Name),
		metrics: metrics,
		quotes:  newQuotes(book),
		builder: message.NewBuilder(book, producer.MethodSurrogate),
		bell:    make(chan struct{}, 1),

		firstSequence: 1,
		logFailure:    rate.Sometimes{First: 3, Interval: 10 * time.Second},
	}
	r.beats = []*beat{r.capitalBeat(), r.sensitivitiesBeat(), r.tuningBeat(), r.anchorBeat(), r.hedgingBeat()}
	return r
}

// wake asks the fast beat for a new edition, without waiting for it.
func (r *runner) wake() {
	r.wakes.Add(1)
	r.ring()
}

func (r *runner) ring() {
	select {
	case r.bell <- struct{}{}:
	default:
	}
}

// run publishes and checkpoints until the context ends, the runner crashes or the book has a later owner.
func (r *runner) run(ctx context.Context) error {
	var err error
	ctx, r.standDown = context.WithCancel(ctx)
	defer r.standDown()
	arrived := r.service.newcomers.enter()
	defer arrived()
	if r.contain(func() { err = r.startEngine(ctx) }); err != nil {
		return fmt.Errorf("book %s: %w", r.book.Name, err)
	} else if r.crashed.Load() != nil {
		return nil
	}
	var beats sync.WaitGroup
	for _, b := range r.beats {
		beats.Go(func() { r.contain(func() { b.run(ctx, r) }) })
	}
	beats.Go(func() { r.contain(func() { r.publishUntilDone(ctx, arrived) }) })
	keeper := keeper{runner: r}
	r.contain(func() { err = keeper.run(ctx) })
	r.standDown()
	beats.Wait()
	switch c := r.crashed.Load(); {
	case err != nil:
	case c != nil:
		r.announce(ctx, c) // and save nothing of what the panic left
	default:
		r.contain(func() { err = keeper.finish() })
	}
	if err == nil {
		return nil
	}
	r.superseded.Store(&err)
	r.metrics.superseded.Set(1)
	r.metrics.owned.Set(0)
	r.log.Error("stopped publishing", "error", err)
	r.service.reviewShare()
	return nil
}

// publishUntilDone calls arrived once it has tried for the first figures.
func (r *runner) publishUntilDone(ctx context.Context, arrived func()) {
	r.step(ctx)
	r.started.Store(true)
	arrived()

	check := time.NewTicker(r.service.heartbeat / checksPerHeartbeat)
	defer check.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.bell:
		case <-check.C:
		}
		started := time.Now()
		r.step(ctx)
		if e := r.latest.Load(); e != nil {
			r.repeatSCR(ctx, e)
		}
		r.service.giveWay(ctx, revaluationAllowance, time.Since(started))
	}
}

// firstAnchor anchors at the latest quotes, or at the close if those cannot be valued.
func (r *runner) firstAnchor(ctx context.Context) error {
	release, err := acquire(ctx, r.service.anchoring)
	if err != nil {
		return err
	}
	defer release()
	r.log.Info("anchoring", "contracts", len(r.book.Contracts))
	started := time.Now()
	options := r.service.engineOptions()
	options.Progress = r.service.Progress
	r.anchoredAt = new(r.quotes.market())
	r.engine, err = valuation.NewEngine(ctx, r.book.Book, *r.anchoredAt, options)
	if err != nil && ctx.Err() == nil && len(r.anchoredAt.Quotes) > 0 {
		r.log.Warn("cannot anchor at the latest quotes; anchoring at the close", "error", err)
		r.engine, err = valuation.NewEngine(ctx, r.book.Book, valuation.Market{}, options)
	}
	if err == nil {
		r.metrics.anchors.Inc()
		r.log.Info("anchored", "took", time.Since(started).Round(time.Millisecond))
	}
	return err
}

// step publishes liabilities and deltas if there is news or a heartbeat is due.
func (r *runner) step(ctx context.Context) {
	now := time.Now()
	next := &edition{wakes: r.wakes.Load(), readAt: r.service.ticksReadAt()}
	next.frame, next.since = r.quotes.take(now)
	if err := r.service.consumer.Err(); err != nil {
		next.frame.Warnings = append(next.frame.Warnings,
			producer.Warning{Code: warningTicksUnreadable, Message: "newer ticks may be waiting: " + err.Error()})
	}
	if err := r.service.member.Err(); err != nil {
		next.frame.Warnings = append(next.frame.Warnings,
			producer.Warning{Code: warningOwnershipUnconfirmed, Message: "another replica may have taken the book over: " + err.Error()})
	}
	if failure := r.rollFailure.Load(); failure != nil {
		next.frame.Warnings = append(next.frame.Warnings, *failure)
	}
	next.frame.Notices = append(next.frame.Notices, ageNotices(r.book.AsOf, next.frame.Market.Time)...)
	next.frame.Epoch, next.frame.Sequence = r.epoch, r.firstSequence
	next.frame.Warnings = withLateness(next.frame.Warnings, now.Sub(next.readAt), r.service.lateAfter)

	last := r.latest.Load()
	if last == nil {
		next.since = time.Time{} // anchoring is not a tick's latency
	} else if next.frame.Sequence = last.frame.Sequence + 1; !r.isDue(last, next, now) {
		return
	}

	var err error
	if r.modelChanged.Swap(false) || last == nil || !r.samePrices(last.frame.Market, next.frame.Market) {
		err = r.revalue(ctx, next)
	} else {
		next.revaluation = last.revaluation
	}
	if err == nil {
		err = r.publish(next)
	}
	if r.failed(ctx, stepRevaluation, err) {
		r.publishFailure(ctx, last, *next, err)
	}
}

// publishFailure sends the last good figures, under the quotes that they belong to.
// A runner that has none values those of the runner before it, or else the close.
func (r *runner) publishFailure(ctx context.Context, last *edition, next edition, cause error) {
	next.since = time.Time{}
	next.frame.Warnings = append(slices.Clip(next.frame.Warnings), failureWarning(cause))
	at := func(valued message.Frame) *edition {
		e := next
		e.frame.Market, e.frame.QuoteTimes = valued.Market, valued.QuoteTimes
		return &e
	}
	if last != nil {
		e := at(last.frame)
		e.revaluation = last.revaluation
		r.failed(ctx, stepRevaluation, r.publish(e))
		return
	}
	for _, valued := range []message.Frame{r.lastValued, {Market: valuation.Market{Time: r.book.AsOf}}} {
		if e := at(valued); r.latest.Load() == nil && !valued.Market.Time.IsZero() && r.revalue(ctx, e) == nil {
			r.failed(ctx, stepRevaluation, r.publish(e))
		}
	}
}

func (r *runner) isDue(last, next *edition, now time.Time) bool {
	heartbeat := r.service.heartbeat
	// Half a check early, so that the check nearest to the heartbeat sends it.
	if next.wakes != last.wakes || !next.since.IsZero() || now.Sub(last.frame.PublishedAt) >= heartbeat-heartbeat/checksPerHeartbeat/2 {
		return true
	}
	before := slices.DeleteFunc(slices.Clone(last.frame.Warnings), func(w producer.Warning) bool { return w.Code == warningValuationFailed })
	return !slices.EqualFunc(before, next.frame.Warnings, func(a, b producer.Warning) bool { return a.Code == b.Code })
}

func (r *runner) revalue(ctx context.Context, next *edition) error {
	revaluation, err := timed(r, stepRevaluation, func() (*valuation.Revaluation, error) { return r.engine.Revalue(ctx, next.frame.Market) })
	if err != nil {
		return err
	}
	next.revaluation = revaluation
	r.metrics.iterations.Observe(float64(revaluation.Model.FineTuneIterations))
	r.metrics.validationError.Set(revaluation.Model.ValidationError)
	if r.latest.Load() == nil && r.sensitivities.Load() == nil { // the first deltas wait for vega and rho
		r.valueSensitivities(ctx, next)
	}
	return nil
}

func (r *runner) publish(e *edition) error {
	r.stamp(&e.frame, e)
	var greeks *valuation.Sensitivities
	var origin message.Origin
	if s := r.sensitivities.Load(); s != nil {
		greeks, origin = s.Sensitivities, r.originFor(e, s.valuedAt)
	}
	deltas, deltasErr := r.builder.Deltas(e.frame, e.revaluation, greeks, origin)
	liabilities, liabilitiesErr := r.builder.Liabilities(e.frame, e.revaluation)
	if err := errors.Join(deltasErr, liabilitiesErr); err != nil {
		return err
	}
	if err := r.addHedging(e, liabilities, deltas); err != nil {
		return err
	}
	env := &r.service.Env
	err := errors.Join(
		r.send(env.DeltasTopic, deltas, deltas.Status, e.since),
		r.send(env.LiabilitiesTopic, liabilities, liabilities.Status, e.since))
	r.metrics.marketTime.Set(unixSeconds(e.frame.Market.Time))
	r.latest.Store(e)
	for _, b := range r.beats {
		b.offer(e)
	}
	return err
}

// stamp dates a message. The process may have been paused since the edition's
// quotes were taken; that matters unless they are known to be the latest still.
func (r *runner) stamp(frame *message.Frame, e *edition) {
	frame.PublishedAt = time.Now()
	readAt := r.service.ticksReadAt()
	frame.Warnings = withLateness(frame.Warnings, frame.PublishedAt.Sub(readAt), r.service.lateAfter)
	if age := frame.PublishedAt.Sub(e.readAt); age > message.Validity && !sameQuotes(frame.Market, r.quotes.market()) {
		frame.Warnings = withLateness(frame.Warnings, age, message.Validity)
	}
}

func withLateness(warnings []producer.Warning, age, limit time.Duration) []producer.Warning {
	if age <= limit || slices.ContainsFunc(warnings, func(w producer.Warning) bool { return w.Code == message.WarningTicksBehind }) {
		return warnings
	}
	return append(slices.Clip(warnings), producer.Warning{
		Code: message.WarningTicksBehind, Message: fmt.Sprintf("ticks of the last %s may be missing from these figures", age.Round(time.Second)),
	})
}

func (r *runner) send(topic string, message any, status producer.Status, since time.Time) error {
	r.metrics.setStatus(topic, status)
	if observe := r.service.Observe; observe != nil {
		observe(message, since)
	}
	return r.service.producer.Publish(topic, r.book.Name, message, since)
}

// begin times a step of valuation, and has the watchdog see that it ends.
func (r *runner) begin(step step) (done func()) {
	started := time.Now()
	unwatch := r.service.watchdog.watch(step.name+" of book "+r.book.Name, step.limit)
	return func() {
		unwatch()
		r.metrics.durations.WithLabelValues(step.name).Observe(time.Since(started).Seconds())
	}
}

// timed ends its step even in a panic, which the watchdog would take for stuck work.
func timed[Result any](r *runner, step step, work func() (Result, error)) (Result, error) {
	defer r.begin(step)()
	return work()
}

// failed reports whether a step failed for a reason other than a stop, and if so counts and logs that.
func (r *runner) failed(ctx context.Context, step step, err error) bool {
	if err == nil || ctx.Err() != nil {
		return false
	}
	r.metrics.failures.WithLabelValues(step.name).Inc()
	r.logFailure.Do(func() { r.log.Error("valuation failed", "step", step.name, "error", err) })
	return true
}

func failureWarning(err error) producer.Warning {
	return producer.Warning{Code: warningValuationFailed, Message: "the latest quotes could not be valued: " + err.Error()}
}

// lastFrame is that of the latest edition. Before the first, it has only the sequence before.
func (r *runner) lastFrame() message.Frame {
	if e := r.latest.Load(); e != nil {
		return e.frame
	}
	return message.Frame{Sequence: r.firstSequence - 1}
}

// settled returns the latest sequence, and whether all work on it is done.
func (r *runner) settled() (int64, bool) {
	e := r.latest.Load()
	if e == nil || slices.ContainsFunc(r.beats, func(b *beat) bool { return b.finished.Load() != e.frame.Sequence }) {
		return 0, false
	}
	return e.frame.Sequence, r.wakes.Load() == e.wakes
}
