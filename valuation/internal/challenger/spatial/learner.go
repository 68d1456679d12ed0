package spatial

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/network"
)

// The papers' settings, but for maxIterations, which they do not state. They average 4,000.
const (
	representativeCount = 300
	trainingCount       = 200
	validationCount     = 250

	liabilityLearningRate = 20
	deltaLearningRate     = 1
	trainingTolerance     = 0.005
	fineTuneTolerance     = 0.01
	maxIterations         = 10_000
)

// The papers use a network that runs out of iterations. divergedDistance is the miss
// of the validation mean beyond which a first training is of no use even so.
const divergedDistance = 0.25

// portfolios are the papers' three samples, one after another.
type portfolios struct {
	contracts                 []model.Contract
	representatives, training int
}

func newPortfolios(representatives, training, validation []model.Contract) portfolios {
	return portfolios{slices.Concat(representatives, training, validation), len(representatives), len(training)}
}

// learner is a network with its weights. A copy goes on from the same weights by itself.
type learner struct {
	portfolios
	p            *challenger.Problem
	network      *network.Network
	sample, book [][]float32 // features of the portfolios' contracts, and of the valued ones
	learningRate float32
	leastUnit    float64 // values are trained in units of this, or of the largest if that is more

	last   network.Outcome
	shares []float64 // each representative's in the whole book, or nil if not yet known for the last weights
	tally  tally
}

// tally counts how a learner's fits ended.
type tally struct {
	fits, retrained, missed int
	worstMiss               float64
}

func (t *tally) add(other tally) {
	t.fits, t.retrained, t.missed = t.fits+other.fits, t.retrained+other.retrained, t.missed+other.missed
	t.worstMiss = max(t.worstMiss, other.worstMiss)
}

func newLearner(p *challenger.Problem, samples portfolios, attributes []attribute, learningRate float32, leastUnit float64) learner {
	l, in := learner{portfolios: samples, p: p, learningRate: learningRate, leastUnit: leastUnit}, rangeSpace(p, attributes)
	for i := range samples.contracts {
		l.sample = append(l.sample, in.features(&samples.contracts[i]))
	}
	for _, place := range p.Valued {
		l.book = append(l.book, in.features(&p.Book.Contracts[place]))
	}
	l.network = network.New(p.Kernels, l.sample[:l.representatives], len(in.numeric))
	return l
}

func (l *learner) problem(values []float64) *network.Problem {
	const negligibleLevel = 1e-6
	unit := max(l.leastUnit, floats.Norm(values, math.Inf(1)), math.SmallestNonzeroFloat64)
	own, examples := make([]float32, l.network.Width), []network.Example{}
	for i, value := range values {
		if i < l.representatives {
			own[i] = float32(value / unit)
		} else {
			examples = append(examples, network.Example{Features: l.sample[i], Targets: []float32{float32(value / unit)}})
		}
	}
	validation := values[l.representatives+l.training:]
	level := challenger.Scale(stat.Mean(validation, nil)/unit, floats.Norm(validation, 1)/float64(len(validation))/unit, negligibleLevel)
	return &network.Problem{Values: [][]float32{own}, Training: examples[:l.training], Validation: examples[l.training:], Levels: []float64{level}}
}

// fit learns the portfolios' values: by fine-tuning if there are weights and that passes the check, and otherwise from zero.
func (l *learner) fit(ctx context.Context, values []float64) error {
	problem, isFirst := l.problem(values), l.last.Weights == nil
	settings := network.Settings{LearningRate: l.learningRate, MaxMomentum: 0.99, BatchSize: 20, Tolerance: fineTuneTolerance, MaxIterations: maxIterations}
	var outcome network.Outcome
	var err error
	if !isFirst {
		if outcome, err = l.network.FineTuneAsPublished(ctx, l.last.Weights, problem, settings); err != nil {
			return err
		}
	}
	if l.tally.fits++; !outcome.Passed {
		settings.Tolerance = trainingTolerance
		if outcome, err = l.network.TrainAsPublished(ctx, problem, settings); err != nil {
			return err
		}
		if distance := outcome.Validation.Distance; math.IsNaN(distance) || isFirst && distance > divergedDistance {
			return fmt.Errorf("%w: after %d iterations the network missed the validation sample's mean by %.1f%%", challenger.ErrNotConverged, outcome.Iterations, 100*distance)
		}
		if !isFirst {
			l.tally.retrained++
		}
		if !outcome.Passed {
			l.tally.add(tally{missed: 1, worstMiss: outcome.Validation.Distance})
		}
	}
	if l.last = outcome; outcome.Improved {
		l.shares = nil
	}
	return nil
}

// estimate tells visit of each valued contract's place and value, given the portfolios' values.
func (l *learner) estimate(values []float64, visit func(place int, value float64)) {
	own, evaluator := make([]float32, l.network.Width), l.network.Evaluator(l.last.Weights)
	for i, value := range values[:l.representatives] {
		own[i] = float32(value)
	}
	for i, place := range l.p.Valued {
		visit(int(place), l.p.Book.Contracts[place].Count*float64(l.p.Kernels.Dot(evaluator.Outputs(l.book[i]), own)))
	}
}

// total is the sum of what estimate gives. It passes over the book only when the weights have changed.
func (l *learner) total(values []float64) float64 {
	if l.shares == nil {
		l.shares = make([]float64, l.representatives)
		evaluator, partial := l.network.Evaluator(l.last.Weights), make([]float32, l.network.Width)
		for task := range taskCount(l.p) {
			clear(partial)
			for i, place := range placesOf(l.p, task) {
				l.p.Kernels.Axpby(partial, float32(l.p.Book.Contracts[place].Count), evaluator.Outputs(l.book[task*contractsPerTask+i]), 1)
			}
			for j := range l.shares {
				l.shares[j] += float64(partial[j])
			}
		}
	}
	return floats.Dot(l.shares, values[:l.representatives])
}
