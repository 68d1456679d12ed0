package valuation

import (
	"context"

	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

const (
	// maxContractsAdoptedAtOnce is the largest book whose pass fits in a tick's time.
	maxContractsAdoptedAtOnce = 2000

	// revaluationsBetweenRetrains keeps a market that no network can fit from taking all the time.
	revaluationsBetweenRetrains = 100
)

// learning is what the latest revaluation left.
type learning struct {
	weights []float32 // the best so far, from which the next fine-tuning starts
	count   uint64    // of fine-tunings

	market          scenario.Market
	fit             *surrogate.Fit // at market; nil when the anchor has just moved
	iterations      int
	validationError float64

	wear          wear
	unadopted     bool
	failed        bool
	retrainsAfter uint64
}

// learn fits a market that is new, and fine-tunes on it. The caller holds the mutex.
func (e *Engine) learn(ctx context.Context, market scenario.Market) error {
	b, l := e.current.Load(), &e.learning
	if l.fit != nil && market.Equal(l.market) {
		return nil
	}
	fit, err := b.Fit(ctx, measure.Deltas, market, e.options.workers())
	if err != nil {
		return err
	}
	l.count++
	outcome := fit.FineTune(l.weights, b.Targets(), e.options.Seed<<32+l.count)
	l.market, l.fit, l.weights = market, fit, outcome.Weights
	l.iterations, l.validationError, l.failed = outcome.Iterations, outcome.Validation.Distance, !outcome.Passed
	l.unadopted = l.unadopted || outcome.Improved
	if !l.unadopted || len(e.simulator.Valued) > maxContractsAdoptedAtOnce {
		return nil
	}
	model, err := b.Frame.Adopt(ctx, l.weights, e.options.workers())
	if err == nil {
		e.current.Store(&basis{b.Anchor, model, b.isRough})
		l.unadopted = false
	}
	return err
}

// Tuning says what Tune did. After either, revaluing the same market gives better figures.
type Tuning struct {
	Retrained bool
	Adopted   bool // better weights, better values for the sample, or a newer proxy of the loss
}

// Tune does the slow work that the latest figures left: valuing the sample on
// more paths if the error has grown, training afresh if it failed validation,
// adopting better weights, and fitting the loss again if the market has moved far.
// It returns at once if there is none. Call it from one goroutine.
func (e *Engine) Tune(ctx context.Context) (tuning Tuning, err error) {
	if tuning.Adopted, err = e.refine(ctx); err != nil {
		return tuning, err
	}
	if tuning.Retrained, err = e.retrain(ctx); err != nil {
		return tuning, err
	}
	adopted, err := e.adopt(ctx)
	if err != nil {
		return tuning, err
	}
	refitted, err := e.tuneCapital(ctx)
	tuning.Adopted = tuning.Adopted || adopted || refitted
	return tuning, err
}

func (e *Engine) adopt(ctx context.Context) (bool, error) {
	e.mutex.Lock()
	b, weights, unadopted := e.current.Load(), e.learning.weights, e.learning.unadopted
	e.learning.unadopted = false
	e.mutex.Unlock()
	if !unadopted {
		return false, nil
	}
	model, err := b.Frame.Adopt(ctx, weights, e.backgroundWorkers())

	e.mutex.Lock()
	defer e.mutex.Unlock()
	if err != nil {
		e.learning.unadopted = true
		return false, err
	}
	return e.current.CompareAndSwap(b, &basis{b.Anchor, model, b.isRough}), nil
}

func (e *Engine) refine(ctx context.Context) (bool, error) {
	e.mutex.Lock()
	b, latest := e.current.Load(), e.learning
	e.mutex.Unlock()
	if !latest.wear.needsRefining() {
		return false, nil
	}
	if err := b.Refine(ctx, measure.Deltas, latest.market, e.backgroundWorkers()); err != nil {
		return false, err
	}

	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.current.Load().Anchor != b.Anchor {
		return false, nil
	}
	// The finer values are worth learning from, even if the market has stood still.
	e.learning.fit = nil
	e.learning.wear.refined()
	return true, e.learn(ctx, e.learning.market)
}

func (e *Engine) retrain(ctx context.Context) (bool, error) {
	e.mutex.Lock()
	b, latest := e.current.Load(), e.learning
	e.mutex.Unlock()
	if !latest.failed || latest.fit == nil || latest.count < latest.retrainsAfter {
		return false, nil
	}
	trained, err := b.Train(ctx, latest.count, e.backgroundWorkers(), latest.market)
	if err != nil {
		return false, err
	}
	outcome := latest.fit.FineTune(trained.Weights, b.Targets(), latest.count)

	e.mutex.Lock()
	defer e.mutex.Unlock()
	l := &e.learning
	l.retrainsAfter = l.count + revaluationsBetweenRetrains
	if e.current.Load().Anchor == b.Anchor && outcome.Validation.Distance < latest.validationError {
		l.weights, l.unadopted, l.failed, l.validationError = outcome.Weights, true, !outcome.Passed, outcome.Validation.Distance
	}
	return true, nil
}
