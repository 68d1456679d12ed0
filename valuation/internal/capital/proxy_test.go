package capital

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// threeSources has two indices and rates.
func threeSources(t *testing.T) Fitter {
	t.Helper()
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
	return Fitter{Space: space, Kernels: kernel.Available()[0]}
}

func under(shocks []scenario.Shock, loss func(a, b, rates float64) float64) (losses estimate.Estimate) {
	for _, s := range shocks {
		losses.Values = append(losses.Values, loss(s.Indices[0], s.Indices[1], s.Rates))
	}
	return losses
}

func TestStandaloneSCRsAndDiversification(t *testing.T) {
	// B loses in both tails, so its quantile is that of a chi-squared variable.
	loss := func(a, b, rates float64) float64 { return -1 - 3*a + 0.2*b*b + 2*rates }
	fitter := threeSources(t)
	proxy := fitter.Fit(under(fitter.FittingShocks(), loss).Values, nil)
	losses := under(proxy.Shocks(), loss)
	a, b, rates := 3*quantileDraw, 0.2*distuv.ChiSquared{K: 1}.Quantile(0.995), 2*quantileDraw
	want := []float64{CentralLoss: -1, Diversification: a + b + rates - 1 - proxy.Figures(losses).Values[SCR], FirstStandalone: a, b, rates}
	if got := proxy.Breakdown(losses, under(proxy.Stresses(), loss)).Values; !floats.EqualApprox(got, want, 1e-3) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAPerfectHedgeLeavesTheOtherRisks(t *testing.T) {
	world := model.RealWorld{Drift: 0.05, Volatility: 0.2}
	hedge := Hedge{Indices: []model.Index{{RealWorld: world}, {}}, Amounts: []float64{-100, 0}, Bond: 0.97}
	loss := func(a, _, rates float64) float64 { return -100*(0.97*math.Exp(0.05-0.02+0.2*a)-1) + 2*rates }
	fitter := threeSources(t)
	proxy := fitter.Fit(under(fitter.FittingShocks(), loss).Values, nil)
	net := proxy.Net(hedge)
	if got := net.SCR(estimate.Estimate{}, under(net.Shocks, loss)).Values[0]; !(math.Abs(got/(2*quantileDraw)-1) <= 0.002) {
		t.Errorf("got %g, want %g", got, 2*quantileDraw)
	}

	hedge.Amounts[0] = 0
	own := under(proxy.Shocks(), loss)
	floats.AddConst(0.1, own.Values) // noise that a second valuation would not share
	net = proxy.Net(hedge)
	if got, want := net.SCR(own, under(net.Shocks, loss)).Values[0], proxy.Figures(own).Values[SCR]; got != want {
		t.Errorf("with nothing held: got %g, want the gross %g", got, want)
	}
}

func TestValidationAppliesBothCriteria(t *testing.T) {
	loss := func(a, b, rates float64) float64 { return a*b - rates }
	fitter := threeSources(t)
	proxy := fitter.Fit(under(fitter.FittingShocks(), loss).Values, nil)
	for _, c := range []struct {
		points int // of 35
		miss   float64
		passes bool
	}{{0, 0, true}, {35, 0.49, true}, {3, 0.99, true}, {4, -0.51, false}, {1, 1.01, false}, {1, math.NaN(), false}} {
		losses := under(proxy.ValidationShocks(), loss).Values
		floats.AddConst(c.miss, losses[:c.points])
		if got := proxy.Validate(losses, 100); got.Passed != c.passes || got.Points != 35 {
			t.Errorf("%+v gave %+v", c, got)
		}
	}
}

func TestProxyOfALognormalLossIsCorrectedForItsRoughFit(t *testing.T) {
	losses := func(shocks []scenario.Shock, scale float64) (all []float64) {
		for _, s := range shocks {
			all = append(all, scale*math.Exp(-0.1*s.Indices[0]-0.1*s.Indices[1]-0.2*s.Rates))
		}
		return all
	}
	spread, normal := math.Sqrt(0.01+0.01+0.04+2*0.5*0.01+2*0.3*0.02), distuv.UnitNormal
	fitter := threeSources(t)
	proxy := fitter.Fit(losses(fitter.FittingShocks(), 1.03), nil)
	figures := proxy.Figures(estimate.Estimate{Values: losses(proxy.Shocks(), 1)})
	for i, want := range []float64{
		SCR:               math.Exp(spread * normal.Quantile(0.995)),
		ExpectedShortfall: math.Exp(spread*spread/2) * normal.CDF(spread-normal.Quantile(0.99)) / 0.01,
	} {
		if got, stdError := figures.At(i); !(math.Abs(got/want-1) <= 0.001) || stdError > 0.002*want {
			t.Errorf("figure %d: got %g ± %g, want %g", i, got, stdError, want)
		}
	}
}
