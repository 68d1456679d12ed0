package valuation

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Attribution explains the liability's change since the close. Its parts add up to Change.
type Attribution struct {
	CloseLiability, Change Figure

	Indices []IndexAttribution // in the book's order

	// Volatility and Rates are what those quotes alone do to the liability at the close.
	Volatility, Rates Figure
	// Unexplained is the rest: higher orders in the indices, and moves that act together.
	Unexplained Figure
}

// IndexAttribution is an index's move times its delta at the close, and half the move's square times its gamma.
type IndexAttribution struct {
	Delta, Gamma Figure
}

// Attribution explains the liability at a market. It takes up to three times as long as Revalue.
func (e *Engine) Attribution(ctx context.Context, market Market) (*Attribution, error) {
	resolved, err := resolve(e.simulator.Book, market)
	if err != nil {
		return nil, err
	}
	b, closing := e.current.Load(), scenario.NewMarket(e.simulator.Book, nil)
	// The first estimate of the close is kept, so that a new anchor does not move it.
	if e.atClose.Load() == nil {
		totals, err := e.estimateDeltas(ctx, b, closing)
		if err != nil {
			return nil, err
		}
		e.atClose.CompareAndSwap(nil, &totals)
	}
	atClose := *e.atClose.Load()
	a := &Attribution{CloseLiability: figureAt(atClose, measure.Liability), Indices: make([]IndexAttribution, len(resolved.Moves))}
	if resolved.Equal(closing) {
		return a, nil
	}
	now, err := e.estimateDeltas(ctx, b, resolved)
	if err != nil {
		return nil, err
	}
	curves, err := e.curveEffects(ctx, b, closing, resolved)
	if err != nil {
		return nil, err
	}

	// All three come from the same panels, and the last two from anchors on the same paths.
	parts := estimate.Pair(curves, now.Pick(measure.Liability), atClose).Map(func(values []float64) []float64 {
		explained, liability, atClose := []float64{values[0], values[1]}, values[2], values[3:]
		for index, level := range resolved.Moves {
			percent := 100 * (level - 1)
			explained = append(explained, atClose[measure.Delta(index)]*percent, atClose[measure.Gamma(index)]*percent*percent/2)
		}
		change := liability - atClose[measure.Liability]
		return append([]float64{change, change - floats.Sum(explained)}, explained...)
	})
	a.Change, a.Unexplained, a.Volatility, a.Rates = figureAt(parts, 0), figureAt(parts, 1), figureAt(parts, 2), figureAt(parts, 3)
	for index := range a.Indices {
		a.Indices[index] = IndexAttribution{figureAt(parts, 4+2*index), figureAt(parts, 5+2*index)}
	}
	return a, nil
}

func (e *Engine) estimateDeltas(ctx context.Context, b *basis, market scenario.Market) (estimate.Estimate, error) {
	fit, err := b.Fit(ctx, measure.Deltas, market, e.backgroundWorkers())
	if err != nil {
		return estimate.Estimate{}, err
	}
	return b.Estimate(measure.Deltas, b.model, fit).Measures, nil
}

// curveEffects revalues the close with the new volatilities, and with the new rates.
// Vega and rho would not do: they shift whole curves, and quotes move single points.
func (e *Engine) curveEffects(ctx context.Context, b *basis, closing, now scenario.Market) (estimate.Estimate, error) {
	volatilities, rates := closing, closing
	volatilities.Volatilities, rates.Rates = now.Volatilities, now.Rates
	if volatilities.Equal(closing) && rates.Equal(closing) {
		return estimate.Estimate{Values: make([]float64, 2)}, nil
	}
	return b.Differences(ctx, measure.ChangesJob(e.simulator, closing, volatilities, rates), b.model, e.backgroundWorkers())
}
