package scenario

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
)

func TestCurvesInterpolateWhatAccrues(t *testing.T) {
	curve := Curve{TenorsYears: []float64{1, 3}, Values: []float64{0.3, 0.2}}
	for _, c := range []struct{ years, rate, variance float64 }{{0.5, 0.15, 0.045}, {2, 0.45, 0.105}, {3, 0.6, 0.12}, {10, 2, 0.4}} {
		if rate, variance := curve.RateTimesTime(c.years), curve.TotalVariance(c.years); !(math.Abs(rate-c.rate)+math.Abs(variance-c.variance) <= 1e-12) {
			t.Errorf("at %g years: got %g and %g, want %g and %g", c.years, rate, variance, c.rate, c.variance)
		}
	}
}

func TestTotalVarianceStaysLevelWhereItWouldFall(t *testing.T) {
	book := &model.Book{
		Indices: []model.Index{{Volatility: model.Curve{{TenorYears: 1, Value: 0.5}, {TenorYears: 2, Value: 0.3}}}},
		Rates:   model.Curve{{}},
	}
	economy := NewEconomy(book, Grid{Years: 4, StepsPerYear: 1}, NewMarket(book, nil), nil)
	for year, want := range []float64{0.25, 0, 0.02, 0.09} {
		if got := math.Pow(float64(economy.Moments[year].Deviation), 2); !(math.Abs(got-want) <= 1e-6) {
			t.Errorf("year %d has variance %g, want %g", year+1, got, want)
		}
	}
}

func TestNormalsAreCorrelatedAcrossIndicesAndNotAcrossSteps(t *testing.T) {
	book := &model.Book{
		Indices:     []model.Index{{Volatility: model.Curve{{Value: 0.2}}}, {Volatility: model.Curve{{Value: 0.05}}}},
		Correlation: [][]float64{{1, -0.6}, {-0.6, 1}},
	}
	const blocks = 256
	sampler := NewSampler(book, Grid{Years: 3, StepsPerYear: 12}, kernel.Available()[0])
	normals := make([]float32, blocks*sampler.BlockLength())
	sampler.Fill(normals, 1, 0)
	columns := make([][]float64, sampler.BlockLength()/kernel.Lanes)
	for i, z := range normals {
		column := i % sampler.BlockLength() / kernel.Lanes
		columns[column] = append(columns[column], float64(z))
	}
	for a := range columns {
		for b := range a + 1 {
			want := 0.0
			if a/2 == b/2 {
				want = book.Correlation[a%2][b%2]
			}
			if got := stat.Covariance(columns[a], columns[b], nil); !(math.Abs(got-want) <= 0.02) {
				t.Fatalf("rows %d and %d have covariance %g, want %g", a, b, got, want)
			}
		}
	}
}
