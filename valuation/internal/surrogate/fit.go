package surrogate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/network"
)

// Fit is the linear part of some measures' changes, and what it leaves.
type Fit struct {
	frame        *Frame
	coefficients [][]float64 // by measure
	residuals    [][]float32 // by measure, then slot
	values       [][]float32 // the representatives' residuals, as rows for the network
}

// Fit takes a row of changes per unit of size for each slot.
func (f *Frame) Fit(changes []float32) *Fit {
	fit, measures := &Fit{frame: f}, len(changes)/len(f.Contracts)
	column := make([]float64, len(f.Contracts))
	for m := range measures {
		for slot := range column {
			column[slot] = float64(changes[slot*measures+m])
		}
		coefficients := make([]float64, f.Numeric+1)
		for i := range coefficients {
			coefficients[i] = floats.Dot(f.solver.RawRowView(i), column[f.training.start:f.training.end])
		}
		residuals, values := make([]float32, len(column)), make([]float32, f.Network.Width)
		for slot, change := range column {
			residuals[slot] = float32(change - floats.Dot(coefficients, f.design.RawRowView(slot)))
		}
		copy(values, residuals[:f.training.start])
		fit.coefficients = append(fit.coefficients, coefficients)
		fit.residuals, fit.values = append(fit.residuals, residuals), append(fit.values, values)
	}
	return fit
}

// Target is a measure for the network to learn.
type Target struct {
	Measure int
	Level   float64 // the figure per unit of size, against which errors count
}

var (
	initialSharpness float32 = 1
	trainingRate     float32 = 0.5
	fineTuneRate     float32 = 0.5
	maxMomentum      float32 = 0.95
	maxGradient      float32 = 1
	maxIterations            = 6000
)

// ValidationTolerance is the papers' bound on the relative error of the validation sample's mean.
const ValidationTolerance = 0.005

func settings(rate float32, seed uint64) network.Settings {
	return network.Settings{
		LearningRate: rate, MaxMomentum: maxMomentum, BatchSize: 20, MaxGradient: maxGradient,
		Tolerance: ValidationTolerance, MaxIterations: maxIterations, Seed: seed,
	}
}

// Train learns the targets from scratch.
func (fit *Fit) Train(ctx context.Context, targets []Target, seed uint64) (network.Outcome, error) {
	net := fit.frame.Network
	start, problem := net.NewWeights(initialSharpness), fit.problem(targets)
	if problem == nil {
		return network.Outcome{Weights: start, Passed: true}, nil
	}
	return net.Train(ctx, start, problem, settings(trainingRate, seed))
}

// FineTune learns the targets from prior weights.
func (fit *Fit) FineTune(prior []float32, targets []Target, seed uint64) network.Outcome {
	problem := fit.problem(targets)
	if problem == nil {
		return network.Outcome{Weights: prior, Passed: true}
	}
	return fit.frame.Network.FineTune(prior, problem, settings(fineTuneRate, seed))
}

// problem scales the residuals so that their squares, each relative to its
// level, have a mean of one in all: one learning rate then suits any move.
// It returns nil when the linear fit has left nothing to learn.
func (fit *Fit) problem(targets []Target) *network.Problem {
	const negligible = 1e-9
	f, meanSquare := fit.frame, 0.0
	for _, target := range targets {
		for _, residual := range fit.residuals[target.Measure][f.training.start:f.training.end] {
			relative := float64(residual) / target.Level
			meanSquare += relative * relative / float64(f.training.count())
		}
	}
	spread := math.Sqrt(meanSquare)
	if spread < negligible {
		return nil
	}

	problem, scaled := &network.Problem{}, make([]float32, f.validation.end*len(targets))
	for t, target := range targets {
		scale, values := float32(1/(spread*target.Level)), make([]float32, f.Network.Width)
		f.Network.Kernels.Axpby(values, scale, fit.values[target.Measure], 0)
		problem.Values, problem.Levels = append(problem.Values, values), append(problem.Levels, 1/spread)
		for slot, residual := range fit.residuals[target.Measure][:f.validation.end] {
			scaled[slot*len(targets)+t] = scale * residual
		}
	}
	examples := func(s span) []network.Example {
		list := make([]network.Example, 0, s.count())
		for slot := s.start; slot < s.end; slot++ {
			list = append(list, network.Example{Features: f.features(f.Contracts[slot]), Targets: scaled[slot*len(targets):][:len(targets)]})
		}
		return list
	}
	problem.Training, problem.Validation = examples(f.training), examples(f.validation)
	return problem
}
