package measure_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// BenchmarkNested reports how far the engine's capital lies from a nested simulation of the five-index book.
func BenchmarkNested(b *testing.B) {
	folder := os.Getenv("INTRAVAL_TEST_DATA")
	if folder == "" {
		b.Skip("set INTRAVAL_TEST_DATA to the folder of reference books")
	}
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	book, err := config.LoadBook(filepath.Join(folder, "data/gan-valdez/inforce3800.yaml"))
	check(err)
	engine, err := valuation.NewEngine(b.Context(), book.Book, valuation.Market{}, valuation.Options{})
	check(err)
	got, err := engine.Capital(b.Context(), valuation.Market{})
	check(err)
	scr, shortfall, err := nested(b, book.Book)
	check(err)
	b.Logf("nested SCR %.0f and shortfall %.0f; the proxy's validation gave %+v", scr, shortfall, *got.Proxy)
	b.ReportMetric(100*(got.SCR.Value/scr-1), "%-scr")
	b.ReportMetric(100*(got.ExpectedShortfall.Value/shortfall-1), "%-shortfall")
}

// nested values every contract, on every step, in each of 3,000 outer scenarios. Those are
// stratified around a fall in the indices' first principal component, and weighted back to the real world.
func nested(b *testing.B, book *valuation.Book) (scr, shortfall float64, err error) {
	const batches, perBatch, scramblings, paths, fall = 60, 50, 8, 128, -2.4
	simulator, market := montecarlo.New(book, kernel.Available()[0]), scenario.NewMarket(book, nil)
	var volatilities []float64
	for _, index := range book.Indices {
		volatilities = append(volatilities, index.RealWorld.Volatility)
	}
	loadings, _, _ := scenario.Components(scenario.IndexCorrelation(book), volatilities)
	random := rand.New(rand.NewPCG(1, 2))
	groups := make([]int, len(simulator.Valued))
	for i := range groups {
		groups[i] = i % scramblings
	}
	sample := simulator.NewSample(make(montecarlo.Paths, scramblings), simulator.Valued, groups)

	type outcome struct{ loss, probability float64 }
	var outcomes []outcome
	for batch := range uint64(batches) {
		shocks, weights := make([]scenario.Shock, perBatch), make([]float64, perBatch)
		for i := range shocks {
			draws := make([]float64, len(book.Indices))
			for k := range draws {
				draws[k] = random.NormFloat64()
			}
			first := fall + distuv.UnitNormal.Quantile((float64(i*batches)+float64(batch)+0.5)/(batches*perBatch))
			draws[0], weights[i] = first*math.Copysign(1, loadings[0][0]), math.Exp(fall*fall/2-fall*first)
			for _, loading := range loadings {
				shocks[i].Indices = append(shocks[i].Indices, floats.Dot(loading, draws))
			}
		}
		job := measure.Losses.Job(simulator, market, shocks)
		job.Detail = montecarlo.EveryStep
		losses, err := sample.ValueOn(b.Context(), job, paths, batch, 2)
		if err != nil {
			return 0, 0, err
		}
		for i, weight := range weights {
			o := outcome{probability: weight / (batches * perBatch)}
			for slot, c := range simulator.Valued {
				o.loss += simulator.Sizes[c] * float64(losses[slot*perBatch+i])
			}
			outcomes = append(outcomes, o)
		}
	}
	slices.SortFunc(outcomes, func(x, y outcome) int { return cmp.Compare(y.loss, x.loss) })
	beyond := 0.0
	for _, o := range outcomes {
		if beyond < 0.005 {
			scr = o.loss
		}
		shortfall += o.loss * min(o.probability, max(0.01-beyond, 0)) / 0.01
		beyond += o.probability
	}
	return scr, shortfall, nil
}
