package valuation

import (
	"context"
	"sync/atomic"

	"github.com/intraval/intraval/valuation/internal/anchor"
)

// NeedsAnchor reports whether the latest figures' errors have grown enough for a new anchor to help.
func (e *Engine) NeedsAnchor() bool {
	current := e.current.Load().Anchor
	return e.wornForDeltas.Load() == current || e.wornForCapital.Load() == current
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
	next, err := e.newAnchor(ctx, market, anchor.Order{Previous: e.current.Load().Anchor, Workers: e.backgroundWorkers()})
	if err != nil {
		return err
	}
	e.mutex.Lock()
	weights := e.learning.weights
	e.mutex.Unlock()
	return e.moveTo(ctx, next, weights, e.backgroundWorkers())
}

func (e *Engine) newAnchor(ctx context.Context, market Market, order anchor.Order) (_ *anchor.Anchor, err error) {
	if order.Market, err = resolve(e.simulator.Book, market); err != nil {
		return nil, err
	}
	order.Time, order.Seed = market.Time, e.options.Seed
	if order.Time.IsZero() {
		order.Time = e.simulator.Book.AsOf
	}
	return anchor.New(ctx, e.simulator, order)
}

func (e *Engine) moveTo(ctx context.Context, next *anchor.Anchor, weights []float32, workers int) error {
	model, err := next.Frame.Adopt(ctx, weights, workers)
	if err != nil {
		return err
	}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.current.Store(&basis{next, model})
	e.learning = learning{weights: weights, count: e.learning.count}
	return nil
}
