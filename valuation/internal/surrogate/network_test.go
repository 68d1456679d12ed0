package surrogate_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/internal/dev/booktest"
	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation/internal/anchor"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

const workers = 1

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type trial struct {
	testing.TB
	simulator *montecarlo.Simulator
	anchor    *anchor.Anchor
	weights   []float32 // as trained at the anchor
}

func newTrial(t testing.TB, kind string, contracts int) *trial {
	book := booktest.Generate(t, kind, contracts, 78)
	var err error
	r := &trial{TB: t, simulator: montecarlo.New(book, kernel.Available()[0])}
	r.anchor, err = anchor.New(t.Context(), r.simulator, anchor.Order{Market: scenario.NewMarket(book, nil), Workers: workers})
	check(t, err)
	trained, err := r.anchor.Train(t.Context(), 1, workers)
	check(t, err)
	r.weights = trained.Weights
	return r
}

func (r *trial) adopt(weights []float32) *surrogate.Model {
	model, err := r.anchor.Frame.Adopt(r.Context(), weights, workers)
	check(r, err)
	return model
}

// measure returns, for one move, the standard error of the change in percent of
// the figure under each estimator, and R² for single contracts.
func (r *trial) measure(move scenario.Move) map[string]float64 {
	a, market := r.anchor, r.anchor.Market.After(move)
	check(r, a.Refine(r.Context(), measure.Deltas, market, workers))
	fit, err := a.Fit(r.Context(), measure.Deltas, market, workers)
	check(r, err)
	tuned := fit.FineTune(r.weights, a.Targets(), 1)
	model := r.adopt(tuned.Weights)

	results := map[string]float64{}
	totals := a.Estimate(measure.Deltas, model, fit).Measures.Values
	report := func(name string, change estimate.Estimate) {
		for figure, m := range map[string]int{"liability": measure.Liability, "delta": measure.Delta(0)} {
			_, stdError := change.At(m)
			results[figure+"-"+name] = 100 * stdError / math.Abs(totals[m])
		}
	}
	first := func(measures estimate.Estimate, _ []float64) estimate.Estimate { return measures }
	report("tuned", first(model.EstimateWith(fit, surrogate.Learnt)))
	report("linear", first(model.EstimateWith(fit, surrogate.None)))
	report("sample", fit.EstimatePlain())

	estimated, actual := make([]float64, len(r.simulator.Sizes)), make([]float64, len(r.simulator.Sizes))
	model.EachContract(fit, func(contract int, changes []float64) { estimated[contract] = changes[measure.Liability] })
	for sign, at := range map[float64]scenario.Market{1: market, -1: a.Market} {
		_, err = r.simulator.ValueBook(r.Context(), []*montecarlo.Job{measure.Values.Job(r.simulator, at, nil)}, montecarlo.Run{
			Paths: 8192, Workers: workers,
			Visit: func(_, contract int, measures []float32) {
				actual[contract] += sign * r.simulator.Sizes[contract] * float64(measures[measure.Liability])
			},
		})
		check(r, err)
	}
	results["r2"] = stat.RSquaredFrom(estimated, actual, nil)
	return results
}

func TestLongTheNetworkImprovesOnTheLinearFit(t *testing.T) {
	longtest.Only(t)
	if testing.Short() || !strings.HasPrefix(kernel.Available()[0].Name, "avx") {
		t.Skip("this test needs a vector kernel, and no -short")
	}
	got := newTrial(t, "seasoned", 4096).measure(scenario.Move{Index: 0.2, Volatility: 0.1, Rates: -0.01})
	if got["r2"] < 0.99 || got["delta-tuned"] >= got["delta-linear"] || got["delta-linear"] >= got["delta-sample"] {
		t.Errorf("%v", got)
	}
}
