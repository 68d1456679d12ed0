package network

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Example is a contract's features with its true value in each measure.
type Example struct {
	Features, Targets []float32
}

// Problem is what to learn.
type Problem struct {
	Values               [][]float32 // the representatives' own: a row for each measure
	Training, Validation []Example

	// Levels has, for each measure, the amount against which the validation
	// sample's mean error is judged.
	Levels []float64
}

// Settings tune the descent.
type Settings struct {
	LearningRate float32
	MaxMomentum  float32
	BatchSize    int

	// MaxGradient, if set, caps the length of a batch's gradient, so that one
	// outlier cannot throw the weights away.
	MaxGradient float32

	// Tolerance is the relative error of the validation mean that passes the check.
	Tolerance     float64
	MaxIterations int
	Seed          uint64
}

// Momentum is the papers' schedule, 1 − 2^(−1 − log2(⌊t/50⌋ + 1)), up to a limit.
func Momentum(iteration int, limit float32) float32 {
	return min(1-0.5/float32(iteration/50+1), limit)
}

// descent is the state of one run of Nesterov's method.
type descent struct {
	*Network
	problem  *Problem
	settings Settings
	random   *rand.Rand

	iteration                          int
	weights, velocity, ahead, gradient []float32
	pull                               []float32
	evaluator                          *Evaluator // under ahead
}

func (n *Network) newDescent(start []float32, problem *Problem, settings Settings) *descent {
	d := &descent{
		Network: n, problem: problem, settings: settings, random: rand.New(rand.NewPCG(settings.Seed, 0x9a6)),
		weights: slices.Clone(start), velocity: make([]float32, len(start)),
		ahead: slices.Clone(start), gradient: make([]float32, len(start)), pull: make([]float32, n.Width),
	}
	d.evaluator = n.Evaluator(d.ahead)
	return d
}

// step takes the gradient where momentum is about to carry the weights, and moves.
func (d *descent) step() {
	momentum := Momentum(d.iteration, d.settings.MaxMomentum)
	copy(d.ahead, d.weights)
	d.Kernels.Axpby(d.ahead, momentum, d.velocity, 1)
	clear(d.gradient)
	for range d.settings.BatchSize {
		d.addGradient(d.problem.Training[d.random.IntN(len(d.problem.Training))])
	}
	scale := 1 / float32(d.settings.BatchSize)
	if d.settings.MaxGradient > 0 {
		scale = min(scale, d.settings.MaxGradient/float32(math.Sqrt(float64(d.Kernels.Dot(d.gradient, d.gradient)))))
	}
	d.Kernels.Axpby(d.velocity, -d.settings.LearningRate*scale, d.gradient, momentum)
	d.Kernels.Axpby(d.weights, 1, d.velocity, 1)
	d.iteration++
}

// addGradient adds that of half the example's squared error, summed over the measures.
func (d *descent) addGradient(example Example) {
	outputs, meanPull := d.evaluator.Outputs(example.Features), float32(0)
	clear(d.pull)
	for m, values := range d.problem.Values {
		predicted := d.Kernels.Dot(outputs, values)
		miss := predicted - example.Targets[m]
		d.Kernels.Axpby(d.pull, miss, values, 1)
		meanPull += miss * predicted
	}
	d.Kernels.Backward(d.gradient, &d.evaluator.input, outputs, d.pull, meanPull)
}

// Score is how well some weights do on a sample.
type Score struct {
	MeanSquare float64 // of the errors, summed over the measures
	Distance   float64 // the largest relative error of a measure's mean
}

// Score runs weights over examples of a problem.
func (n *Network) Score(weights []float32, problem *Problem, examples []Example) Score {
	var score Score
	evaluator, sums, count := n.Evaluator(weights), make([]float64, len(problem.Values)), float64(len(examples))
	for _, example := range examples {
		outputs := evaluator.Outputs(example.Features)
		for m, values := range problem.Values {
			miss := float64(n.Kernels.Dot(outputs, values) - example.Targets[m])
			sums[m] += miss
			score.MeanSquare += miss * miss / count
		}
	}
	for m, sum := range sums {
		score.Distance = max(score.Distance, math.Abs(sum/count/problem.Levels[m]))
	}
	return score
}
