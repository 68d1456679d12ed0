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

// advance runs up to the next record, and keeps the weights there if they
// validate better: passing the check counts first, then the mean square.
func (d *descent) advance(best *Outcome) (score Score, better bool) {
	for range RecordEvery {
		d.step()
	}
	best.Iterations = d.iteration
	score = d.Score(d.weights, d.problem, d.problem.Validation)
	passed := score.Distance <= d.settings.Tolerance
	better = passed && !best.Passed || passed == best.Passed && score.MeanSquare < best.Validation.MeanSquare
	if better {
		best.Weights, best.Validation, best.Passed, best.Improved = slices.Clone(d.weights), score, passed, true
	}
	return score, better
}

// FineTune goes on from prior weights while that helps, or while they fail the
// validation check, for at most MaxFineTuneIterations.
func (n *Network) FineTune(prior []float32, problem *Problem, settings Settings) Outcome {
	d := n.newDescent(prior, problem, settings)
	best := d.start(prior)
	for d.iteration < MaxFineTuneIterations {
		if _, better := d.advance(&best); !better && best.Passed {
			break
		}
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
		score, _ := d.advance(&best)
		best.Curve = append(best.Curve, score.MeanSquare)
		if !stopped {
			training = append(training, d.Score(d.weights, problem, problem.Training).MeanSquare)
			stopped = hasLevelled(trend(training)) || hasTurnedUp(trend(best.Curve))
		}
	}
	return best, nil
}
