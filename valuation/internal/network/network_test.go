package network

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

// toy is two smooth functions of two numbers and a category. twist bends the first.
func toy(kernels *kernel.Set, twist float64) (*Network, *Problem) {
	random := rand.New(rand.NewPCG(3, 4))
	draw := func(count int) (examples []Example) {
		for range count {
			x, y, category := random.NormFloat64(), random.NormFloat64(), float64(random.IntN(2))
			examples = append(examples, Example{
				Features: []float32{float32(x), float32(y), float32(category)},
				Targets:  []float32{float32(math.Sin(x+twist*y) + category), float32(math.Tanh(y))},
			})
		}
		return examples
	}
	problem := &Problem{Training: draw(400), Validation: draw(200), Levels: []float64{3, 3}}
	problem.Values = [][]float32{make([]float32, 128), make([]float32, 128)}
	var centres [][]float32
	for j, representative := range draw(100) {
		centres = append(centres, representative.Features)
		problem.Values[0][j], problem.Values[1][j] = representative.Targets[0], representative.Targets[1]
	}
	return New(kernels, centres, 2), problem
}

var toySettings = Settings{LearningRate: 1, MaxMomentum: 0.99, BatchSize: 20, Tolerance: 0.005, MaxIterations: 50_000}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	for _, kernels := range kernel.Available() {
		net, problem := toy(kernels, 0)
		weights, batch := net.NewWeights(2), problem.Training[:4]
		d := net.newDescent(weights, problem, toySettings)
		for _, example := range batch {
			d.addGradient(example)
		}
		loss := func(i int, shift float32) float64 {
			moved := slices.Clone(weights)
			moved[i] += shift
			return net.Score(moved, problem, batch).MeanSquare * float64(len(batch)) / 2
		}
		if largest := slices.Max(d.gradient); largest < 0.01 {
			t.Fatalf("the gradient is too small to test: %g", largest)
		}
		for i, got := range d.gradient {
			const step = 0.02
			want := (loss(i, step) - loss(i, -step)) / (2 * step)
			if near := math.Abs(float64(got)-want) <= 2e-5+0.002*math.Abs(want); !near {
				t.Fatalf("%s, weight %d: gradient %g, finite difference %g", kernels.Name, i, got, want)
			}
		}
	}
}

func TestMomentumFollowsThePapersFormula(t *testing.T) {
	for _, iteration := range []int{0, 49, 50, 149, 1000, 100_000} {
		want := min(1-math.Pow(2, -1-math.Log2(float64(iteration/50+1))), 0.99)
		if got := Momentum(iteration, 0.99); !(math.Abs(float64(got)-want) <= 1e-6) {
			t.Errorf("iteration %d: got %g, want %g", iteration, got, want)
		}
	}
}

func TestStoppingEvents(t *testing.T) {
	for name, c := range map[string]struct {
		curve              func(x float64) float64
		levelled, turnedUp bool
	}{
		"falling":  {func(x float64) float64 { return 100 - 2*x }, false, false},
		"u-shaped": {func(x float64) float64 { return 100 + (x-20)*(x-20) }, false, true},
		"flat":     {func(x float64) float64 { return 100 - x/1000 }, true, false},
	} {
		var records []float64
		for i := range 40 {
			records = append(records, c.curve(float64(i))+math.Pow(-1, float64(i)))
		}
		if levelled, turnedUp := hasLevelled(trend(records)), hasTurnedUp(trend(records)); levelled != c.levelled || turnedUp != c.turnedUp {
			t.Errorf("%s: levelled %v, turned up %v", name, levelled, turnedUp)
		}
	}
}

func TestTrainingStopsAndAWarmStartBeatsACold(t *testing.T) {
	net, problem := toy(kernel.Available()[0], 0)
	start := net.NewWeights(0)
	trained, err := net.Train(t.Context(), start, problem, toySettings)
	if err != nil {
		t.Fatal(err)
	}
	if before := net.Score(start, problem, problem.Validation); !trained.Passed ||
		trained.Iterations >= toySettings.MaxIterations || trained.Validation.MeanSquare > before.MeanSquare/20 {
		t.Errorf("after %d iterations %+v, from %+v", trained.Iterations, trained.Validation, before)
	}

	_, moved := toy(net.Kernels, 0.2)
	warm, cold := net.FineTune(trained.Weights, moved, toySettings), net.FineTune(start, moved, toySettings)
	if warm.Iterations > MaxFineTuneIterations || cold.Iterations > MaxFineTuneIterations ||
		warm.Validation.MeanSquare > cold.Validation.MeanSquare/5 {
		t.Errorf("warm %+v in %d iterations, cold %+v in %d", warm.Validation, warm.Iterations, cold.Validation, cold.Iterations)
	}
}
