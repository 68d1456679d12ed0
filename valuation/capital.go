package valuation

import (
	"context"

	"github.com/intraval/intraval/valuation/internal/anchor"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// capitalState is what Capital keeps between calls, under one anchor.
type capitalState struct {
	anchor *anchor.Anchor
	wear   wear
}

// Capital returns the SCR and expected shortfall. It takes several times as
// long as Revalue, and longer still when their error calls for more paths.
func (e *Engine) Capital(ctx context.Context, market Market) (*Capital, error) {
	resolved, err := resolve(e.simulator.Book, market)
	if err != nil {
		return nil, err
	}
	e.capitalMutex.Lock()
	defer e.capitalMutex.Unlock()
	b, state := e.current.Load(), &e.capital
	if state.anchor != b.Anchor {
		*state = capitalState{anchor: b.Anchor}
	}
	c, err := e.estimateCapital(ctx, b, resolved)
	if err == nil && state.wear.needsRefining() {
		state.wear.refined()
		if b.RefinesQuickly(measure.Losses) {
			if err := b.Refine(ctx, measure.Losses, resolved, e.backgroundWorkers()); err != nil {
				return nil, err
			}
			c, err = e.estimateCapital(ctx, b, resolved)
		}
	}
	mark(&e.wornForCapital, b, state.wear.needsAnchor())
	return c, err
}

func (e *Engine) estimateCapital(ctx context.Context, b *basis, market scenario.Market) (*Capital, error) {
	fit, err := b.Fit(ctx, measure.Losses, market, e.backgroundWorkers())
	if err != nil {
		return nil, err
	}
	c := newCapital(e.simulator, b.Capital().Figures(b.Estimate(measure.Losses, b.model, fit).Measures))
	e.capital.wear.note(strain(c.SCRError, e.simulator.Book.Tolerance.SCR, c.SCR.StdError, b.SCRStdError))
	return c, nil
}
