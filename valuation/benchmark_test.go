package valuation_test

import (
	"math"
	"slices"
	"testing"

	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/contract"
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

// BenchmarkScripts values the papers' book by the kernel and as scripts, and then the library's lifetime withdrawals, on one core.
func BenchmarkScripts(b *testing.B) {
	const paths = 4096
	paper, lifetime := generate(b, "paper", 20_000, 1), generate(b, "desk", 4000, 1)
	lifetime.Contracts = slices.DeleteFunc(lifetime.Contracts, func(c valuation.Contract) bool { return c.Policy == nil || c.Policy.Product.Name != "lifetime" })
	for _, c := range []struct {
		name string
		book *valuation.Book
	}{{"paper-kernel", paper}, {"paper-scripts", contract.AsProducts(paper)}, {"lifetime", lifetime}} {
		planner, plan, steps := contract.NewPlanner(c.book, ""), new(contract.Plan), 0
		for i := range c.book.Contracts {
			planner.Plan(&c.book.Contracts[i], plan)
			steps += paths * plan.StepCount
		}
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				must(valuation.MonteCarlo(b.Context(), c.book, valuation.Market{}, valuation.Request{Paths: paths}, valuation.Options{Workers: 1}))(b)
			}
			b.ReportMetric(float64(steps*b.N)/b.Elapsed().Seconds()/1e9, "billion-steps/s")
		})
	}
}

// BenchmarkGreeksOfScripts values classic books with all their Greeks, by the kernel and as scripts, on as few paths as an anchor has.
func BenchmarkGreeksOfScripts(b *testing.B) {
	for kind, contracts := range map[string]int{"paper": 50_000, "funds": 5000} {
		classic := generate(b, kind, contracts, 1)
		for by, book := range map[string]*valuation.Book{"kernel": classic, "scripts": contract.AsProducts(classic)} {
			b.Run(kind+"-"+by, func(b *testing.B) {
				for b.Loop() {
					must(valuation.MonteCarlo(b.Context(), book, valuation.Market{}, valuation.Request{Paths: 256, Deltas: true}, valuation.Options{Workers: 1}))(b)
				}
			})
		}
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
