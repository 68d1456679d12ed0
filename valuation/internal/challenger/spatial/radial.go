package spatial

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

const (
	maxSolved = 2500 // contracts in a system of equations
	maxTuned  = 500  // in each of those that choose its settings

	// leastNugget only keeps identical contracts from making the system singular.
	leastNugget = 1e-9
)

// radial is a family of interpolators whose weights depend on distance alone. Ordinary kriging
// is written in its dual form, in which one solution serves every contract and every measure.
type radial struct {
	name        string
	correlation func(squaredDistance float64) float64 // at a range of one
	hasConstant bool

	ranges, nuggets []float64 // to choose among
}

var (
	spherical = radial{
		name: "Spherical variogram", hasConstant: true, ranges: []float64{2, 4, 8, 16}, nuggets: []float64{leastNugget, 1e-2},
		correlation: func(square float64) float64 {
			h := min(math.Sqrt(square), 1)
			return 1 - 1.5*h + 0.5*h*h*h
		},
	}
	exponential = radial{
		name: "Exponential variogram", hasConstant: true, ranges: spherical.ranges, nuggets: spherical.nuggets,
		correlation: func(square float64) float64 { return math.Exp(-3 * math.Sqrt(square)) },
	}
	// The paper's has a range of one and no nugget.
	gaussian = radial{
		name: "Gaussian basis", ranges: []float64{1, 2, 4}, nuggets: []float64{leastNugget, 1e-6, 1e-4, 1e-2},
		correlation: func(square float64) float64 { return math.Exp(-square) },
	}
)

// Kriging is ordinary kriging with a spherical variogram.
func Kriging(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	return interpolate(ctx, p, maxSolved, spherical.fit)
}

// ExponentialKriging is ordinary kriging with an exponential variogram.
func ExponentialKriging(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	return interpolate(ctx, p, maxSolved, exponential.fit)
}

// RBF is interpolation by Gaussian radial basis functions.
func RBF(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	return interpolate(ctx, p, maxSolved, gaussian.fit)
}

// setting is one member of a family.
type setting struct {
	radial
	reach, nugget float64
}

func (r radial) fit(ctx context.Context, p *challenger.Problem, contracts []model.Contract, values *mat.Dense) (*surface, error) {
	var settings []setting
	for _, reach := range r.ranges {
		for _, nugget := range r.nuggets {
			settings = append(settings, setting{r, reach, nugget})
		}
	}
	in, tuned, scores := rangeSpace(p, amounts), min(len(contracts), maxTuned), make([]float64, len(settings))
	_, columns := values.Dims()
	if err := parallel.Each(ctx, p.Workers, len(settings), func(i int) {
		scores[i] = settings[i].leaveOneOut(in, contracts[:tuned], values.Slice(0, tuned, 0, columns).(*mat.Dense))
	}); err != nil {
		return nil, err
	}
	return settings[floats.MinIdx(scores)].solve(in, contracts, values)
}

func (s setting) weigh(squaredDistances []float64) {
	scale := 1 / (s.reach * s.reach)
	for site, square := range squaredDistances {
		squaredDistances[site] = s.correlation(square * scale)
	}
}

// system returns the equations of the coefficients. With a constant, a last one makes them sum to zero.
func (s setting) system(at *sites, contracts []model.Contract, values *mat.Dense) (left, right *mat.Dense) {
	count, columns := values.Dims()
	size := count
	if s.hasConstant {
		size++
	}
	left, right = mat.NewDense(size, size, nil), mat.NewDense(size, columns, nil)
	right.Copy(values)
	for i := range contracts {
		row := left.RawRowView(i)[:count]
		at.squaredDistances(row, &contracts[i])
		s.weigh(row)
		row[i] += s.nugget
		if s.hasConstant {
			left.Set(i, count, 1)
			left.Set(count, i, 1)
		}
	}
	return left, right
}

// leaveOneOut uses that a site's miss, were it left out, is its coefficient over its diagonal entry of the inverse.
func (s setting) leaveOneOut(in *space, contracts []model.Contract, values *mat.Dense) float64 {
	left, right := s.system(in.locate(contracts), contracts, values)
	var inverse, misses mat.Dense
	if inverse.Inverse(left) != nil {
		return math.Inf(1)
	}
	misses.Mul(inverse.Slice(0, len(contracts), 0, left.RawMatrix().Cols), right)
	for i := range contracts {
		floats.Scale(1/inverse.At(i, i), misses.RawRowView(i))
	}
	return unexplained(&misses, values)
}

func (s setting) solve(in *space, contracts []model.Contract, values *mat.Dense) (*surface, error) {
	fitted := &surface{
		sites: in.locate(contracts), weigh: s.weigh, coefficients: &mat.Dense{},
		note: fmt.Sprintf("%s with range %g and nugget %g, chosen by leave-one-out error, on the paper's distance.", s.name, s.reach, s.nugget),
	}
	if err := fitted.coefficients.Solve(s.system(fitted.sites, contracts, values)); err != nil {
		return nil, fmt.Errorf("%w: %w", challenger.ErrNotConverged, err)
	}
	if s.hasConstant {
		fitted.constant = fitted.coefficients.RawRowView(len(contracts))
	}
	return fitted, nil
}
