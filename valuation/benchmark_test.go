package valuation_test

import (
	"math"
	"testing"

	"github.com/intraval/intraval/valuation"
)

// BenchmarkMonteCarlo values the liability of the papers' book on one core, paths and all.
func BenchmarkMonteCarlo(b *testing.B) {
	const paths = 16384
	book, steps := generate(b, "paper", 100_000, 1), 0.0
	for _, c := range book.Contracts {
		steps += c.TermYears * paths
	}
	for _, kernel := range kernels() {
		b.Run(kernel, func(b *testing.B) {
			for b.Loop() {
				must(valuation.MonteCarlo(b.Context(), book, valuation.Market{}, valuation.Request{Paths: paths}, valuation.Options{Kernel: kernel, Workers: 1}))(b)
			}
			b.ReportMetric(steps*float64(b.N)/b.Elapsed().Seconds()/1e9, "billion-steps/s")
		})
	}
}

// BenchmarkEngine times each of the engine's calls, with the market moving between them.
func BenchmarkEngine(b *testing.B) {
	for _, kernel := range kernels()[:1] {
		book := generate(b, "paper", 100_000, 1)
		market := func(i int) valuation.Market { return move{index: -0.03 + 0.01*math.Sin(float64(i))}.on(book) }
		market(0)
		engine := must(valuation.NewEngine(b.Context(), book, valuation.Market{}, valuation.Options{Kernel: kernel}))(b)
		for _, call := range []struct {
			name string
			run  func(m valuation.Market)
		}{
			{"Revalue", func(m valuation.Market) { must(engine.Revalue(b.Context(), m))(b) }},
			{"Sensitivities", func(m valuation.Market) { must(engine.Sensitivities(b.Context(), m))(b) }},
			{"Capital", func(m valuation.Market) { must(engine.Capital(b.Context(), m))(b) }},
			{"NewEngine", func(m valuation.Market) {
				must(valuation.NewEngine(b.Context(), book, m, valuation.Options{Kernel: kernel}))(b)
			}},
		} {
			b.Run(call.name, func(b *testing.B) {
				for i := 0; b.Loop(); i++ {
					call.run(market(i))
				}
			})
		}
	}
}
