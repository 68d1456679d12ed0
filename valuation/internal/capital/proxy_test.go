package capital

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

func TestProxyOfALognormalLossIsCorrectedForItsRoughFit(t *testing.T) {
	space, err := NewSpace(&model.Book{
		Indices: []model.Index{{Name: "A"}, {Name: "B"}}, Correlation: [][]float64{{1, 0.5}, {0.5, 1}},
		Capital: model.CapitalAssumptions{
			Factors:      []model.Factor{{Name: model.RatesFactor}},
			Correlations: []model.FactorCorrelation{{First: "rates", Second: "A", Value: 0.3}},
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	losses := func(shocks []scenario.Shock, scale float64) (all []float64) {
		for _, s := range shocks {
			all = append(all, scale*math.Exp(-0.1*s.Indices[0]-0.1*s.Indices[1]-0.2*s.Rates))
		}
		return all
	}
	spread, normal := math.Sqrt(0.01+0.01+0.04+2*0.5*0.01+2*0.3*0.02), distuv.UnitNormal
	fitter := Fitter{Space: space, Kernels: kernel.Available()[0]}
	proxy := fitter.Fit(losses(fitter.FittingShocks(), 1.03), nil)
	figures := proxy.Figures(estimate.Estimate{Values: losses(proxy.Shocks(), 1)})
	for i, want := range []float64{
		SCR:               math.Exp(spread * normal.Quantile(0.995)),
		ExpectedShortfall: math.Exp(spread*spread/2) * normal.CDF(spread-normal.Quantile(0.99)) / 0.01,
	} {
		if got, stdError := figures.At(i); math.Abs(got/want-1) > 0.001 || stdError > 0.002*want {
			t.Errorf("figure %d: got %g ± %g, want %g", i, got, stdError, want)
		}
	}
}
