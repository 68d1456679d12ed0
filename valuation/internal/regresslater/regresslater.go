// Package regresslater fits a proxy to discounted cash flows, as a function of the independent
// standard normals behind a whole path. The proxy's mean over the normals still to come has a
// closed form, so one fit gives the value at every date, with no nested simulation.
package regresslater

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/kernel"
)

// Samples has a row of inputs, in the order in which they become known, for each value.
type Samples struct {
	Inputs [][]float64
	Values []float64
}

// Proxy is a fitted function of independent standard normals.
type Proxy interface {
	// Given returns the proxy's mean as a function of its first inputs. It ignores any after those.
	Given(known int) func(inputs []float64) float64
}

// Training says how to fit.
type Training struct {
	Kernels    *kernel.Set
	Seed       uint64
	Iterations int   // of L-BFGS, at most
	Start      Proxy // if set, an earlier fit of the same kind and inputs
}

// Fitter is FitNetwork, FitPolynomial or FitReducedPolynomial.
type Fitter func(context.Context, Samples, Training) (Proxy, error)

// ErrNoFit means that the least-squares problem has no finite solution.
var ErrNoFit = errors.New("the proxy could not be fitted")

// R2 returns the share of the values' variance that a proxy explains. Constant values count as explained.
func (s Samples) R2(p Proxy) float64 {
	_, _, deviation := s.standardised()
	if deviation == 0 {
		return 1
	}
	value, squares := p.Given(len(s.Inputs[0])), 0.0
	for i, inputs := range s.Inputs {
		miss := (value(inputs) - s.Values[i]) / deviation
		squares += miss * miss
	}
	return 1 - squares/float64(len(s.Values))
}

// Capital returns the quantile and the expected shortfall of equally likely losses, which it sorts.
func Capital(losses []float64) (quantile, shortfall float64) {
	slices.Sort(losses)
	tail := losses[int(capital.ShortfallConfidence*float64(len(losses))):]
	return stat.Quantile(capital.QuantileConfidence, stat.Empirical, losses, nil), stat.Mean(tail, nil)
}

type constant float64

func (c constant) Given(int) func([]float64) float64 {
	return func([]float64) float64 { return float64(c) }
}

// standardised gives a deviation of zero for values that differ only by rounding.
func (s Samples) standardised() (values []float64, mean, deviation float64) {
	const rounding = 1e-6
	mean, deviation = stat.MeanStdDev(s.Values, nil)
	if deviation <= rounding*math.Abs(mean) {
		return nil, mean, 0
	}
	for _, value := range s.Values {
		values = append(values, (value-mean)/deviation)
	}
	return values, mean, deviation
}

// steepest returns the unit direction in which centred values rise most.
func steepest(inputs [][]float64, values []float64) []float64 {
	direction := make([]float64, len(inputs[0]))
	for i, row := range inputs {
		floats.AddScaled(direction, values[i], row)
	}
	if length := floats.Norm(direction, 2); length > 0 {
		floats.Scale(1/length, direction)
	}
	return direction
}

// minimise runs L-BFGS on a loss that also sets its gradient.
func minimise(ctx context.Context, start []float64, iterations int, loss func(gradient, x []float64) float64) ([]float64, error) {
	var at []float64
	gradient, value := make([]float64, len(start)), 0.0
	evaluate := func(x []float64) float64 {
		if !slices.Equal(x, at) {
			at, value = append(at[:0], x...), loss(gradient, x)
		}
		return value
	}
	result, err := optimize.Minimize(optimize.Problem{
		Func:   evaluate,
		Grad:   func(dst, x []float64) { evaluate(x); copy(dst, gradient) },
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, ctx.Err() },
	}, start, &optimize.Settings{MajorIterations: iterations, FuncEvaluations: 2 * iterations}, &optimize.LBFGS{})
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	// A line search that fails has met a kink or float32's rounding, and the best point so far stands.
	if result == nil || !(result.F < math.Inf(1)) {
		return nil, errors.Join(ErrNoFit, err)
	}
	return result.X, nil
}

// leastSquares returns the coefficients of so many columns, each a whole number of rows long, that best give the values.
func leastSquares(kernels *kernel.Set, columns [][]float32, values []float64) ([]float64, error) {
	// Short stretches stay in the cache, and lose little to float32. The ridge outweighs what they do lose.
	const stretch, ridge = 8 * kernel.Lanes, 1e-6
	count, targets := len(columns), make([]float32, len(columns[0]))
	for i, value := range values {
		targets[i] = float32(value)
	}
	gram, moments := make([]float64, count*count), make([]float64, count)
	for from := 0; from < len(targets); from += stretch {
		to := min(from+stretch, len(targets))
		for i, column := range columns {
			moments[i] += float64(kernels.Dot(column[from:to], targets[from:to]))
			for j := i; j < count; j++ {
				gram[i*count+j] += float64(kernels.Dot(column[from:to], columns[j][from:to]))
			}
		}
	}
	for i := range count {
		gram[i*count+i] += ridge * (gram[i*count+i] + 1)
	}
	var cholesky mat.Cholesky
	var solution mat.VecDense
	if !cholesky.Factorize(mat.NewSymDense(count, gram)) || cholesky.SolveVecTo(&solution, mat.NewVecDense(count, moments)) != nil {
		return nil, ErrNoFit
	}
	return solution.RawVector().Data, nil
}

func newColumns(count, samples int) [][]float32 {
	columns := make([][]float32, count)
	for i := range columns {
		columns[i] = make([]float32, kernel.Pad(samples))
	}
	return columns
}
