package capital

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/sobol"
)

// Space is a book's sources of risk, the indices and then the factors, and
// the Gaussian copula that joins them. A point has a standard normal draw for each.
type Space struct {
	Names    []string
	indices  int
	loadings [][]float64
}

// NewSpace checks a book's factors and their correlations.
func NewSpace(book *model.Book) (*Space, error) {
	s := &Space{indices: len(book.Indices)}
	var scales []float64
	for _, index := range book.Indices {
		s.Names, scales = append(s.Names, index.Name), append(scales, max(index.RealWorld.Volatility, 0.02))
	}
	for _, factor := range scenario.Factors(book) {
		if drawOf(new(scenario.Shock), factor.Name) == nil || slices.Contains(s.Names, factor.Name) {
			return nil, fmt.Errorf("the capital factor %q is unknown, repeated or named like an index", factor.Name)
		}
		if sound := factor.Volatility >= 0 && factor.Volatility <= 10; !sound {
			return nil, fmt.Errorf("the capital factor %q has a volatility of %g", factor.Name, factor.Volatility)
		}
		s.Names, scales = append(s.Names, factor.Name), append(scales, 0.1)
	}
	correlation := scenario.IndexCorrelation(book).GrowSym(len(s.Names) - s.indices).(*mat.SymDense)
	for i := s.indices; i < len(s.Names); i++ {
		correlation.SetSym(i, i, 1)
	}
	for _, pair := range book.Capital.Correlations {
		i, j := slices.Index(s.Names, pair.First), slices.Index(s.Names, pair.Second)
		if min(i, j) < 0 || i == j || max(i, j) < s.indices || math.IsNaN(pair.Value) {
			return nil, fmt.Errorf("the capital correlation of %q and %q must join a factor to an index or to another factor", pair.First, pair.Second)
		}
		correlation.SetSym(i, j, pair.Value)
	}
	var ok bool
	if s.loadings, _, ok = scenario.Components(correlation, scales); !ok {
		return nil, errors.New("the capital correlations are not positive semi-definite")
	}
	return s, nil
}

func drawOf(shock *scenario.Shock, factor string) *float64 {
	return map[string]*float64{
		model.RatesFactor: &shock.Rates, model.VolatilityFactor: &shock.Volatility,
		model.MortalityFactor: &shock.Mortality, model.LapseFactor: &shock.Lapse, model.LeeCarterFactor: &shock.LeeCarter,
	}[factor]
}

// Shocks returns the scenario at each point.
func (s *Space) Shocks(points [][]float64) []scenario.Shock {
	shocks := make([]scenario.Shock, len(points))
	for i, point := range points {
		shocks[i].Indices = point[:s.indices]
		for k := s.indices; k < len(point); k++ {
			*drawOf(&shocks[i], s.Names[k]) = point[k]
		}
	}
	return shocks
}

// draw returns Sobol points: correlated times a point of the copula, plus
// independent times a standard normal for each source.
func (s *Space) draw(kernels *kernel.Set, count int, seed uint64, correlated, independent float64) [][]float64 {
	n := len(s.Names)
	points, all := make([][]float64, 0, count), make([]float64, count*n)
	normals, components := make([]float32, 2*n*kernel.Lanes), make([]float64, 2*n)
	for block := range count / kernel.Lanes {
		sobol.Normals(kernels, normals, seed, block)
		for lane := range kernel.Lanes {
			for k := range components {
				components[k] = float64(normals[k*kernel.Lanes+lane])
			}
			point := all[len(points)*n:][:n]
			for i, loading := range s.loadings {
				point[i] = correlated*floats.Dot(loading, components[:n]) + independent*components[n+i]
			}
			points = append(points, point)
		}
	}
	return points
}

// facing returns the same copula with its components reflected, so that the
// first runs along a gradient. Sobol points are most even in that one.
func (s *Space) facing(gradient []float64) *Space {
	mirror := make([]float64, len(gradient))
	for i, loading := range s.loadings {
		floats.AddScaled(mirror, gradient[i], loading)
	}
	mirror[0] += math.Copysign(floats.Norm(mirror, 2), mirror[0])
	if mirror[0] == 0 {
		return s
	}
	turned := &Space{Names: s.Names, indices: s.indices}
	for _, loading := range s.loadings {
		loading = slices.Clone(loading)
		floats.AddScaled(loading, -2*floats.Dot(loading, mirror)/floats.Dot(mirror, mirror), mirror)
		turned.loadings = append(turned.loadings, loading)
	}
	return turned
}
