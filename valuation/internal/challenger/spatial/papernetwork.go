package spatial

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/network"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

// PaperNetwork is the network as the papers describe it, with no anchor and no correction. Each
// measure has its own, which is trained at the close and fine-tuned from there to every other market.
func PaperNetwork(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	samples, source := drawPortfolios(p)
	values, err := p.Simulate(ctx, samples.contracts)
	if err != nil {
		return nil, err
	}
	run := &networkRun{p: p, values: values, Answer: challenger.Answer{
		Contracts: mat.NewDense(len(p.Sizes), p.Columns(), nil), Totals: make([]float64, p.Columns()),
	}}
	run.atClose = []learner{challenger.Liability: liabilityLearner(p, samples), challenger.Delta: deltaLearner(p, samples)}
	capitalNote := fmt.Sprintf("The SCR comes from their loss curve of %d points.", endPointCount)
	if _, isCurve := p.Markets[0].Capital.(capital.Curve); isCurve {
		run.realisations = newRealisations(p.Book)
	} else {
		run.atClose = append(run.atClose, run.atClose[challenger.Delta])
		capitalNote = "Their loss curve needs one index as the only risk, so a third network, set like that for delta, learns each contract's share of the SCR."
	}
	if err := each(ctx, p.Workers, len(run.atClose), func(m int) error { return run.atClose[m].fit(ctx, mat.Col(nil, m, values)) }); err != nil {
		return nil, err
	}
	for record, meanSquare := range run.atClose[challenger.Liability].last.Curve {
		run.TrainingCurve = append(run.TrainingCurve, challenger.Point{X: float64((record + 1) * network.RecordEvery), Y: meanSquare})
	}
	tallies := make([]tally, len(p.Markets))
	if err := each(ctx, p.Workers, len(p.Markets), func(market int) error { return run.value(ctx, market, &tallies[market]) }); err != nil {
		return nil, err
	}
	var all tally
	for _, t := range tallies {
		all.add(t)
	}
	run.Notes = []string{source, capitalNote, fmt.Sprintf("Of %d fits, %d started again from zero after fine-tuning failed.", all.fits, all.retrained)}
	if all.missed > 0 {
		run.Notes = append(run.Notes, fmt.Sprintf("%d fits still missed the validation mean after %d iterations, by up to %.1f%%. They are used, as in the papers.",
			all.missed, maxIterations, 100*all.worstMiss))
	}
	return &run.Answer, nil
}

// liabilityLearner follows the paper on the SCR, which divides values by the range of the guarantees.
func liabilityLearner(p *challenger.Problem, samples portfolios) learner {
	_, largest := extent(p, guarantee)
	return newLearner(p, samples, amounts, liabilityLearningRate, largest)
}

// deltaLearner follows the paper on Greeks, which does not say by what it divides values.
func deltaLearner(p *challenger.Problem, samples portfolios) learner {
	return newLearner(p, samples, ratios(highestRatio), deltaLearningRate, 0)
}

func drawPortfolios(p *challenger.Problem) (samples portfolios, note string) {
	random := newRandom(p.Seed)
	order, taken := shuffled(p, random), 0
	// In a small book the samples overlap.
	next := func(count int) (places []int32) {
		for range min(count, len(order)) {
			places = append(places, order[taken%len(order)])
			taken++
		}
		return places
	}
	validation := singles(p, next(validationCount))
	if fitsGrids(p) {
		samples = newPortfolios(representativeGrid.draw(representativeCount, random), trainingGrid.draw(trainingCount, random), validation)
		note = "come from the papers' grids"
	} else {
		samples = newPortfolios(singles(p, next(representativeCount)), singles(p, next(trainingCount)), validation)
		note = "are drawn from the book, which the papers' grids do not fit"
	}
	return samples, fmt.Sprintf("The %d representatives and %d training contracts %s. %d of the book's contracts validate.",
		samples.representatives, samples.training, note, len(validation))
}

type networkRun struct {
	challenger.Answer
	p            *challenger.Problem
	values       *mat.Dense    // of the portfolios
	atClose      []learner     // by measure
	realisations *realisations // nil if the SCR has a learner
}

// value fills one market's columns.
func (r *networkRun) value(ctx context.Context, market int, fits *tally) error {
	r.Totals[challenger.Column(market, challenger.SCR)] = r.p.Markets[market].SCROffset
	for m, l := range r.atClose {
		column := challenger.Column(market, challenger.Measure(m))
		values := mat.Col(nil, column, r.values)
		if market > 0 {
			l.tally = tally{}
			if err := l.fit(ctx, values); err != nil {
				return err
			}
		}
		l.estimate(values, func(place int, value float64) {
			r.Contracts.Set(place, column, value)
			r.Totals[column] += value
		})
		if challenger.Measure(m) == challenger.Liability && r.realisations != nil {
			if err := r.valueCapital(ctx, market, &l, values); err != nil {
				return err
			}
		}
		fits.add(l.tally)
	}
	return nil
}

func (r *networkRun) valueCapital(ctx context.Context, market int, today *learner, liabilities []float64) error {
	losses, err := r.p.Losses(ctx, today.contracts, market, r.realisations.shocks)
	if err != nil {
		return err
	}
	curve, err := r.realisations.lossCurve(ctx, today, liabilities, losses)
	if err != nil {
		return err
	}
	if market == 0 {
		r.LossCurve = curve
	}
	r.Totals[challenger.Column(market, challenger.SCR)], err = r.realisations.scr(curve)
	return err
}

// each runs tasks side by side, and returns the error of the first that has one.
func each(ctx context.Context, workers, count int, task func(i int) error) error {
	errs := make([]error, count)
	return cmp.Or(parallel.Each(ctx, workers, count, func(i int) { errs[i] = task(i) }), cmp.Or(errs...))
}
