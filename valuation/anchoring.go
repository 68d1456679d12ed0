package valuation

import (
	"context"
	"sync/atomic"

	"github.com/intraval/intraval/valuation/internal/anchor"
)

// NeedsAnchor reports whether the anchor is rough, or the latest figures' errors have grown enough for a new one to help.
func (e *Engine) NeedsAnchor() bool {
	b := e.current.Load()
	return b.isRough || e.wornForDeltas.Load() == b.Anchor || e.wornForCapital.Load() == b.Anchor
}

func mark(wear *atomic.Pointer[anchor.Anchor], b *basis, isWorn bool) {
	if isWorn {
		wear.Store(b.Anchor)
	} else {
		wear.Store(nil)
	}
}

// Anchor values every contract at a market, which takes seconds, and then
// moves the anchor there. The surrogate keeps its representatives and weights.
func (e *Engine) Anchor(ctx context.Context, market Market) error {
	previous := e.current.Load().Anchor
	order := anchor.Order{Previous: previous, Effort: min(4*previous.Effort, 1), Workers: e.backgroundWorkers()}
	if previous.Partial {
		order.Effort = previous.Effort
	}
	return e.anchorAt(ctx, market, order, func() []float32 { return e.Snapshot().weights.Weights })
}

// anchorAt is anchorBy at a market.
func (e *Engine) anchorAt(ctx context.Context, market Market, order anchor.Order, prior func() []float32) (err error) {
	if order.Market, err = resolve(e.simulator.Book, market); err != nil {
		return err
	}
	if order.Time = market.Time; order.Time.IsZero() {
		order.Time = e.simulator.Book.AsOf
	}
	return e.anchorBy(ctx, order, prior)
}

// anchorBy makes an anchor and moves to it. It trains unless the prior weights, taken last, fit.
func (e *Engine) anchorBy(ctx context.Context, order anchor.Order, prior func() []float32) error {
	order.Seed = e.options.Seed
	next, err := anchor.New(ctx, e.simulator, order)
	if err != nil {
		return err
	}
	weights := prior()
	if len(weights) != next.Frame.Network.WeightCount() {
		trained, err := next.Train(ctx, e.options.Seed, order.Workers)
		if err != nil {
			return err
		}
		if weights = trained.Weights; e.current.Load() == nil {
			e.trainingCurve = trained.Curve
		}
	}
	return e.moveTo(ctx, next, weights, order.Workers)
}

func (e *Engine) moveTo(ctx context.Context, next *anchor.Anchor, weights []float32, workers int) error {
	model, err := next.Frame.Adopt(ctx, weights, workers)
	if err == nil {
		err = next.ValidateCapital(ctx, model, workers)
	}
	if err != nil {
		return err
	}
	isRough := next.Partial || next.Effort < 1 && e.strainOfAnchor(next) > strainToSpendMore
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.current.Store(&basis{next, model, isRough})
	e.anchors++
	e.learning = learning{weights: weights, count: e.learning.count}
	return nil
}
