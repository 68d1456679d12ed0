package learning

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/internal/dev/booktest"
	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

var methods = map[string]challenger.Method{"glm": GLM, "tree": Tree, "bagging": Bagging, "random-forest": RandomForest, "mlp": MLP}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func generate(t testing.TB, kind string, contracts int) *model.Book {
	return booktest.Generate(t, kind, contracts, 1)
}

func solve(t testing.TB, book *model.Book, paths int, move scenario.Move) (*challenger.Problem, *challenger.Reference) {
	p := &challenger.Problem{
		Simulator: montecarlo.New(book, must(kernel.Select(""))(t)), Budget: 40, Paths: paths, Workers: 2, Meter: &challenger.Meter{},
	}
	reference := must(p.Solve(t.Context(), []scenario.Market{scenario.NewMarket(book, nil).After(move)}, paths, func(int) {}))(t)
	p.Meter = &challenger.Meter{}
	return p, reference
}

// known returns a task on three products and two numbers from zero to one, with the right answers to its queries.
func known(rows int, f func(product int, u, v float64) []float64) (*task, *mat.Dense) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(rows int) (features, targets *mat.Dense) {
		var x, y []float64
		for i := range rows {
			// A grid leaves no query between a step and the cut that finds it.
			u, v := float64(random.IntN(11))/10, float64(random.IntN(11))/10
			x, y = append(x, float64(i%3), u, v), append(y, f(i%3, u, v)...)
		}
		return mat.NewDense(rows, 3, x), mat.NewDense(rows, len(y)/rows, y)
	}
	t := &task{weights: slices.Repeat([]float64{1}, rows), workers: 2}
	t.features, t.targets = draw(rows)
	queries, want := draw(100)
	t.queries = queries
	return t, want
}

func exponentials(product int, u, v float64) []float64 {
	y := math.Exp(0.5*float64(product) + u - 2*v)
	return []float64{y, -y, 0}
}

// steps sets apart the middle product, which no one cut in their numbers does.
func steps(product int, u, v float64) []float64 {
	return []float64{float64(product%2) + 2*math.Floor(u+0.45), -100 * math.Floor(v+0.45)}
}

func logistics(product int, u, v float64) []float64 {
	unit := 1 / (1 + math.Exp(4*u-3*v-float64(product%2)))
	return []float64{2*unit - 1, 1 / (1 + math.Exp(2-4*v))}
}

func TestLearnersRecoverFunctionsOfTheirOwnKind(t *testing.T) {
	for name, c := range map[string]struct {
		learner
		f       func(int, float64, float64) []float64
		maxRMSE float64 // as a share of the root mean square
	}{
		"glm":           {logLinear{maxIterations: 50}, exponentials, 1e-4},
		"tree":          {prunedTree{[]float64{0, 1e-3, 0.9}}, steps, 1e-12},
		"bagging":       {forest{30, 1}, steps, 1e-12},
		"random-forest": {forest{30, randomForest.featureShare}, steps, 0.05},
		"mlp":           {perceptron{hidden: 4, decay: 1e-5, maxIterations: 300, validates: true}, logistics, 0.01},
	} {
		task, want := known(500, c.f)
		got := must(c.learn(t.Context(), task))(t).Contracts
		for j := range want.RawMatrix().Cols {
			column := mat.Col(nil, j, want)
			if miss := floats.Distance(mat.Col(nil, j, got), column, 2); !(miss <= c.maxRMSE*floats.Norm(column, 2)) {
				t.Errorf("%s misses target %d by %.3g of its size, want at most %g", name, j, miss/floats.Norm(column, 2), c.maxRMSE)
			}
		}
	}
}

func TestGLMFollowsValuesOfBothSigns(t *testing.T) {
	task, want := known(60, func(product int, _, _ float64) []float64 { return []float64{[]float64{-1, 0, 3}[product]} })
	if got := must(logLinear{maxIterations: 200}.learn(t.Context(), task))(t).Contracts; !mat.EqualApprox(got, want, 0.01) {
		t.Errorf("got %v, want -1, 0 and 3", got.RawMatrix().Data[:3])
	}
}

func TestBalancedGLMKeepsTheTotalOfWhatItCannotFit(t *testing.T) {
	task, _ := known(90, func(_ int, u, v float64) []float64 { return []float64{max(u-v, 0)} })
	task.queries = task.features
	got := mat.Sum(must(logLinear{maxIterations: 200, balances: true}.learn(t.Context(), task))(t).Contracts)
	if want := mat.Sum(task.targets); !(math.Abs(got-want) < 1e-9) {
		t.Errorf("got a total of %g, want %g", got, want)
	}
}

func TestCrossValidationPrunesNoiseAway(t *testing.T) {
	noise := rand.New(rand.NewPCG(3, 4))
	task, _ := known(300, func(_ int, u, _ float64) []float64 { return []float64{5*math.Floor(u+0.45) + noise.NormFloat64()} })
	got := must(prunedTree{[]float64{0, 0.01, 0.99}}.learn(t.Context(), task))(t).Contracts.RawMatrix().Data
	if leaves := slices.Compact(slices.Sorted(slices.Values(got))); len(leaves) != 2 {
		t.Errorf("one step in noise gave the leaves %.2f, want two", leaves)
	}
}

func TestNetworkGradientMatchesDifferences(t *testing.T) {
	task, _ := known(6, logistics)
	b := &batch{x: task.features, y: task.targets, rowWeights: []float64{1, 2, 3, 1, 2, 3}, hidden: 2}
	weights := floats.Span(make([]float64, 3*2+3*2), -1, 1.5)
	want, got := fd.Gradient(nil, b.meanSquare, weights, &fd.Settings{Formula: fd.Central}), make([]float64, len(weights))
	b.meanSquare(weights)
	if b.backward(got, weights); !floats.EqualApprox(got, want, 1e-7) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTooFewIterationsAreReported(t *testing.T) {
	for _, l := range []learner{logLinear{maxIterations: 2}, perceptron{hidden: 4, maxIterations: 3}} {
		task, _ := known(100, exponentials)
		if _, err := l.learn(t.Context(), task); !errors.Is(err, challenger.ErrNotConverged) {
			t.Errorf("%T: got %v, want %v", l, err, challenger.ErrNotConverged)
		}
	}
}

func TestLearnersStopWithTheContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, m := range thesisModels {
		task, _ := known(100, exponentials)
		if _, err := m.learn(ctx, task); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v, want %v", m.name, err, context.Canceled)
		}
	}
}

func TestSampleStandsForEachProductsSize(t *testing.T) {
	for seed := range uint64(20) {
		random, count := rand.New(rand.NewPCG(seed, 9)), 20+30*int(seed)
		sizes, kinds := make([]float64, 500), make([]float64, 500)
		var excess [3]float64
		for i := range sizes {
			sizes[i], kinds[i] = math.Exp(2*random.NormFloat64()), float64(i%3)
			excess[i%3] -= sizes[i]
		}
		sample, weights := drawBySize(sizes, kinds, count, seed)
		if different := len(slices.Compact(slices.Sorted(slices.Values(sample)))); different != min(count, 500) || different != len(sample) {
			t.Fatalf("asked for %d of 500, got %d, of which %d differ", count, len(sample), different)
		}
		draw := floats.Sum(sizes) / float64(len(sample))
		for i, c := range sample {
			excess[c%3] += weights[i] * draw
		}
		if floats.Norm(excess[:], math.Inf(1)) > draw {
			t.Errorf("seed %d: the products' sizes are missed by %v, more than one draw's %g", seed, excess, draw)
		}
	}
}

func TestLikeContractsAreValuedAsSimulated(t *testing.T) {
	for name, counts := range map[string][]float64{"one": {1}, "scaled": {1, 2, 0, 7.5}, "matured": {0, 0}} {
		book := generate(t, "seasoned", 1)
		first := book.Contracts[0]
		book.Contracts = nil
		for _, count := range counts {
			c := first
			if c.Count = count; count == 0 {
				c.Count, c.TermYears = 1, 0
			}
			book.Contracts = append(book.Contracts, c)
		}
		p, _ := solve(t, book, 64, scenario.Move{})
		want := must(p.Simulate(t.Context(), book.Contracts))(t)
		for method, estimate := range methods {
			if got := must(estimate(t.Context(), p))(t).Contracts; !mat.EqualApprox(got, want, 1e-4) {
				t.Errorf("%s on %s: got %v, want %v", method, name, got.RawMatrix().Data, want.RawMatrix().Data)
			}
		}
	}
}

func TestAnswersKeepToTheBudgetOnAnyNumberOfWorkers(t *testing.T) {
	p, _ := solve(t, generate(t, "seasoned", 60), 64, scenario.Move{Index: -0.1})
	p.Budget = 20
	for name, estimate := range methods {
		var answers []*challenger.Answer
		for _, p.Workers = range []int{1, 3} {
			answers = append(answers, must(estimate(t.Context(), p))(t))
		}
		if !mat.Equal(answers[0].Contracts, answers[1].Contracts) {
			t.Errorf("%s differs between one worker and three", name)
		}
		if p.Meter.Contracts != p.Budget {
			t.Errorf("%s simulated %d contracts, want %d", name, p.Meter.Contracts, p.Budget)
		}
		if hasCurve := len(answers[0].TrainingCurve) > 1; hasCurve != (name == "mlp") {
			t.Errorf("%s has a training curve of %d points", name, len(answers[0].TrainingCurve))
		}
	}
}
