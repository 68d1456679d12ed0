package anchor

import (
	"context"
	"math"

	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/network"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// Targets returns what the network learns from a fit of measure.Deltas: the liability and each delta.
func (a *Anchor) Targets() []surrogate.Target {
	totals, size := a.Totals[measure.Deltas].Measures.Values, a.simulator.TotalSize
	exposure := a.Frame.TotalExposure
	gross := max(totals[measure.Liability]+2*totals[measure.Fees], measure.NegligibleValue*size)
	targets := []surrogate.Target{{Measure: measure.Liability, Level: gross / exposure}}
	grossDelta := 0.0
	for _, delta := range a.GrossDeltas {
		grossDelta += delta
	}
	grossDelta = max(grossDelta, measure.NegligibleDelta*size) / math.Sqrt(float64(len(a.GrossDeltas)))
	for index := range a.GrossDeltas {
		targets = append(targets, surrogate.Target{Measure: measure.Delta(index), Level: grossDelta / exposure})
	}
	return targets
}

// rehearsals are the moves on which a network is trained before the market has made any.
var rehearsals = []scenario.Move{
	{Index: -0.1},
	{Index: 0.12, Volatility: 0.06, Rates: -0.005},
	{Index: 0.1, Volatility: -0.04},
}

// Train trains the network afresh, on the rehearsals and on any markets given.
func (a *Anchor) Train(ctx context.Context, seed uint64, workers int, markets ...scenario.Market) (network.Outcome, error) {
	for _, move := range rehearsals {
		markets = append(markets, a.Market.After(move))
	}
	slots, measures := len(a.Frame.Contracts), len(a.Totals[measure.Deltas].Measures.Values)
	all := make([]float32, slots*len(markets)*measures)
	var targets []surrogate.Target
	for i, market := range markets {
		changes, err := a.rehearse(ctx, market, workers)
		if err != nil {
			return network.Outcome{}, err
		}
		for slot := range slots {
			copy(all[(slot*len(markets)+i)*measures:], changes[slot*measures:][:measures])
		}
		for _, target := range a.Targets() {
			target.Measure += i * measures
			targets = append(targets, target)
		}
	}
	return a.Frame.Fit(all, nil).Train(ctx, targets, seed)
}

// rehearse returns the sample's changes at a market: on many paths, unless products or thrift leave time only for a tick's.
func (a *Anchor) rehearse(ctx context.Context, market scenario.Market, workers int) ([]float32, error) {
	if len(a.simulator.Book.Products) == 0 && a.Effort == 1 {
		return a.fineChange(ctx, measure.Deltas, market, workers)
	}
	changes, _, err := a.change(ctx, measure.Deltas, market, workers)
	return changes, err
}
