package valuation

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Changes estimates how far the liability, its parts, the deltas and the gammas move from one
// market to each of some others. It uses a small sample, whose errors suit slopes and not figures.
func (e *Engine) Changes(ctx context.Context, from Market, to []Market) ([]*Revaluation, error) {
	totals, err := e.roughChanges(ctx, e.current.Load(), from, to, measure.Deltas, nil)
	if err != nil {
		return nil, err
	}
	changes := make([]*Revaluation, len(to))
	for i, change := range totals[1:] {
		changes[i] = newRevaluation(e.simulator, change)
		changes[i].readDeltas(e.simulator.Book, change)
	}
	return changes, nil
}

// SensitivityChanges is Changes for vega and rho.
func (e *Engine) SensitivityChanges(ctx context.Context, from Market, to []Market) ([]*Sensitivities, error) {
	b, totals := e.current.Load(), make([]map[measure.Quantity]montecarlo.Totals, len(to))
	for i := range totals {
		totals[i] = map[measure.Quantity]montecarlo.Totals{}
	}
	for _, q := range measure.Greeks(b.Market) {
		byMarket, err := e.roughChanges(ctx, b, from, to, q, nil)
		if err != nil {
			return nil, err
		}
		for i, change := range byMarket[1:] {
			totals[i][q] = change
		}
	}
	changes := make([]*Sensitivities, len(to))
	for i := range changes {
		changes[i] = newSensitivities(e.simulator.Book, totals[i])
	}
	return changes, nil
}

// CapitalChanges is Changes for the figures of Capital, but for the net SCR.
func (e *Engine) CapitalChanges(ctx context.Context, from Market, to []Market) ([]*Capital, error) {
	b := e.current.Load()
	method := b.Capital()
	shocks := method.Shocks()
	totals, err := e.roughChanges(ctx, b, from, to, measure.Losses, slices.Concat(shocks, method.Stresses()))
	if err != nil {
		return nil, err
	}
	byMarket := make([][]estimate.Estimate, len(totals))
	for i := range totals {
		byMarket[i] = []estimate.Estimate{totals[i].Measures}
	}
	return capitalChanges(byMarket, func(whole []estimate.Estimate) *Capital {
		var losses capitalLosses
		losses.own, losses.stresses = whole[0].Cut(len(shocks))
		return newCapital(e.simulator.Book, e.simulator.TotalSize, method, capital.Net{}, losses, nil)
	}), nil
}

// capitalChanges takes some parts' losses at one market, and then their changes to each of the others.
func capitalChanges(byMarket [][]estimate.Estimate, capitalOf func(byPart []estimate.Estimate) *Capital) (changes []*Capital) {
	after := func(change []estimate.Estimate, withErrors bool) *Capital {
		moved := make([]estimate.Estimate, len(byMarket[0]))
		for i, start := range byMarket[0] {
			if moved[i].Values = slices.Clone(start.Values); change != nil {
				floats.Add(moved[i].Values, change[i].Values)
			}
			if withErrors {
				moved[i].Deviations = change[i].Deviations
			}
		}
		return capitalOf(moved)
	}
	before := grossFigures(after(nil, false))
	for _, change := range byMarket[1:] {
		// A proxy's own errors are the same at both ends, and so no part of a change's.
		ofProxy, c := grossFigures(after(change, false)), after(change, true)
		for j, f := range grossFigures(c) {
			*f = Figure{f.Value - before[j].Value, math.Sqrt(max(f.StdError*f.StdError-ofProxy[j].StdError*ofProxy[j].StdError, 0))}
		}
		changes = append(changes, c)
	}
	return changes
}

func grossFigures(c *Capital) []*Figure {
	figures := []*Figure{&c.SCR, &c.ExpectedShortfall, &c.CentralLoss, &c.Diversification}
	for i := range c.Standalone {
		figures = append(figures, &c.Standalone[i].SCR)
	}
	for i := range c.Parts {
		figures = append(figures, &c.Parts[i].Share)
	}
	return figures
}

func (e *Engine) roughChanges(ctx context.Context, b *basis, from Market, to []Market, q measure.Quantity, shocks []scenario.Shock) (_ []montecarlo.Totals, err error) {
	markets := make([]scenario.Market, 1+len(to))
	for i, market := range append([]Market{from}, to...) {
		if markets[i], err = resolve(e.simulator.Book, market); err != nil {
			return nil, err
		}
	}
	return b.RoughChanges(ctx, q, markets, shocks, e.backgroundWorkers())
}
