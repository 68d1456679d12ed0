package valuation

import (
	"context"
	"math"
	"sync"
	"sync/atomic"

	"github.com/intraval/intraval/valuation/internal/anchor"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// Engine revalues one book as the market moves. Its methods may be called from
// several goroutines. Only Tune can hold up Revalue, by one revaluation after it
// has refined the sample. The book must not change while the engine is in use.
type Engine struct {
	simulator *montecarlo.Simulator
	options   Options

	// These are set before the engine is shared.
	trainingCurve []float64
	reanchored    bool

	current atomic.Pointer[basis]

	// mutex guards learning, and the replacing of current. Revalue holds it throughout.
	mutex    sync.Mutex
	learning learning
	anchors  uint64 // so far

	capital capitalWear
	atClose atomic.Pointer[estimate.Estimate] // of measure.Deltas, once Attribution has needed it

	// The anchors under which the liability or a delta, and the SCR, last had too large an error.
	wornForDeltas, wornForCapital atomic.Pointer[anchor.Anchor]
}

// basis is what figures are estimated from: an anchor, and weights adopted for it.
type basis struct {
	*anchor.Anchor
	model *surrogate.Model
	// isRough says that more effort would be worth a new anchor, even at the same market.
	isRough bool
}

// NewEngine anchors a book at a market and trains the surrogate, which takes seconds.
func NewEngine(ctx context.Context, book *Book, market Market, options Options) (*Engine, error) {
	return newEngine(ctx, book, market, options, anchor.Order{Hurried: true, Workers: options.workers(), Progress: options.Progress}, nil)
}

// Roll returns an engine for a newer book, whose surrogate starts from this
// engine's weights. It works in the background's share of the cores, so this
// engine can go on revaluing meanwhile.
func (e *Engine) Roll(ctx context.Context, book *Book, market Market) (*Engine, error) {
	prior := e.Snapshot()
	return newEngine(ctx, book, market, e.options, anchor.Order{Previous: prior.anchor, Workers: e.backgroundWorkers()}, prior.weights.Weights)
}

func newEngine(ctx context.Context, book *Book, market Market, options Options, order anchor.Order, prior []float32) (*Engine, error) {
	simulator, err := options.simulator(book)
	if err != nil {
		return nil, err
	}
	e := &Engine{simulator: simulator, options: options}
	order.Effort = options.firstEffort(len(simulator.Valued))
	order.Hurried = order.Hurried && order.Effort == options.firstEffort(math.MaxInt) // a frugal anchor is quick already
	if err := e.anchorAt(ctx, market, order, func() []float32 { return prior }); err != nil {
		return nil, err
	}
	return e, nil
}

// backgroundWorkers leaves a core to Revalue.
func (e *Engine) backgroundWorkers() int { return max(1, e.options.workers()-1) }

// Revalue fine-tunes the surrogate and returns the liability and deltas, in milliseconds.
func (e *Engine) Revalue(ctx context.Context, market Market) (*Revaluation, error) {
	resolved, err := resolve(e.simulator.Book, market)
	if err != nil {
		return nil, err
	}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if err := e.learn(ctx, resolved); err != nil {
		return nil, err
	}
	b, latest := e.current.Load(), &e.learning
	totals := b.Estimate(measure.Deltas, b.model, latest.fit)
	r := newRevaluation(e.simulator, totals)
	r.setDeltas(e.simulator, resolved, totals, b.GrossDeltas)
	r.Model = ModelReport{AnchorTime: b.Time, RoughAnchor: b.isRough, FineTuneIterations: latest.iterations, ValidationError: latest.validationError}
	latest.wear.note(e.strainOfDeltas(b, r))
	mark(&e.wornForDeltas, b, latest.wear.needsAnchor())
	return r, nil
}

// Sensitivities returns vega and rho. It takes several times as long as Revalue.
func (e *Engine) Sensitivities(ctx context.Context, market Market) (*Sensitivities, error) {
	resolved, err := resolve(e.simulator.Book, market)
	if err != nil {
		return nil, err
	}
	b, totals := e.current.Load(), map[measure.Quantity]montecarlo.Totals{}
	for _, q := range measure.Greeks(resolved) {
		fit, err := b.Fit(ctx, q, resolved, e.backgroundWorkers())
		if err != nil {
			return nil, err
		}
		totals[q] = b.Estimate(q, b.model, fit)
	}
	s := newSensitivities(e.simulator.Book, totals)
	return s, s.addHedges(e.simulator.Book, resolved)
}

// Contracts returns the surrogate's figures for each contract. They add up to Revalue's.
func (e *Engine) Contracts(ctx context.Context, market Market) (*ContractValues, error) {
	resolved, err := resolve(e.simulator.Book, market)
	if err != nil {
		return nil, err
	}
	b := e.current.Load()
	fit, err := b.Fit(ctx, measure.Deltas, resolved, e.backgroundWorkers())
	if err != nil {
		return nil, err
	}
	values := newContractValues(len(e.simulator.Sizes), len(b.GrossDeltas))
	b.model.EachContract(fit, func(contract int, changes []float64) {
		size, anchored := e.simulator.Sizes[contract], b.ContractValues(contract)
		values.Liabilities[contract] = size*float64(anchored[0]) + changes[measure.Liability]
		for index, deltas := range values.Deltas1Pct {
			deltas[contract] = size*float64(anchored[1+index]) + changes[measure.Delta(index)]
		}
	})
	return values, nil
}
