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
	"github.com/intraval/intraval/internal/message"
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

	// Set by run, before the slower beats start.
	engine        *valuation.Engine
	firstSequence int64
	// anchoredAt is the market of the last attempt to anchor. The anchor's beat takes it over.
	anchoredAt valuation.Market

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

// run publishes and checkpoints until the context ends or the book has a later owner.
func (r *runner) run(ctx context.Context) error {
	if err := r.startEngine(ctx); err != nil {
		return fmt.Errorf("book %s: %w", r.book.Name, err)
	}
	ctx, standDown := context.WithCancel(ctx)
	defer standDown()
	var publishing sync.WaitGroup
	publishing.Go(func() { r.publishUntilDone(ctx) })
	keeper := keeper{runner: r}
	err := keeper.run(ctx)
	standDown()
	publishing.Wait()
	if err == nil {
		if err = keeper.finish(); err == nil {
			return nil
		}
	}
	r.superseded.Store(&err)
	r.metrics.superseded.Set(1)
	r.metrics.owned.Set(0)
	r.log.Error("stopped publishing", "error", err)
	r.service.reviewShare()
	return nil
}

func (r *runner) publishUntilDone(ctx context.Context) {
	var beats sync.WaitGroup
	defer beats.Wait()
	for _, b := range r.beats {
		beats.Go(func() { b.run(ctx, r) })
	}

	check := time.NewTicker(r.service.heartbeat / checksPerHeartbeat)
	defer check.Stop()
	r.wake()
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.bell:
		case <-check.C:
		}
		r.step(ctx)
		if e := r.latest.Load(); e != nil {
			r.repeatSCR(ctx, e)
		}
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
	options := valuation.Options{Kernel: r.service.Env.Kernel, Workers: cores, Progress: r.service.Progress}
	r.anchoredAt = r.quotes.market()
	r.engine, err = valuation.NewEngine(ctx, r.book.Book, r.anchoredAt, options)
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
	if err != nil && r.failed(ctx, stepRevaluation, err) && last != nil {
		// The last good figures go out again, under the quotes that they belong to.
		next.revaluation, next.since = last.revaluation, time.Time{}
		next.frame.Market, next.frame.QuoteTimes = last.frame.Market, last.frame.QuoteTimes
		next.frame.Warnings = append(next.frame.Warnings, failureWarning(err))
		r.failed(ctx, stepRevaluation, r.publish(next))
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
	done := r.begin(stepRevaluation)
	revaluation, err := r.engine.Revalue(ctx, next.frame.Market)
	done()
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

// settled returns the latest sequence, and whether all work on it is done.
func (r *runner) settled() (int64, bool) {
	e := r.latest.Load()
	if e == nil || slices.ContainsFunc(r.beats, func(b *beat) bool { return b.finished.Load() != e.frame.Sequence }) {
		return 0, false
	}
	return e.frame.Sequence, r.wakes.Load() == e.wakes
}
