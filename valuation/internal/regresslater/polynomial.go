package regresslater

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

// Directions is the number of linear combinations to which FitReducedPolynomial reduces the inputs.
const Directions = 5

// Terms returns the number of polynomials of degree three or less in so many variables.
func Terms(variables int) int { return (variables + 1) * (variables + 2) * (variables + 3) / 6 }

// CheckFullBasis says why FitPolynomial would refuse so many inputs and samples.
func CheckFullBasis(inputs, samples int) error {
	const mostTerms, samplesPerTerm = 2000, 4
	switch terms := Terms(inputs); {
	case terms > mostTerms:
		return fmt.Errorf("the full cubic basis in %d normals has %d terms, and the limit is %d", inputs, terms, mostTerms)
	case samples < samplesPerTerm*terms:
		return fmt.Errorf("the full cubic basis in %d normals has %d terms, which need at least %d samples", inputs, terms, samplesPerTerm*terms)
	}
	return nil
}

// term names three variables. Variable zero is the constant one, which gives the lower degrees.
type term struct{ i, j, k int }

func termsOf(variables int) (terms []term) {
	for i := range variables + 1 {
		for j := i; j <= variables; j++ {
			for k := j; k <= variables; k++ {
				terms = append(terms, term{i, j, k})
			}
		}
	}
	return terms
}

// covariances returns the three that a term's Wick product, y_i y_j y_k − c_jk y_i − c_ik y_j − c_ij y_k, needs.
// Under the identity that is a Hermite polynomial. Its mean over added normal noise is the same with c less the noise's covariance.
func (t term) covariances(c *mat.Dense) (jk, ik, ij float64) {
	return c.At(t.j, t.k), c.At(t.i, t.k), c.At(t.i, t.j)
}

// identity is the covariance of independent variables beside the constant.
func identity(variables int) *mat.Dense {
	c := mat.NewDense(variables+1, variables+1, nil)
	for i := 1; i <= variables; i++ {
		c.Set(i, i, 1)
	}
	return c
}

// polynomial is mean + deviation × a sum of Hermite polynomials in the inputs' projections on some directions.
type polynomial struct {
	directions      *mat.Dense // a row each
	coefficients    []float64
	mean, deviation float64
}

func (p *polynomial) Given(known int) func([]float64) float64 {
	variables, _ := p.directions.Dims()
	terms, c := termsOf(variables), identity(variables)
	for i := range variables {
		for j := range variables {
			c.Set(i+1, j+1, c.At(i+1, j+1)-floats.Dot(p.directions.RawRowView(i)[known:], p.directions.RawRowView(j)[known:]))
		}
	}
	linear := make([]float64, variables+1)
	for n, t := range terms {
		jk, ik, ij := t.covariances(c)
		linear[t.i] -= p.coefficients[n] * jk
		linear[t.j] -= p.coefficients[n] * ik
		linear[t.k] -= p.coefficients[n] * ij
	}
	return func(inputs []float64) float64 {
		y := append(make([]float64, 0, variables+1), 1)
		for i := range variables {
			y = append(y, floats.Dot(p.directions.RawRowView(i)[:known], inputs[:known]))
		}
		sum := floats.Dot(linear, y)
		for n, t := range terms {
			sum += p.coefficients[n] * y[t.i] * y[t.j] * y[t.k]
		}
		return p.mean + p.deviation*sum
	}
}

// FitPolynomial fits all Hermite polynomials of degree three or less.
func FitPolynomial(ctx context.Context, s Samples, t Training) (Proxy, error) {
	inputs := len(s.Inputs[0])
	if err := CheckFullBasis(inputs, len(s.Values)); err != nil {
		return nil, err
	}
	values, mean, deviation := s.standardised()
	if deviation == 0 {
		return constant(mean), nil
	}
	directions := mat.DenseCopyOf(identity(inputs).Slice(1, inputs+1, 1, inputs+1))
	coefficients, err := newBasis(t.Kernels, s.Inputs, values, inputs).solve(directions)
	return &polynomial{directions, coefficients, mean, deviation}, cmp.Or(err, ctx.Err())
}

// FitReducedPolynomial fits a cubic in a few directions, and the directions too. The cubics in them
// depend only on their span, so the search needs no constraint to keep them orthonormal.
func FitReducedPolynomial(ctx context.Context, s Samples, t Training) (Proxy, error) {
	inputs := len(s.Inputs[0])
	values, mean, deviation := s.standardised()
	switch {
	case deviation == 0:
		return constant(mean), nil
	case inputs <= Directions:
		return FitPolynomial(ctx, s, t)
	}
	start, warm := t.Start.(*polynomial)
	if !warm {
		start = &polynomial{directions: principalDirections(s.Inputs, values)}
	}
	b := newBasis(t.Kernels, s.Inputs, values, Directions)
	best, err := minimise(ctx, start.directions.RawMatrix().Data, t.Iterations, b.loss)
	if err != nil {
		return nil, err
	}
	p := &polynomial{directions: mat.NewDense(Directions, inputs, best), mean: mean, deviation: deviation}
	p.coefficients, err = b.solve(p.directions)
	return p, err
}

// principalDirections returns those in which the values slope or curve most, by Stein's estimates of the mean gradient and Hessian.
func principalDirections(inputs [][]float64, values []float64) *mat.Dense {
	count := len(inputs[0])
	hessian := mat.NewSymDense(count, nil)
	for i, row := range inputs {
		hessian.SymRankOne(hessian, values[i]/float64(len(values)), mat.NewVecDense(count, row))
	}
	const slopeFirst = 1e3
	hessian.SymRankOne(hessian, slopeFirst, mat.NewVecDense(count, steepest(inputs, values)))
	var svd mat.SVD
	var vectors mat.Dense
	if !svd.Factorize(hessian, mat.SVDThinU) {
		return mat.DenseCopyOf(identity(count).Slice(1, Directions+1, 1, count+1))
	}
	svd.UTo(&vectors)
	return mat.DenseCopyOf(vectors.Slice(0, count, 0, Directions).T())
}

// basis holds samples by column, for the kernels.
type basis struct {
	kernels                    *kernel.Set
	terms                      []term
	identity                   *mat.Dense
	values                     []float64
	inputs, variables, columns [][]float32
}

func newBasis(kernels *kernel.Set, inputs [][]float64, values []float64, variables int) *basis {
	b := &basis{
		kernels: kernels, terms: termsOf(variables), identity: identity(variables), values: values, inputs: newColumns(len(inputs[0]), len(values)),
		variables: newColumns(variables+1, len(values)), columns: newColumns(Terms(variables), len(values)),
	}
	for sample, row := range inputs {
		b.variables[0][sample] = 1
		for i, x := range row {
			b.inputs[i][sample] = float32(x)
		}
	}
	return b
}

// solve fills the columns for some directions, and returns their best coefficients.
func (b *basis) solve(directions *mat.Dense) ([]float64, error) {
	for v, variable := range b.variables[1:] {
		clear(variable)
		for i, weight := range directions.RawRowView(v) {
			b.kernels.Axpby(variable, float32(weight), b.inputs[i], 1)
		}
	}
	for n, t := range b.terms {
		column, yi, yj, yk := b.columns[n], b.variables[t.i], b.variables[t.j], b.variables[t.k]
		for s := range column {
			column[s] = yi[s] * yj[s] * yk[s]
		}
		jk, ik, ij := t.covariances(b.identity)
		b.kernels.Axpby(column, float32(-jk), yi, 1)
		b.kernels.Axpby(column, float32(-ik), yj, 1)
		b.kernels.Axpby(column, float32(-ij), yk, 1)
	}
	return leastSquares(b.kernels, b.columns, b.values)
}

// loss is half the mean squared error at the best coefficients, which therefore add nothing to its gradient in the directions.
func (b *basis) loss(gradient, directions []float64) float64 {
	variables, share := len(b.variables)-1, 1/float64(len(b.values))
	coefficients, err := b.solve(mat.NewDense(variables, len(b.inputs), directions))
	if err != nil {
		return math.Inf(1)
	}
	misses, slopes := make([]float32, len(b.columns[0])), newColumns(variables+1, len(b.values))
	for s, value := range b.values {
		misses[s] = float32(-value)
	}
	for n, t := range b.terms {
		weight := float32(coefficients[n])
		b.kernels.Axpby(misses, weight, b.columns[n], 1)
		// A Hermite polynomial's derivative is the one with that variable struck out.
		for _, turned := range [...]term{t, {t.j, t.i, t.k}, {t.k, t.i, t.j}} {
			b.kernels.Axpby(slopes[turned.i], weight, b.columns[slices.Index(b.terms, term{0, turned.j, turned.k})], 1)
		}
	}
	for v, slope := range slopes[1:] {
		for s, miss := range misses {
			slope[s] *= miss
		}
		for i, input := range b.inputs {
			gradient[v*len(b.inputs)+i] = share * float64(b.kernels.Dot(slope, input))
		}
	}
	squares := 0.0
	for _, miss := range misses {
		squares += float64(miss) * float64(miss)
	}
	return share * squares / 2
}
