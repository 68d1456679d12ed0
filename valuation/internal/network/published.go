package network

import (
	"context"
	"slices"
)

// checkEvery is the number of iterations between validation checks in the papers' last stage.
const checkEvery = 10

// TrainAsPublished runs from zero weights until a stopping event, and then until the validation
// check passes. Unlike Train it keeps the last weights, as the papers do, and not the best.
func (n *Network) TrainAsPublished(ctx context.Context, problem *Problem, settings Settings) (Outcome, error) {
	d := n.newDescent(n.NewWeights(0), problem, settings)
	var training, validation []float64
	// Half of the iterations are kept for the last stage.
	for d.iteration < settings.MaxIterations/2 && !hasLevelled(trend(training)) && !hasTurnedUp(trend(validation)) {
		if err := ctx.Err(); err != nil {
			return Outcome{}, err
		}
		for range RecordEvery {
			d.step()
		}
		training = append(training, d.Score(d.weights, problem, problem.Training).MeanSquare)
		validation = append(validation, d.Score(d.weights, problem, problem.Validation).MeanSquare)
	}
	return d.lastStage(ctx, settings.MaxIterations, validation)
}

// FineTuneAsPublished goes on from prior weights only while they fail the validation check, for at most MaxFineTuneIterations.
func (n *Network) FineTuneAsPublished(ctx context.Context, prior []float32, problem *Problem, settings Settings) (Outcome, error) {
	return n.newDescent(prior, problem, settings).lastStage(ctx, MaxFineTuneIterations, nil)
}

func (d *descent) lastStage(ctx context.Context, maxIterations int, curve []float64) (Outcome, error) {
	last := d.start(d.weights)
	for !last.Passed && d.iteration < maxIterations && ctx.Err() == nil {
		for range checkEvery {
			d.step()
		}
		if last = d.start(d.weights); d.iteration%RecordEvery == 0 {
			curve = append(curve, last.Validation.MeanSquare)
		}
	}
	last.Weights, last.Iterations, last.Improved, last.Curve = slices.Clone(d.weights), d.iteration, d.iteration > 0, curve
	return last, ctx.Err()
}
