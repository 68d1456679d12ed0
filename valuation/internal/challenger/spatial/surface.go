package spatial

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

// contractsPerTask is fixed, so that sums do not depend on the number of workers.
const contractsPerTask = 256

// surface is a fitted interpolator: a weighted sum of rows of coefficients, one for each site.
type surface struct {
	*sites
	weigh        func(squaredDistances []float64) // replaces them by the weights
	coefficients *mat.Dense
	constant     []float64 // may be nil
	note         string
}

// fitter fits a surface to contracts with a count of one, and their rows of values.
type fitter func(ctx context.Context, p *challenger.Problem, contracts []model.Contract, values *mat.Dense) (*surface, error)

// interpolate fits a surface to a sample of the book. The contracts of the sample keep their simulated values.
func interpolate(ctx context.Context, p *challenger.Problem, limit int, fit fitter) (*challenger.Answer, error) {
	places := shuffled(p, newRandom(p.Seed))[:min(len(p.Valued), p.Budget, limit)]
	contracts := singles(p, places)
	values, err := p.Simulate(ctx, contracts)
	if err != nil {
		return nil, err
	}
	a := &challenger.Answer{Contracts: mat.NewDense(len(p.Sizes), p.Columns(), nil)}
	if len(places) == len(p.Valued) {
		a.Notes = []string{"The whole book is within the budget, so every contract is simulated and none is interpolated."}
	} else {
		s, err := fit(ctx, p, contracts, values)
		if err != nil {
			return nil, err
		}
		if err := s.estimate(ctx, p, a.Contracts); err != nil {
			return nil, err
		}
		a.Notes = []string{fmt.Sprintf("Interpolates between %d contracts drawn from the book.", len(places)), s.note}
		if len(places) < p.Budget {
			a.Notes = append(a.Notes, fmt.Sprintf("The budget of %d is not used up, since the time to solve grows with the cube of the sample.", p.Budget))
		}
	}
	for i, place := range places {
		floats.ScaleTo(a.Contracts.RawRowView(int(place)), p.Book.Contracts[place].Count, values.RawRowView(i))
	}
	return a, nil
}

// estimate fills the valued contracts' rows, which must be zero.
func (s *surface) estimate(ctx context.Context, p *challenger.Problem, rows *mat.Dense) error {
	return parallel.Each(ctx, p.Workers, taskCount(p), func(task int) {
		weights := make([]float64, s.count)
		for _, place := range placesOf(p, task) {
			c, row := &p.Book.Contracts[place], rows.RawRowView(int(place))
			s.squaredDistances(weights, c)
			s.combine(row, weights)
			floats.Scale(c.Count, row)
		}
	})
}

// combine adds the estimate at some squared distances to a row of zeros, and overwrites them.
func (s *surface) combine(row, squaredDistances []float64) {
	s.weigh(squaredDistances)
	copy(row, s.constant)
	for site, weight := range squaredDistances {
		if weight != 0 {
			floats.AddScaled(row, weight, s.coefficients.RawRowView(site))
		}
	}
}

func taskCount(p *challenger.Problem) int {
	return (len(p.Valued) + contractsPerTask - 1) / contractsPerTask
}

func placesOf(p *challenger.Problem, task int) []int32 {
	return p.Valued[task*contractsPerTask : min((task+1)*contractsPerTask, len(p.Valued))]
}

// unexplained adds up each column's squared misses over the variance of its values, so that all measures count alike.
func unexplained(misses, values *mat.Dense) (sum float64) {
	_, columns := values.Dims()
	for column := range columns {
		if variance := stat.PopVariance(mat.Col(nil, column, values), nil); variance > 0 {
			miss := misses.ColView(column)
			sum += mat.Dot(miss, miss) / variance
		}
	}
	return sum
}
