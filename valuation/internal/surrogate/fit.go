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
		narrow := make([]float32, len(residuals))
		for slot, residual := range residuals {
			narrow[slot] = float32(residual)
		}
		fit.coefficients, fit.Reliance = append(fit.coefficients, coefficients), append(fit.Reliance, reliance)
		fit.residuals = append(fit.residuals, narrow)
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

// fineTuningRate is higher than training's, since fine-tuning averages its weights.
const fineTuningRate = 4

// Train learns the targets from scratch. With no weights to learn them by, the representatives' values are their own.
func (fit *Fit) Train(ctx context.Context, targets []Target, seed uint64) (network.Outcome, error) {
	f, residuals := fit.frame, fit.residualsOf(targets)
	start, problem := f.Network.NewWeights(initialSharpness), f.problem(targets, residuals, f.ownValues(residuals))
	if problem == nil {
		return network.Outcome{Weights: start, Passed: true}, nil
	}
	return f.Network.Train(ctx, start, problem, f.settings(seed))
}

// FineTune learns the targets from prior weights.
func (fit *Fit) FineTune(prior []float32, targets []Target, seed uint64) network.Outcome {
	f, residuals := fit.frame, fit.residualsOf(targets)
	problem := f.problem(targets, residuals, f.newModel(prior, f.training.end).learnValues(residuals))
	if problem == nil {
		return network.Outcome{Weights: prior, Passed: true}
	}
	settings := f.settings(seed)
	settings.LearningRate = fineTuningRate
	return f.Network.FineTune(prior, problem, settings)
}

func (fit *Fit) residualsOf(targets []Target) (residuals [][]float32) {
	for _, target := range targets {
		residuals = append(residuals, fit.residuals[target.Measure])
	}
	return residuals
}

// problem scales the targets' residuals alike, to squares with a mean of one in all. One learning
// rate then suits any move, and the deltas' noise does not drown what the liability has to teach.
// It returns nil when the linear fit has left nothing to learn.
func (f *Frame) problem(targets []Target, residuals, values [][]float32) *network.Problem {
	const (
		negligible = 1e-9
		leastShare = 0.01 // of the largest spread, so that rounding is not taken for something to learn
	)
	spreads := make([]float64, len(targets)) // relative to the levels
	for t, target := range targets {
		for _, residual := range residuals[t][f.training.start:f.training.end] {
			spreads[t] += float64(residual) * float64(residual)
		}
		spreads[t] = math.Sqrt(spreads[t]*float64(len(targets))/float64(f.training.count())) / target.Level
	}
	largest := floats.Max(spreads)
	if largest < negligible {
		return nil
	}

	problem, scaled := &network.Problem{}, make([]float32, f.validation.end*len(targets))
	for t, target := range targets {
		spread := max(spreads[t], leastShare*largest)
		scale, row := float32(1/(spread*target.Level)), make([]float32, f.Network.Width)
		f.Network.Kernels.Axpby(row, scale, values[t], 0)
		problem.Values, problem.Levels = append(problem.Values, row), append(problem.Levels, 1/spread)
		for slot, residual := range residuals[t][:f.validation.end] {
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
