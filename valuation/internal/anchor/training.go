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
	gross := max(totals[measure.Benefits]+totals[measure.Fees], measure.NegligibleValue*size)
	targets := []surrogate.Target{{Measure: measure.Liability, Level: gross / size}}
	grossDelta := 0.0
	for _, delta := range a.GrossDeltas {
		grossDelta += delta
	}
	grossDelta = max(grossDelta, measure.NegligibleDelta*size) / math.Sqrt(float64(len(a.GrossDeltas)))
	for index := range a.GrossDeltas {
		targets = append(targets, surrogate.Target{Measure: measure.Delta(index), Level: grossDelta / size})
	}
	return targets
}

// rehearsals are the moves on which a network is trained before the market has made any.
var rehearsals = []struct{ index, volatility, rates float64 }{
	{0.95, 0.03, -0.0025},
	{0.93, 0, 0},
	{1.05, 0, 0.0025},
}

// Train trains the network afresh, on the rehearsals and on any markets given.
func (a *Anchor) Train(ctx context.Context, seed uint64, workers int, markets ...scenario.Market) (network.Outcome, error) {
	for _, move := range rehearsals {
		market := a.Market.WithRates(move.rates)
		for index := range market.Moves {
			market = market.WithMove(index, move.index).WithVolatility(index, move.volatility)
		}
		markets = append(markets, market)
	}
	slots, measures := len(a.Frame.Contracts), len(a.Totals[measure.Deltas].Measures.Values)
	all := make([]float32, slots*len(markets)*measures)
	var targets []surrogate.Target
	for i, market := range markets {
		changes, err := a.Changes(ctx, measure.Deltas, market, workers)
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
	return a.Frame.Fit(all).Train(ctx, targets, seed)
}
