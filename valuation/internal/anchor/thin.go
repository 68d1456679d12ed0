package anchor

import (
	"context"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// thinSample is a part of the sample, for work at many markets that needs only a few digits.
type thinSample struct {
	*surrogate.Model
	*montecarlo.Sample
}

func (a *Anchor) newThinSample() thinSample {
	model := a.Frame.Thinned()
	return thinSample{model, a.simulator.NewSample(a.paths[:surrogate.Panels], model.Frame.Contracts, model.Frame.Scramblings(surrogate.Panels))}
}

// RoughChanges estimates a quantity's totals at the first of some markets, and then their change from there to each of the others.
func (a *Anchor) RoughChanges(ctx context.Context, q measure.Quantity, markets []scenario.Market, shocks []scenario.Shock, workers int) ([]montecarlo.Totals, error) {
	var job montecarlo.Job
	for _, market := range markets {
		job.Append(q.Job(a.simulator, market, shocks))
	}
	thin, least := a.thin(), kernel.Lanes
	if q == measure.Deltas {
		least *= 2 // they are noisier than losses, and have the tighter tolerance
	}
	paths := a.pathsWithin(&job, 8*tickWork, least, 512)
	values, err := thin.ValueOn(ctx, &job, paths, montecarlo.SamplePaths.Seed(a.seed), workers)
	if err != nil {
		return nil, err
	}
	a.perExposure(thin.Frame, values)
	totals, measures := make([]montecarlo.Totals, len(markets)), len(job.Measures)/len(markets)
	changes := make([]float32, len(thin.Frame.Contracts)*measures)
	for market := range markets {
		for i := range changes {
			first := i/measures*len(job.Measures) + i%measures
			if changes[i] = values[first+market*measures]; market > 0 {
				changes[i] -= values[first]
			}
		}
		totals[market].Measures, totals[market].Segments = thin.Estimate(thin.Frame.Fit(changes, nil))
	}
	return totals, nil
}
