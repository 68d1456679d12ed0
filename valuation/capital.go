package valuation

import (
	"context"
	"slices"
	"sync"

	"github.com/intraval/intraval/valuation/internal/anchor"
	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// capitalWear is what the latest call of Capital left for Tune and NeedsAnchor.
type capitalWear struct {
	sync.Mutex
	anchor      *anchor.Anchor
	market      scenario.Market
	wear        wear
	refinements int
}

// Capital returns the SCR and the figures that go with it. It takes several times as long as Revalue.
func (e *Engine) Capital(ctx context.Context, market Market) (*Capital, error) {
	resolved, err := resolve(e.simulator.Book, market)
	if err != nil {
		return nil, err
	}
	own, err := e.ownLosses(ctx, resolved)
	if err != nil {
		return nil, err
	}
	b, method := own.basis, own.method
	net, stresses := netOf(e.simulator.Book, market, resolved, method), method.Stresses()
	further, err := b.Losses(ctx, resolved, slices.Concat(stresses, net.Shocks), b.model, e.backgroundWorkers())
	if err != nil {
		return nil, err
	}
	losses := capitalLosses{own: own.losses}
	losses.stresses, losses.net = further.Cut(len(stresses))
	return newCapital(e.simulator.Book, e.simulator.TotalSize, method, net, losses, method.Validation), nil
}

// ownCapital is what follows from the method's own shocks alone.
type ownCapital struct {
	basis  *basis
	method *anchor.FittedCapital
	losses estimate.Estimate
	// figures has only the SCR, judged, and the proxy's validation.
	figures *Capital
}

// ownLosses estimates those under the method's shocks, and notes how worn that shows the anchor to be.
func (e *Engine) ownLosses(ctx context.Context, market scenario.Market) (ownCapital, error) {
	state := &e.capital
	state.Lock()
	b, refinements := e.current.Load(), state.refinements
	state.Unlock()

	fit, err := b.Fit(ctx, measure.Losses, market, e.backgroundWorkers())
	if err != nil {
		return ownCapital{}, err
	}
	method, losses := b.Capital(), b.Estimate(measure.Losses, b.model, fit).Measures
	c := &Capital{SCR: figureAt(method.Figures(losses.Compact()), capital.SCR), Proxy: method.Validation}
	c.judge(e.simulator.TotalSize)

	state.Lock()
	defer state.Unlock()
	if state.anchor != b.Anchor {
		state.anchor, state.wear = b.Anchor, wear{}
	}
	// A figure from before a refinement says nothing about what that has left.
	if refinements == state.refinements {
		state.market = market
		state.wear.note(strain(c.SCRError, e.simulator.Book.Tolerance.SCR, c.SCR.StdError, b.SCR.StdError))
		mark(&e.wornForCapital, b, state.wear.needsAnchor())
	}
	return ownCapital{b, method, losses, c}, nil
}

// tuneCapital fits the loss again if the market has moved far, and refines the losses if their error has grown.
func (e *Engine) tuneCapital(ctx context.Context) (changed bool, err error) {
	e.mutex.Lock()
	b, latest := e.current.Load(), e.learning
	e.mutex.Unlock()
	if latest.fit != nil {
		if changed, err = b.RefitCapital(ctx, latest.market, b.model, e.backgroundWorkers()); changed || err != nil {
			return changed, err
		}
	}

	state := &e.capital
	state.Lock()
	market, needed := state.market, state.anchor == b.Anchor && state.wear.needsRefining()
	state.Unlock()
	if !needed {
		return false, nil
	}
	if err := b.Refine(ctx, measure.Losses, market, e.backgroundWorkers()); err != nil {
		return false, err
	}
	state.Lock()
	defer state.Unlock()
	if state.anchor == b.Anchor {
		state.refinements++
		state.wear.refined()
	}
	return true, nil
}
