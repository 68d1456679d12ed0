package learning

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/intraval/intraval/valuation/internal/challenger"
)

// perceptron is a network of logistic hidden units and linear outputs, fitted by a quasi-Newton method.
type perceptron struct {
	hidden        int
	decay         float64 // times the squared weights, is added to the sum of squared errors
	maxIterations int
	scalesByRange bool // and not by standard deviation
	validates     bool // holds out a tenth of a large sample, and keeps the weights that fit it best
}

func (p perceptron) learn(ctx context.Context, t *task) (*challenger.Answer, error) {
	const minRowsToValidate, initialWeight = 500, 0.7
	d := newDesign(t.features)
	x := d.of(t.features)
	y, scale := t.scaledTargets(p.scalesByRange)
	rows, outputs := y.Dims()
	batchOf := func(from, to int) *batch {
		return &batch{
			x: x.Slice(from, to, 0, d.width()).(*mat.Dense), y: y.Slice(from, to, 0, outputs).(*mat.Dense),
			rowWeights: t.weights[from:to], hidden: p.hidden,
		}
	}
	training, watched, watchedName := batchOf(0, rows), batchOf(0, rows), "the sample itself, which is too small to divide"
	if p.validates && rows >= minRowsToValidate {
		training, watched, watchedName = batchOf(rows/10, rows), batchOf(0, rows/10), "a tenth of the sample that was held out"
	}
	start, random := make([]float64, d.width()*p.hidden+(p.hidden+1)*outputs), rand.New(rand.NewPCG(t.seed, weightStream))
	for i := range d.width() * p.hidden {
		start[i] = initialWeight * (2*random.Float64() - 1)
	}
	for i := d.width() * p.hidden; i < len(start); i++ {
		start[i] = initialWeight * (2*random.Float64() - 1) / float64(p.hidden)
	}
	w := &watcher{batch: watched, least: math.Inf(1), best: start}
	if err := p.train(ctx, training, start, w); err != nil {
		return nil, err
	}
	predictions := t.newPredictions()
	if err := t.predict(ctx, predictions, func(queries, predictions *mat.Dense) {
		b := &batch{x: d.of(queries), hidden: p.hidden}
		b.forward(w.best)
		predictions.Copy(&b.outputs)
	}); err != nil {
		return nil, err
	}
	return &challenger.Answer{Contracts: scale.undo(predictions), TrainingCurve: w.curve, Notes: []string{
		fmt.Sprintf("One network for all measures and markets, with %d hidden units and a weight decay of %g. The thesis has 6 units for one output.", p.hidden, p.decay),
		fmt.Sprintf("The training curve is the mean squared error of the standardised values, on %s. Of %d iterations, the best one's weights were kept.", watchedName, len(w.losses)),
	}}, nil
}

// train stops at the limit of iterations, as the thesis does. That counts as
// converged unless the last tenth of them still explained 1% of the variance.
func (p perceptron) train(ctx context.Context, b *batch, start []float64, w *watcher) error {
	const maxLateGain, flatGradient, maxDenseWeights = 0.01, 1e-4, 300
	decay := p.decay / b.count()
	var at []float64
	var meanSquare float64
	visit := func(weights []float64) {
		if !slices.Equal(at, weights) {
			at, meanSquare = append(at[:0], weights...), b.meanSquare(weights)
		}
	}
	problem := optimize.Problem{
		Func: func(weights []float64) float64 {
			visit(weights)
			return meanSquare + decay*floats.Dot(weights, weights)
		},
		Grad: func(gradient, weights []float64) {
			visit(weights)
			b.backward(gradient, weights)
			floats.AddScaled(gradient, 2*decay, weights)
		},
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, ctx.Err() },
	}
	var method optimize.Method = &optimize.LBFGS{Store: 40}
	if len(start) <= maxDenseWeights {
		method = &optimize.BFGS{}
	}
	result, err := optimize.Minimize(problem, start, &optimize.Settings{
		MajorIterations: p.maxIterations, Recorder: w, Converger: &optimize.FunctionConverge{Absolute: 1e-9, Iterations: 20},
	}, method)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	// A line search also fails at the minimum, where rounding hides any further gain.
	case err != nil && (result == nil || result.Gradient == nil || !(floats.Norm(result.Gradient, math.Inf(1)) < flatGradient)):
		return fmt.Errorf("%w: %w", challenger.ErrNotConverged, err)
	case result.Status == optimize.IterationLimit && w.losses[len(w.losses)*9/10]-result.F > maxLateGain:
		return fmt.Errorf("%w: the error was still falling fast after %d iterations", challenger.ErrNotConverged, p.maxIterations)
	}
	return nil
}

// watcher follows the optimiser, and keeps the weights that do best on its batch.
type watcher struct {
	batch  *batch
	losses []float64 // the optimiser's own, by iteration
	curve  []challenger.Point
	least  float64
	best   []float64
}

func (w *watcher) Init() error { return nil }

func (w *watcher) Record(at *optimize.Location, operation optimize.Operation, _ *optimize.Stats) error {
	const iterationsPerPoint = 5
	if operation == optimize.MajorIteration {
		w.losses = append(w.losses, at.F)
	}
	if operation == optimize.PostIteration || operation == optimize.MajorIteration && len(w.losses)%iterationsPerPoint == 1 {
		miss := w.batch.meanSquare(at.X)
		w.curve = append(w.curve, challenger.Point{X: float64(len(w.losses)), Y: miss})
		if miss < w.least {
			w.least, w.best = miss, slices.Clone(at.X)
		}
	}
	return nil
}

// batch is some rows, with the network's last pass over them.
type batch struct {
	x, y       *mat.Dense
	rowWeights []float64
	hidden     int

	activations, outputs, outputSlopes, hiddenSlopes mat.Dense
}

// count is what the sum of squared errors is divided by.
func (b *batch) count() float64 { return floats.Sum(b.rowWeights) * float64(b.y.RawMatrix().Cols) }

// layers views a vector as the two layers and the outputs' biases. The hidden biases multiply the design's one.
func (b *batch) layers(weights []float64) (first, second *mat.Dense, biases []float64) {
	inputs := b.x.RawMatrix().Cols
	rest := weights[inputs*b.hidden:]
	outputs := len(rest) / (b.hidden + 1)
	return mat.NewDense(inputs, b.hidden, weights[:inputs*b.hidden]), mat.NewDense(b.hidden, outputs, rest[outputs:]), rest[:outputs]
}

func (b *batch) forward(weights []float64) {
	first, second, biases := b.layers(weights)
	b.activations.Mul(b.x, first)
	units := b.activations.RawMatrix().Data
	for i, sum := range units {
		// The logistic function less a half is the same model, and far better conditioned.
		units[i] = 1/(1+math.Exp(-sum)) - 0.5
	}
	b.outputs.Mul(&b.activations, second)
	for i := range b.x.RawMatrix().Rows {
		floats.Add(b.outputs.RawRowView(i), biases)
	}
}

// meanSquare returns the weighted error, and prepares backward.
func (b *batch) meanSquare(weights []float64) float64 {
	b.forward(weights)
	b.outputSlopes.Sub(&b.outputs, b.y)
	sum, count := 0.0, b.count()
	for i, weight := range b.rowWeights {
		misses := b.outputSlopes.RawRowView(i)
		sum += weight * floats.Dot(misses, misses)
		floats.Scale(2*weight/count, misses)
	}
	return sum / count
}

// backward sets the gradient of the last meanSquare.
func (b *batch) backward(gradient, weights []float64) {
	_, second, _ := b.layers(weights)
	firstSlopes, secondSlopes, biasSlopes := b.layers(gradient)
	clear(biasSlopes)
	for i := range b.rowWeights {
		floats.Add(biasSlopes, b.outputSlopes.RawRowView(i))
	}
	secondSlopes.Mul(b.activations.T(), &b.outputSlopes)
	b.hiddenSlopes.Mul(&b.outputSlopes, second.T())
	slopes := b.hiddenSlopes.RawMatrix().Data
	for i, unit := range b.activations.RawMatrix().Data {
		slopes[i] *= 0.25 - unit*unit
	}
	firstSlopes.Mul(b.x.T(), &b.hiddenSlopes)
}
