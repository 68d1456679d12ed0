package anchor

import (
	"context"

	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Refine measures the sample's change in a quantity, up to a market, on many
// more paths than a tick has time for. The tick's few paths then have only the
// rest of the way to measure, where they add little noise.
func (a *Anchor) Refine(ctx context.Context, q measure.Quantity, market scenario.Market, workers int) error {
	change, err := a.fineChange(ctx, q, market, workers)
	if err != nil {
		return err
	}
	rough, err := a.value(ctx, q, market, workers)
	if err != nil {
		return err
	}
	refined := *a.baselines[q].Load()
	refined.values, refined.controls = minus(rough, change), a.excessOverAnchor(q, refined.fineValues)
	a.baselines[q].Store(&refined)
	return nil
}

func (a *Anchor) fineChange(ctx context.Context, q measure.Quantity, market scenario.Market, workers int) ([]float32, error) {
	stored, err := a.baseline(ctx, q, workers)
	if err != nil {
		return nil, err
	}
	start := *stored
	if start.fineValues == nil {
		if start.fineValues, err = a.fineValue(ctx, q, a.Market, workers); err != nil {
			return nil, err
		}
		a.baselines[q].Store(&start)
	}
	values, err := a.fineValue(ctx, q, market, workers)
	return minus(values, start.fineValues), err
}

func (a *Anchor) fineValue(ctx context.Context, q measure.Quantity, market scenario.Market, workers int) ([]float32, error) {
	job := a.job(q, market)
	least := 512
	if q == measure.Deltas && len(a.simulator.Book.Products) > 0 {
		least *= 2
	}
	values, err := a.sample.ValueOn(ctx, job, a.pathsWithin(job, refiningWork, least, 4096), montecarlo.RefiningPaths.Seed(a.seed), workers)
	return a.perExposure(a.Frame, values), err
}
