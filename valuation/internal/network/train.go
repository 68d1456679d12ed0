package network

import (
	"context"
	"slices"
)

const (
	// RecordEvery is the number of iterations between looks at the validation sample.
	RecordEvery = 50

	// MaxFineTuneIterations bounds a warm start.
	MaxFineTuneIterations = 200
)

// Outcome is the result of training or fine-tuning.
type Outcome struct {
	Weights    []float32
	Validation Score // of Weights
	Iterations int
	Improved   bool // Weights are not the ones that it started from
	Passed     bool // the validation check

	// Curve has the validation sample's mean square at each record of a full training.
	Curve []float64
}

func (d *descent) start(weights []float32) Outcome {
	score := d.Score(weights, d.problem, d.problem.Validation)
	return Outcome{Weights: weights, Validation: score, Passed: score.Distance <= d.settings.Tolerance}
}

// offer keeps weights if they validate better: passing the check counts first, then the mean square.
func (d *descent) offer(best *Outcome, weights []float32) Score {
	best.Iterations = d.iteration
	score := d.Score(weights, d.problem, d.problem.Validation)
	passed := score.Distance <= d.settings.Tolerance
	if passed && !best.Passed || passed == best.Passed && score.MeanSquare < best.Validation.MeanSquare {
		best.Weights, best.Validation, best.Passed, best.Improved = slices.Clone(weights), score, passed, true
	}
	return score
}

// FineTune goes on from prior weights for half of MaxFineTuneIterations, and for the rest if it then fails the
// validation check. It offers the mean of the weights on its way, which lets it take long steps on noisy targets.
func (n *Network) FineTune(prior []float32, problem *Problem, settings Settings) Outcome {
	const round = MaxFineTuneIterations / 2
	d := n.newDescent(prior, problem, settings)
	best, mean := d.start(prior), make([]float32, len(prior))
	for d.iteration == 0 || !best.Passed && d.iteration < MaxFineTuneIterations {
		clear(mean)
		for range round {
			d.step()
			n.Kernels.Axpby(mean, 1.0/round, d.weights, 1)
		}
		d.offer(&best, mean)
	}
	return best
}

// Train runs until a stopping event, and then until the validation check passes.
func (n *Network) Train(ctx context.Context, start []float32, problem *Problem, settings Settings) (Outcome, error) {
	d := n.newDescent(start, problem, settings)
	best, stopped := d.start(start), false
	var training []float64
	for d.iteration < settings.MaxIterations && (!stopped || !best.Passed) {
		if err := ctx.Err(); err != nil {
			return Outcome{}, err
		}
		for range RecordEvery {
			d.step()
		}
		score := d.offer(&best, d.weights)
		best.Curve = append(best.Curve, score.MeanSquare)
		if !stopped {
			training = append(training, d.Score(d.weights, problem, problem.Training).MeanSquare)
			stopped = hasLevelled(trend(training)) || hasTurnedUp(trend(best.Curve))
		}
	}
	return best, nil
}
