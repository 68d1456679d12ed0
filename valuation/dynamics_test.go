package valuation_test

import (
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation"
)

func TestLongMaturityGuaranteeUnderHullWhiteMatchesItsClosedForm(t *testing.T) {
	longtest.Only(t)
	skipIfSlow(t)
	const years, meanReversion, rateVolatility, correlation = 15, 0.05, 0.012, 0.4
	put := func(spot, rate float64) float64 {
		variance := quad.Fixed(func(toRun float64) float64 {
			bond := rateVolatility * (1 - math.Exp(-meanReversion*toRun)) / meanReversion
			return volatility*volatility + 2*correlation*volatility*bond + bond*bond
		}, 0, years, 20, nil, 0)
		return blackScholesPut(spot, 120, years, math.Sqrt(variance/years), rate)
	}
	want := map[string]float64{
		"liability": put(100, rate), "delta_1pct.IDX": (put(101, rate) - put(99, rate)) / 2, "rho_1bp": (put(100, rate+0.001) - put(100, rate-0.001)) / 20,
	}
	for _, stepsPerYear := range []int{1, 4} {
		book := plainBook(maturityGuarantee(100, 120, years))
		book.StepsPerYear = stepsPerYear
		book.HullWhite = &valuation.HullWhite{MeanReversion: meanReversion, Volatility: rateVolatility, Correlations: []float64{correlation}}
		request := valuation.Request{Paths: 1 << 19, Deltas: true}
		got := figures(book, must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, request, valuation.Options{}))(t))
		for name, value := range want {
			checkNear(t, name, got[name].Value, value, 0.002*math.Abs(value))
		}
	}
}

func TestDynamicsThatDoNothingChangeNoFigure(t *testing.T) {
	skipIfSlow(t)
	plain, request := generate(t, "seasoned", 100, 1), valuation.Request{Paths: 4096, Deltas: true, Capital: true}
	plain.LapseRate = 0.04
	want := figures(plain, must(valuation.MonteCarlo(t.Context(), plain, valuation.Market{}, request, valuation.Options{}))(t))
	with := func(change func(*valuation.Book)) map[string]valuation.Figure {
		book := *plain
		change(&book)
		return figures(&book, must(valuation.MonteCarlo(t.Context(), &book, valuation.Market{}, request, valuation.Options{}))(t))
	}

	if got := with(func(b *valuation.Book) { b.HullWhite = &valuation.HullWhite{MeanReversion: 0.1} }); !reflect.DeepEqual(got, want) {
		t.Errorf("with no rate volatility: got %v, want %v", got, want)
	}
	// The least volatility takes other paths.
	checkWithinErrors(t, with(func(b *valuation.Book) { b.HullWhite = &valuation.HullWhite{Volatility: 1e-12} }), want, 0)
	for name, got := range with(func(b *valuation.Book) {
		b.DynamicLapse, b.LeeCarter = &valuation.DynamicLapse{Cap: 1}, &valuation.LeeCarter{Sensitivities: []float64{0.03}}
	}) {
		checkNear(t, name, got.Value, want[name].Value, 1e-6*math.Abs(want["liability"].Value)+1e-5*math.Abs(want[name].Value))
	}
}

func TestADynamicLapseRateOfOneEmptiesTheBookInOneStep(t *testing.T) {
	c := maturityGuarantee(100, 120, 2)
	c.RiderFee = 0.01
	book := plainBook(c)
	book.StepsPerYear, book.LapseRate = 12, 1
	liability := func() float64 {
		return must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, valuation.Request{Paths: 64}, valuation.Options{}))(t).Revaluation.Liability.Value
	}
	want := liability()
	book.DynamicLapse = &valuation.DynamicLapse{Floor: 1, Cap: 1}
	checkNear(t, "liability", liability(), want, 1e-5*math.Abs(want))
}

func TestLeeCarterNoiseIsASourceOfRisk(t *testing.T) {
	skipIfSlow(t)
	book := plainBook(maturityGuarantee(100, 150, 25))
	book.Mortality, book.LeeCarter = valuation.Makeham(), &valuation.LeeCarter{Drift: -0.365, Volatility: 0.621, Sensitivities: []float64{0.03}}
	got := must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, valuation.Request{Paths: 4096, Capital: true}, valuation.Options{}))(t)
	// To first order, a fall of the index raises the chance of reaching maturity by its share of the force after the first year.
	force := 0.0
	for year := 1; year < 25; year++ {
		force -= math.Log(1-book.Mortality.Male.Rates[60+year]) * math.Exp(-0.03*0.365*float64(year))
	}
	want := (got.Revaluation.Liability.Value + got.Capital.CentralLoss.Value) * math.Expm1(-force*math.Expm1(-0.03*0.621*2.5758))
	if source := got.Capital.Standalone[1]; source.Name != "lee_carter" || !(math.Abs(source.SCR.Value/want-1) <= 0.02) {
		t.Errorf("got %+v, want %g", source, want)
	}
}
