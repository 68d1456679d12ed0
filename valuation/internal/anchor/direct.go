package anchor

import (
	"context"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// Differences estimates the book's totals of a job whose measures are differences
// between markets. They are changes already, so they need no total from the anchor.
func (a *Anchor) Differences(ctx context.Context, job *montecarlo.Job, model *surrogate.Model, workers int) (estimate.Estimate, error) {
	if len(job.Measures) == 0 {
		return estimate.Estimate{}, nil
	}
	values, err := a.run(ctx, job, workers)
	if err != nil {
		return estimate.Estimate{}, err
	}
	totals, _ := model.Estimate(a.Frame.Fit(values, nil))
	return totals, nil
}

// Losses estimates the losses under shocks that the anchor has not valued.
func (a *Anchor) Losses(ctx context.Context, market scenario.Market, shocks []scenario.Shock, model *surrogate.Model, workers int) (estimate.Estimate, error) {
	return a.Differences(ctx, measure.Losses.Job(a.simulator, market, shocks), model, workers)
}

// Levels estimates the book's totals of a job whose measures are like those at some places of a quantity, at any
// markets: each is the anchor's total there plus the sample's change. A negative place has the sample measure it whole.
func (a *Anchor) Levels(ctx context.Context, q measure.Quantity, job *montecarlo.Job, places []int, model *surrogate.Model, workers int) (estimate.Estimate, error) {
	start, err := a.baseline(ctx, q, workers)
	if err != nil {
		return estimate.Estimate{}, err
	}
	changes, err := a.run(ctx, job, workers)
	if err != nil {
		return estimate.Estimate{}, err
	}
	controls, anchored := []float32(nil), a.Totals[q].Measures
	if start.controls != nil {
		controls = make([]float32, len(changes))
	}
	for i := range changes {
		if place := places[i%len(places)]; place >= 0 {
			at := i/len(places)*len(anchored.Values) + place
			if changes[i] -= start.values[at]; controls != nil {
				controls[i] = start.controls[at]
			}
		}
	}
	fit := a.Frame.Fit(changes, controls)
	totals, _ := model.Estimate(fit)
	return totals.Plus(anchored.Pick(places...).WithErrorsScaled(func(m int) float64 { return fit.Reliance[m] })), nil
}
