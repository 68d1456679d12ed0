package engine_test

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/internal/service/outlet"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

const heartbeat = 5 * time.Second

var open = time.Date(2020, 3, 9, 13, 31, 0, 0, time.UTC)

// rig runs a loop into a real outlet, on a fake clock. It is the loop's source, with
// real screening, and its valuer, of a liability of a million over the index's level.
type rig struct {
	engine.Options
	t *testing.T
	// before is told of each step of valuation, which it may delay or fail.
	before func(context.Context, monitor.Step) error
	loop   *engine.Loop
	bell   chan struct{}

	mutex   sync.Mutex
	board   *screen.Board
	version int64
	drifted bool // from the anchor
	sent    []any
	steps   map[monitor.Step][]time.Time
}

// withRig runs a test in a bubble. The book follows IDX from a close of 100, VOL and RATE.
func withRig(t *testing.T, test func(*testing.T, *rig)) {
	book, err := config.LoadBook("../testdata/book.yaml")
	if err != nil {
		t.Fatal(err)
	}
	m := monitor.New(slog.New(slog.DiscardHandler)).ForBook(book.Name)
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, board: screen.New(book), bell: make(chan struct{}, 1), steps: map[monitor.Step][]time.Time{}}
		r.before = func(context.Context, monitor.Step) error { return nil }
		r.Options = engine.Options{
			Book: book, Source: r, Jobs: engine.AllJobs(), Processors: engine.NewProcessors(2, func() int { return 1 }), Monitor: m,
			Heartbeat: heartbeat, LateAfter: 3 * time.Second, Contain: func(work func()) { work() },
			Sink: outlet.New(outlet.Options{Book: book, Quotes: r, Monitor: m, Send: r.send, Heartbeat: heartbeat, LateAfter: 3 * time.Second}),
		}
		test(t, r)
	})
}

func (r *rig) start() {
	r.loop = engine.New(r.Options)
	var running sync.WaitGroup
	running.Go(func() { r.loop.Run(r.t.Context(), engine.Start{Valuer: r}) })
	r.t.Cleanup(running.Wait)
	synctest.Wait()
}

// quote feeds the loop a tick, and lets it do all that takes no time.
func (r *rig) quote(level float64) { r.tick("IDX", level) }

func (r *rig) tick(symbol string, value float64) {
	r.mutex.Lock()
	r.board.Offer(screen.Tick{Symbol: symbol, Value: value, Time: open.Add(time.Duration(r.version) * time.Second), Arrival: time.Now()})
	r.version++
	r.mutex.Unlock()
	select {
	case r.bell <- struct{}{}:
	default:
	}
	synctest.Wait()
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (r *rig) send(_, _ string, message any, _ time.Time) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.sent = append(r.sent, message)
	return nil
}

func all[Message any](r *rig) (messages []*Message) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for _, sent := range r.sent {
		if m, ok := sent.(*Message); ok {
			messages = append(messages, m)
		}
	}
	return messages
}

func last[Message any](r *rig) *Message {
	r.t.Helper()
	messages := all[Message](r)
	if len(messages) == 0 {
		r.t.Fatalf("there is no %T", new(Message))
	}
	return messages[len(messages)-1]
}

func (r *rig) starts(step monitor.Step) []time.Time {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.steps[step]
}

func warns(h producer.Header, code string) bool {
	return slices.ContainsFunc(h.Warnings, func(w producer.Warning) bool { return w.Code == code })
}

func (r *rig) News() <-chan struct{}    { return r.bell }
func (r *rig) ReadAt() time.Time        { return time.Now() }
func (r *rig) Market() valuation.Market { return r.Take(time.Now()).Frame.Market }

func (r *rig) Take(now time.Time) engine.Reading {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	frame := message.Frame{Market: r.board.Market(), QuoteTimes: r.board.QuoteTimes(), Warnings: r.board.Warnings(now)}
	return engine.Reading{Frame: frame, ReadAt: now, Version: r.version}
}

func (r *rig) value(ctx context.Context, step monitor.Step, market valuation.Market) (valuation.Figure, error) {
	r.mutex.Lock()
	r.steps[step] = append(r.steps[step], time.Now())
	r.mutex.Unlock()
	return valuation.Figure{Value: 1e6 / cmp.Or(market.Quotes["IDX"], 100)}, r.before(ctx, step)
}

func (r *rig) Revalue(ctx context.Context, market valuation.Market) (*valuation.Revaluation, error) {
	f, err := r.value(ctx, monitor.Revaluation, market)
	return revaluationOf(f.Value), err
}

func revaluationOf(liability float64) *valuation.Revaluation {
	return &valuation.Revaluation{
		Liability: valuation.Figure{Value: liability}, LiabilityScale: liability,
		Indices: []valuation.IndexDeltas{{Level: 100, Delta1Pct: valuation.Figure{Value: -liability / 100}, DeltaScale: liability / 100}},
	}
}

func capitalOf(scr float64) *valuation.Capital {
	return &valuation.Capital{SCR: valuation.Figure{Value: scr}, SCRScale: scr}
}

func changes[Figures any](from valuation.Market, to []valuation.Market, of func(float64) *Figures) (all []*Figures) {
	for _, market := range to {
		all = append(all, of(1e6/market.Quotes["IDX"]-1e6/from.Quotes["IDX"]))
	}
	return all
}

func (r *rig) Changes(ctx context.Context, from valuation.Market, to []valuation.Market) ([]*valuation.Revaluation, error) {
	_, err := r.value(ctx, monitor.Slopes, from)
	return changes(from, to, revaluationOf), err
}

func (r *rig) SensitivityChanges(ctx context.Context, from valuation.Market, to []valuation.Market) ([]*valuation.Sensitivities, error) {
	_, err := r.value(ctx, monitor.SensitivitySlopes, from)
	return changes(from, to, r.sensitivitiesOf), err
}

func (r *rig) sensitivitiesOf(x float64) *valuation.Sensitivities {
	f := valuation.Figure{Value: x}
	return &valuation.Sensitivities{
		Vegas1Pt: []valuation.Figure{f}, Rho1Bp: f, KeyRates: []valuation.KeyRate{{Rho1Bp: f}}, HedgeKeyShares: slices.Repeat([][]float64{{1}}, len(r.Book.Hedges)),
	}
}

func (r *rig) CapitalChanges(ctx context.Context, from valuation.Market, to []valuation.Market) ([]*valuation.Capital, error) {
	_, err := r.value(ctx, monitor.CapitalSlopes, from)
	return changes(from, to, capitalOf), err
}

func (r *rig) Sensitivities(ctx context.Context, market valuation.Market) (*valuation.Sensitivities, error) {
	f, err := r.value(ctx, monitor.Sensitivities, market)
	return r.sensitivitiesOf(f.Value), err
}

func (r *rig) Capital(ctx context.Context, market valuation.Market) (*valuation.Capital, error) {
	f, err := r.value(ctx, monitor.Capital, market)
	return capitalOf(f.Value), err
}

func (r *rig) Attribution(ctx context.Context, market valuation.Market) (*valuation.Attribution, error) {
	f, err := r.value(ctx, monitor.Attribution, market)
	return &valuation.Attribution{Change: f}, err
}

func (r *rig) Grid(ctx context.Context, market valuation.Market, _ []float64) ([][]valuation.GridPoint, error) {
	f, err := r.value(ctx, monitor.Grid, market)
	return [][]valuation.GridPoint{{{Liability: f}}}, err
}

func (r *rig) Tune(ctx context.Context) (valuation.Tuning, error) {
	_, err := r.value(ctx, monitor.Tuning, valuation.Market{})
	return valuation.Tuning{}, err
}

func (r *rig) Anchor(ctx context.Context, market valuation.Market) error {
	r.drift(false)
	_, err := r.value(ctx, monitor.Anchor, market)
	return err
}

func (r *rig) drift(drifted bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.drifted = drifted
}

func (r *rig) NeedsAnchor() bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.drifted
}
