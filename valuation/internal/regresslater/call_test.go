package regresslater

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

const (
	callYears, callSamples                    = 5, 10_000
	callRate, callVolatility, callCorrelation = 0.02, 0.2, 0.3
)

// call is a five-year European call at the money, on an index of one, under Hull–White rates.
type call struct {
	*Years
	book *model.Book
}

func newCall() call {
	book := &model.Book{
		StepsPerYear: 1, Rates: model.Curve{{Value: callRate}}, Funds: []model.Fund{{Mix: []float64{1}}},
		Indices:   []model.Index{{Close: 1, Volatility: model.Curve{{Value: callVolatility}}, RealWorld: model.RealWorld{Drift: callRate, Volatility: callVolatility}}},
		HullWhite: &model.HullWhite{MeanReversion: 0.1, Volatility: 0.015, Correlations: []float64{callCorrelation}},
		Contracts: []model.Contract{{Holdings: []float64{1}, Count: 1, TermYears: callYears}},
	}
	return call{NewYears(montecarlo.New(book, kernel.Available()[0]), scenario.NewMarket(book, nil)), book}
}

// walk follows a path whose later inputs may be missing.
func (c call) walk(inputs []float64) scenario.History {
	path := make([]float32, callYears*c.drivers)
	for from := 0; from < len(inputs); from += c.drivers {
		for driver, draw := range c.correlated(inputs[from:][:c.drivers]) {
			path[from+driver] = float32(draw)
		}
	}
	return c.economy.Walk(c.book, path)
}

// samples are pseudo-random and risk-neutral, as in the paper.
func (c call) samples(seed uint64) (s Samples) {
	s.Inputs = normals(callSamples, c.Known(callYears), seed)
	for _, inputs := range s.Inputs {
		history := c.walk(inputs)
		s.Values = append(s.Values, history.Discounts[callYears-1]*max(history.Levels[0][callYears-1]-1, 0))
	}
	return s
}

func (c call) value(years, level, factor float64) float64 {
	rates, _ := scenario.RateModel(c.book)
	left := callYears - years
	bond := math.Exp(-callRate*left) * rates.BondRatio(years, left, factor)
	spread := math.Sqrt(rates.ForwardVariance(left, callVolatility, callCorrelation))
	d := math.Log(level/bond)/spread + spread/2
	return level*distuv.UnitNormal.CDF(d) - bond*distuv.UnitNormal.CDF(d-spread)
}

// errors returns a proxy's relative errors in today's value, and in the seller's shortfall on the same scenarios as the closed form.
func (c call) errors(tb testing.TB, fit Fitter, seed uint64) (value, shortfall float64) {
	proxy, err := fit(tb.Context(), c.samples(seed), Training{Kernels: c.simulator.Kernels, Seed: seed, Iterations: 300})
	if err != nil {
		tb.Fatal(err)
	}
	var fitted, exact []float64
	yearOne := proxy.Given(c.Known(1))
	for _, inputs := range c.Scenarios(1<<15, 1, false, seed) {
		history := c.walk(inputs)
		fitted, exact = append(fitted, yearOne(inputs)), append(exact, history.Discounts[0]*c.value(1, history.Levels[0][0], history.Factors[0]))
	}
	fittedToday, exactToday := proxy.Given(0)(nil), c.value(0, 1, 0)
	_, got := Capital(fitted)
	_, want := Capital(exact)
	return math.Abs(fittedToday/exactToday - 1), math.Abs((got-fittedToday)/(want-exactToday) - 1)
}

func normals(rows, columns int, seed uint64) [][]float64 {
	random, all := rand.New(rand.NewPCG(seed, 1)), make([][]float64, rows)
	for i := range all {
		all[i] = make([]float64, columns)
		for j := range all[i] {
			all[i][j] = random.NormFloat64()
		}
	}
	return all
}

var fitters = map[string]Fitter{"network": FitNetwork, "polynomial": FitPolynomial, "reduced-polynomial": FitReducedPolynomial}

func TestLongTheNetworkGivesACallsShortfallWithinOnePercent(t *testing.T) {
	longtest.Only(t)
	if value, shortfall := newCall().errors(t, FitNetwork, 0); !(value < 0.01 && shortfall < 0.01) {
		t.Errorf("the value is off by %.2f%%, and the expected shortfall by %.2f%%", 100*value, 100*shortfall)
	}
}

// BenchmarkCall reports each proxy's errors over the seeds 0 to 9.
func BenchmarkCall(b *testing.B) {
	for name, fit := range fitters {
		b.Run(name, func(b *testing.B) {
			values, shortfalls := make([]float64, 10), make([]float64, 10)
			for b.Loop() {
				for seed := range values {
					values[seed], shortfalls[seed] = newCall().errors(b, fit, uint64(seed))
				}
			}
			for figure, misses := range map[string][]float64{"value": values, "shortfall": shortfalls} {
				b.ReportMetric(100*floats.Sum(misses)/float64(len(misses)), figure+"-mean-%")
				b.ReportMetric(100*floats.Max(misses), figure+"-worst-%")
			}
		})
	}
}
