package surrogate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/network"
)

// Fit is the linear part of some measures' changes, and what it leaves.
type Fit struct {
	// Reliance has, for each measure, the share of the anchor's own error that stays in the total.
	Reliance []float64

	frame        *Frame
	coefficients [][]float64 // by measure
	residuals    [][]float32 // by measure, then slot
	values       [][]float32 // the representatives' residuals, as rows for the network
}

// Fit takes a row of changes per unit of exposure for each slot.
//
// controls, if not nil, has the same shape. It holds how far the valuation that
// each change starts from lies above the anchor's: pure noise, which averages
// zero. The further the market moves, the less of it cancels within the change,
// and the fit takes out what it can.
func (f *Frame) Fit(changes, controls []float32) *Fit {
	fit, measures := &Fit{frame: f}, len(changes)/len(f.Contracts)
	for m := range measures {
		coefficients, residuals := f.regress(changes[m:], measures)
		reliance := 1.0
		if controls != nil {
			noiseCoefficients, noise := f.regress(controls[m:], measures)
			training := noise[f.training.start:f.training.end]
			if power := floats.Dot(training, training); power > 0 {
				slope := min(max(floats.Dot(training, residuals[f.training.start:f.training.end])/power, -1), 0)
				floats.AddScaled(coefficients, -slope, noiseCoefficients)
				floats.AddScaled(residuals, -slope, noise)
				reliance += slope
			}
		}
		narrow, values := make([]float32, len(residuals)), make([]float32, f.Network.Width)
		for slot, residual := range residuals {
			narrow[slot] = float32(residual)
		}
		copy(values, narrow[:f.training.start])
		fit.coefficients, fit.Reliance = append(fit.coefficients, coefficients), append(fit.Reliance, reliance)
		fit.residuals, fit.values = append(fit.residuals, narrow), append(fit.values, values)
	}
	return fit
}

// regress fits one column of a table with a row for each slot.
func (f *Frame) regress(table []float32, stride int) (coefficients, residuals []float64) {
	coefficients, residuals = make([]float64, f.terms()), make([]float64, len(f.Contracts))
	for slot := range residuals {
		residuals[slot] = float64(table[slot*stride])
	}
	for i := range coefficients {
		coefficients[i] = floats.Dot(f.solver.RawRowView(i), residuals[f.training.start:f.training.end])
	}
	for i, coefficient := range coefficients {
		floats.AddScaled(residuals, -coefficient, f.design.RawRowView(i))
	}
	return coefficients, residuals
}

// Target is a measure for the network to learn.
type Target struct {
	Measure int
	Level   float64 // the figure per unit of exposure, against which errors count
}

// initialSharpness starts the network as a kernel smoother, far better than the papers' zero weights.
const initialSharpness = 1

// settings has the papers' batch size and tolerance. The rest suits residuals that are scaled to one.
func (f *Frame) settings(seed uint64) network.Settings {
	return network.Settings{
		LearningRate: 1, MaxMomentum: 0.95, BatchSize: 20, MaxGradient: 1,
		Tolerance: 0.005, MaxIterations: 6000 * f.training.count() / trainingCount, Seed: seed,
	}
}

// Train learns the targets from scratch.
func (fit *Fit) Train(ctx context.Context, targets []Target, seed uint64) (network.Outcome, error) {
	net := fit.frame.Network
	start, problem := net.NewWeights(initialSharpness), fit.problem(targets)
	if problem == nil {
		return network.Outcome{Weights: start, Passed: true}, nil
	}
	return net.Train(ctx, start, problem, fit.frame.settings(seed))
}

// FineTune learns the targets from prior weights.
func (fit *Fit) FineTune(prior []float32, targets []Target, seed uint64) network.Outcome {
	problem := fit.problem(targets)
	if problem == nil {
		return network.Outcome{Weights: prior, Passed: true}
	}
	return fit.frame.Network.FineTune(prior, problem, fit.frame.settings(seed))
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
			list = append(list, network.Example{Features: f.featuresAt(slot), Targets: scaled[slot*len(targets):][:len(targets)]})
		}
		return list
	}
	problem.Training, problem.Validation = examples(f.training), examples(f.validation)
	return problem
}
