package regresslater

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

const basketInputs = 7

func basket(count int, seed uint64) Samples {
	s := Samples{Inputs: normals(count, basketInputs, seed)}
	for _, x := range s.Inputs {
		s.Values = append(s.Values, 5+max(floats.Sum(x), 0)+x[0]*x[6]*x[6]/2)
	}
	return s
}

func TestConditionalValuesMatchSimulation(t *testing.T) {
	fresh, inner := basket(500, 2), normals(20_000, basketInputs, 3)
	for name, fit := range fitters {
		proxy, err := fit(t.Context(), basket(1500, 1), Training{Kernels: kernel.Available()[0], Iterations: 80})
		if err != nil {
			t.Fatal(err)
		}
		if r2 := fresh.R2(proxy); !(r2 > 0.9 && r2 < 1) {
			t.Errorf("%s: R² is %g", name, r2)
		}
		history, terminal, values := []float64{1.5, -1, 2, 0.5, -2, 1}, proxy.Given(basketInputs), make([]float64, len(inner))
		for _, known := range []int{0, 1, 3, 6} {
			for i, path := range inner {
				values[i] = terminal(slices.Concat(history[:known], path[known:]))
			}
			want, deviation := stat.MeanStdDev(values, nil)
			if got, noise := proxy.Given(known)(history), stat.StdErr(deviation, float64(len(values))); !(math.Abs(got-want) < 4*noise) {
				t.Errorf("%s given %d inputs: %g, but simulation gives %g ± %g", name, known, got, want, noise)
			}
		}
	}
}

func TestGradientsMatchDifferences(t *testing.T) {
	s, kernels := basket(100, 1), kernel.Available()[0]
	values, _, _ := s.standardised()
	check := func(name string, at []float64, loss func(gradient, x []float64) float64) {
		got, unused := make([]float64, len(at)), make([]float64, len(at))
		loss(got, at)
		want := fd.Gradient(nil, func(x []float64) float64 { return loss(unused, x) }, at, &fd.Settings{Formula: fd.Central, Step: 1e-3})
		if share := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(share < 0.01) {
			t.Errorf("%s: the gradient is off by %g of its length", name, share)
		}
	}
	check("network", randomNetwork(steepest(s.Inputs, values), 0).parameters, newNetworkLoss(kernels, s.Inputs, values).evaluate)
	check("polynomial", principalDirections(s.Inputs, values).RawMatrix().Data, newBasis(kernels, s.Inputs, values, Directions).loss)
}

func TestFitsStopWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for name, fit := range fitters {
		if _, err := fit(ctx, basket(500, 1), Training{Kernels: kernel.Available()[0], Iterations: 80}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
