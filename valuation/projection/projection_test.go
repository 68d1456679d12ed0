package projection

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation"
)

const rate, implied = 0.03, 0.2

var world = valuation.RealWorld{Drift: 0.07, Volatility: 0.15}

// putBook has one European put at the money, on 100.
func putBook(years float64, stepsPerYear int) *valuation.Book {
	return &valuation.Book{
		StepsPerYear: stepsPerYear, Rates: valuation.Curve{{Value: rate}}, Funds: []valuation.Fund{{Name: "fund", Mix: []float64{1}}},
		Indices:   []valuation.Index{{Name: "IDX", Symbol: "IDX", Close: 100, Volatility: valuation.Curve{{Value: implied}}, RealWorld: world}},
		Tolerance: valuation.Tolerance{Liability: 0.001, Delta: 0.003, SCR: 0.005},
		Contracts: []valuation.Contract{{
			ID: "put", Holdings: []float64{100}, Count: 1, AgeYears: 50, TermYears: years,
			LivingBenefit: valuation.Accumulation, LivingBaseType: valuation.ReturnBase, LivingBase: 100,
		}},
	}
}

// putQuantile is the discounted Black–Scholes value of such a put at a real-world quantile.
func putQuantile(term, year, probability float64) float64 {
	spot := 100 * math.Exp((world.Drift-world.Volatility*world.Volatility/2)*year-world.Volatility*math.Sqrt(year)*distuv.UnitNormal.Quantile(probability))
	spread := implied * math.Sqrt(term-year)
	d := (math.Log(spot/100)+rate*(term-year))/spread + spread/2
	return 100*math.Exp(-rate*term)*distuv.UnitNormal.CDF(spread-d) - math.Exp(-rate*year)*spot*distuv.UnitNormal.CDF(-d)
}

func mustRun(t *testing.T, book *valuation.Book, options Options) *Result {
	t.Helper()
	r, err := Run(t.Context(), book, options)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(r); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestAPutFollowsBlackScholesUnderRealWorldReturns(t *testing.T) {
	r := mustRun(t, putBook(5, 4), Options{Samples: 1024})
	for _, year := range r.Years {
		for _, q := range year.Quantiles {
			if want := putQuantile(5, float64(year.Year), q.Probability); !(math.Abs(q.Liability-want) < 0.25) {
				t.Errorf("year %d at %g: %g, want %g", year.Year, q.Probability, q.Liability, want)
			}
		}
	}
	if want := putQuantile(5, 1, 0.995) - putQuantile(5, 0, 0.5); !(math.Abs(r.Years[0].SCR/want-1) < 0.01) || len(r.Warnings) > 0 {
		t.Errorf("the SCR is %g, want %g; warnings: %q", r.Years[0].SCR, want, r.Warnings)
	}
}

func TestAShortBookNeedsNoCapitalOnceItEndsAndAPoorFitSaysSo(t *testing.T) {
	r := mustRun(t, putBook(0.25, 4), Options{Method: ReducedPolynomial, Samples: MinSamples})
	if r.Years[0].SCR <= 0 || r.Years[1].SCR != 0 || r.Years[2].Mean != r.Years[0].Mean || !strings.Contains(strings.Join(r.Warnings, ""), "too poor") {
		t.Errorf("%+v", r)
	}
}

func TestAWorthlessBookProjectsToZero(t *testing.T) {
	book := putBook(2, 1)
	book.Contracts[0].LivingBase, book.Contracts[0].Holdings = 0, []float64{0}
	if r := mustRun(t, book, Options{Samples: MinSamples}); r.Liability != 0 || r.Years[0].ExpectedShortfall != 0 || len(r.Warnings) > 0 {
		t.Errorf("%+v", r)
	}
}

func TestWhatIsLeftOutIsNamed(t *testing.T) {
	book := putBook(1, 1)
	book.Indices[0].Volatility[0].Value, book.Capital.Factors = 0, []valuation.Factor{{Name: "lapse", Volatility: 0.1}}
	r := mustRun(t, book, Options{Samples: MinSamples})
	if !strings.Contains(strings.Join(r.Warnings, ""), "returns of IDX") || !strings.Contains(strings.Join(r.Notes, ""), "lapse") || r.MonteCarloSCR != nil {
		t.Errorf("%+v", r)
	}
}

func TestRefusals(t *testing.T) {
	for want, options := range map[string]Options{"3276 terms": {Method: Polynomial}, "unknown method": {Method: "guess"}, "samples must": {Samples: -1}} {
		if _, err := Run(t.Context(), putBook(25, 1), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v, want %q", options, err, want)
		}
	}
}
