package valuation_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation"
)

// cut returns a total of books that each have a run of a book's contracts.
func cut(whole *valuation.Book, ends ...int) *valuation.Book {
	total, from := *whole, 0
	total.Contracts = nil
	for _, end := range ends {
		part := *whole
		part.Name, part.Contracts = fmt.Sprint("to ", end), whole.Contracts[from:end]
		total.Parts, from = append(total.Parts, &part), end
	}
	return &total
}

func TestLongThreeUnlikeBooksTotalToTheWhole(t *testing.T) {
	longtest.Only(t)
	skipIfSlow(t)
	whole := load(t, dataFile(t, "reference/factors.yaml"))
	slices.SortStableFunc(whole.Contracts, func(a, b valuation.Contract) int {
		return cmp.Or(cmp.Compare(a.LivingBenefit, b.LivingBenefit), cmp.Compare(a.TermYears, b.TermYears))
	})
	request := valuation.Request{Paths: 1024, Deltas: true, Capital: true}
	got := must(valuation.MonteCarlo(t.Context(), cut(whole, 300, 1000, 2000), valuation.Market{}, request, valuation.Options{}))(t)
	want := must(valuation.MonteCarlo(t.Context(), whole, valuation.Market{}, request, valuation.Options{Seed: 1}))(t)
	checkNear(t, "the SCR", got.Capital.SCR.Value/84_977_390, 1, 0.01)
	totalled := figures(whole, got)
	for name, f := range figures(whole, want) {
		checkNear(t, name, totalled[name].Value, f.Value, 4*math.Hypot(f.StdError, totalled[name].StdError))
	}
}

// BenchmarkPartsCoverage reports how often two standard errors of a book in four parts reach full Monte Carlo.
func BenchmarkPartsCoverage(b *testing.B) {
	const books, parts = 12, 4
	covered, counted, squares := 0.0, 0.0, 0.0
	for seed := range uint64(books) {
		book := generate(b, "riders", 4096, seed)
		market := valuation.Market{Quotes: map[string]float64{book.Indices[0].Symbol: book.Indices[0].Close * (0.94 + 0.01*float64(seed))}}
		var askers []valuation.Part
		for i, part := range cut(book, 1024, 2048, 3072, 4096).Parts {
			options := valuation.Options{Parts: parts, Seed: parts*seed + uint64(i) + 1}
			askers = append(askers, must(valuation.NewEngine(b.Context(), part, valuation.Market{}, options))(b).Answer)
		}
		total := must(valuation.NewTotal(book, askers, valuation.Options{}))(b)
		got := figures(book, &valuation.Result{
			Revaluation:   must(total.Revalue(b.Context(), market))(b),
			Sensitivities: must(total.Sensitivities(b.Context(), market))(b),
			Capital:       must(total.Capital(b.Context(), market))(b),
		})
		request := valuation.Request{Paths: 2048, Deltas: true, Capital: true}
		for name, want := range figures(book, must(valuation.MonteCarlo(b.Context(), book, market, request, valuation.Options{Seed: 1000 + seed}))(b)) {
			errors := (got[name].Value - want.Value) / math.Hypot(got[name].StdError, want.StdError)
			if counted, squares = counted+1, squares+errors*errors; math.Abs(errors) <= 2 {
				covered++
			}
		}
	}
	b.ReportMetric(100*covered/counted, "%-covered")
	b.ReportMetric(math.Sqrt(squares/counted), "rms-errors")
	b.ReportMetric(counted, "figures")
}
