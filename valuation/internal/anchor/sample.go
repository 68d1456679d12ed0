package anchor

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

const (
	// The times, in steps, to value the sample on a tick and in a refinement.
	tickWork     = 1e8
	refiningWork = 1.6e9

	maxScramblings = 256
	maxPathBytes   = 96 << 20
)

// baseline is what the sample's changes in one quantity start from. Like all
// of the sample's values, it has a row for each slot, per unit of exposure.
type baseline struct {
	values     []float32 // a slot's change is its value on the sample's paths less this
	controls   []float32 // see surrogate.Frame.Fit
	fineValues []float32 // at the anchor's market on many paths, once that has been needed
}

// prepare makes the paths and plans for a frame's samples.
func (a *Anchor) prepare(ctx context.Context, frame *surrogate.Frame, workers int) (err error) {
	a.Frame, a.thin = frame, sync.OnceValue(a.newThinSample)
	a.SCR.Value, a.SCR.StdError = a.Capital().Figures(a.Totals[measure.Losses].Measures).At(capital.SCR)
	if a.paths == nil {
		paths := a.pathsWithin(a.job(measure.Deltas, a.Market), tickWork, 128, 1024)
		scramblings := montecarlo.PowerOfTwoNear(float64(maxPathBytes/(paths*a.simulator.PathBytes())), surrogate.Panels, a.scaled(maxScramblings))
		if a.paths, err = a.simulator.NewPaths(ctx, scramblings, paths, montecarlo.SamplePaths.Seed(a.seed), workers); err != nil {
			return err
		}
	}
	a.sample = a.simulator.NewSample(a.paths, a.Frame.Contracts, a.Frame.Scramblings(len(a.paths)))
	a.tableSample = a.sample
	if fewer := a.simulator.ScramblingsWorthTables(len(frame.Contracts), surrogate.Panels, len(a.paths)); fewer < len(a.paths) {
		a.tableSample = a.simulator.NewSample(a.paths[:fewer], frame.Contracts, frame.Scramblings(fewer))
	}
	a.baselines = map[measure.Quantity]*atomic.Pointer[baseline]{}
	for _, q := range quantities(a.Market) {
		if a.baselines[q] = new(atomic.Pointer[baseline]); !a.has(q) {
			nothing := make([]float32, len(frame.Contracts)*len(a.Totals[q].Measures.Values))
			a.baselines[q].Store(&baseline{values: nothing, fineValues: nothing})
		}
	}
	// The other baselines can wait for their first use, but no tick should wait for this one.
	_, err = a.baseline(ctx, measure.Deltas, workers)
	return err
}

func (a *Anchor) baseline(ctx context.Context, q measure.Quantity, workers int) (*baseline, error) {
	if a.baselines[q].Load() == nil {
		values, err := a.value(ctx, q, a.Market, workers)
		if err != nil {
			return nil, err
		}
		a.baselines[q].CompareAndSwap(nil, &baseline{values: values, controls: a.excessOverAnchor(q, values)})
	}
	return a.baselines[q].Load(), nil
}

func (a *Anchor) job(q measure.Quantity, market scenario.Market) *montecarlo.Job {
	return q.Job(a.simulator, market, a.Capital().Shocks())
}

func (a *Anchor) pathsWithin(job *montecarlo.Job, work float64, least, most int) int {
	workPerPath := float64(len(a.Frame.Contracts)*job.Valuations()) * a.simulator.MeanWork[job.Detail]
	return montecarlo.PowerOfTwoNear(a.Effort*work/workPerPath, least, most)
}

func (a *Anchor) value(ctx context.Context, q measure.Quantity, market scenario.Market, workers int) ([]float32, error) {
	return a.run(ctx, a.job(q, market), workers)
}

// run returns a job's measures on the sample's own paths.
func (a *Anchor) run(ctx context.Context, job *montecarlo.Job, workers int) ([]float32, error) {
	sample := a.sample
	if len(job.Cases) > 1 {
		sample = a.tableSample
	}
	values, err := sample.Value(ctx, job, workers)
	return a.perExposure(a.Frame, values), err
}

func (a *Anchor) sizePerExposure(contract int32) float32 {
	return float32(a.simulator.Sizes[contract] / a.Frame.Exposures[contract])
}

// perExposure restates, in place, the values per unit of size of a frame's slots.
func (a *Anchor) perExposure(frame *surrogate.Frame, values []float32) []float32 {
	measures := len(values) / len(frame.Contracts)
	for slot, c := range frame.Contracts {
		factor := a.sizePerExposure(c)
		for m := range measures {
			values[slot*measures+m] *= factor
		}
	}
	return values
}

// excessOverAnchor takes the sample's values at the anchor's market, and returns
// how far they lie above the anchor's own. Only liabilities and deltas have those.
func (a *Anchor) excessOverAnchor(q measure.Quantity, values []float32) []float32 {
	if q != measure.Deltas {
		return nil
	}
	excess, measures := make([]float32, len(values)), len(values)/len(a.Frame.Contracts)
	for slot, c := range a.Frame.Contracts {
		anchored, factor, at := a.ContractValues(int(c)), a.sizePerExposure(c), slot*measures
		excess[at+measure.Liability] = values[at+measure.Liability] - factor*anchored[0]
		for index, delta := range anchored[1:] {
			excess[at+measure.Delta(index)] = values[at+measure.Delta(index)] - factor*delta
		}
	}
	return excess
}

// Fit values the sample at a market, and fits its changes since the anchor.
func (a *Anchor) Fit(ctx context.Context, q measure.Quantity, market scenario.Market, workers int) (*surrogate.Fit, error) {
	if market.Equal(a.Market) && a.has(q) {
		return a.Frame.Fit(make([]float32, len(a.Frame.Contracts)*len(a.Totals[q].Measures.Values)), nil), ctx.Err()
	}
	changes, controls, err := a.change(ctx, q, market, workers)
	if err != nil {
		return nil, err
	}
	return a.Frame.Fit(changes, controls), nil
}

// change returns the sample's changes at a market on its own paths, and the controls of their baseline.
func (a *Anchor) change(ctx context.Context, q measure.Quantity, market scenario.Market, workers int) (changes, controls []float32, err error) {
	start, err := a.baseline(ctx, q, workers)
	if err != nil {
		return nil, nil, err
	}
	values, err := a.value(ctx, q, market, workers)
	if err != nil {
		return nil, nil, err
	}
	return minus(values, start.values), start.controls, nil
}

// Estimate returns the book's totals: the anchor's, and the change that a model makes of a fit.
func (a *Anchor) Estimate(q measure.Quantity, model *surrogate.Model, fit *surrogate.Fit) montecarlo.Totals {
	measures, segments := model.Estimate(fit)
	return montecarlo.Totals{
		Measures: measures.Plus(a.Totals[q].Measures.WithErrorsScaled(func(m int) float64 { return fit.Reliance[m] })),
		Segments: segments.Plus(a.Totals[q].Segments.WithErrorsScaled(func(int) float64 { return fit.Reliance[0] })),
	}
}

func minus(a, b []float32) []float32 {
	difference := slices.Clone(a)
	for i := range difference {
		difference[i] -= b[i]
	}
	return difference
}
