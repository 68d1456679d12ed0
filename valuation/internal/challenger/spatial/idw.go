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

// idwPower is the better of the two that the paper tries.
const idwPower = 100

// IDW is inverse distance weighting, with whichever of the paper's two distances suits the book.
func IDW(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	return interpolate(ctx, p, p.Budget, fitIDW)
}

func fitIDW(ctx context.Context, p *challenger.Problem, contracts []model.Contract, values *mat.Dense) (*surface, error) {
	var best *surface
	least := math.Inf(1)
	for _, in := range []*space{moneynessSpace(p), rangeSpace(p, amounts)} {
		s, misses := inverseDistances(in.locate(contracts), values, idwPower), mat.NewDense(len(contracts), p.Columns(), nil)
		if err := parallel.Each(ctx, p.Workers, len(contracts), func(i int) {
			distances := make([]float64, len(contracts))
			s.squaredDistances(distances, &contracts[i])
			distances[i] = math.MaxFloat64
			s.combine(misses.RawRowView(i), distances)
		}); err != nil {
			return nil, err
		}
		misses.Sub(misses, values)
		if score := unexplained(misses, values); best == nil || score < least {
			best, least = s, score
		}
	}
	best.note = fmt.Sprintf("Power %d. Of the paper's two distances, the %s one had the lower leave-one-out error.", idwPower, best.name)
	return best, nil
}

func inverseDistances(at *sites, values *mat.Dense, power float64) *surface {
	const negligibleWeight = 1e-12
	reach := math.Pow(negligibleWeight, -2/power)
	return &surface{sites: at, coefficients: values, weigh: func(squares []float64) {
		nearest, sum := floats.Min(squares), 0.0
		for site, square := range squares {
			switch {
			case square == nearest:
				squares[site] = 1
			case square > reach*nearest:
				squares[site] = 0
			default:
				squares[site] = math.Pow(nearest/square, power/2)
			}
			sum += squares[site]
		}
		floats.Scale(1/sum, squares)
	}}
}
