package valuation_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/dev/booktest"
	"github.com/intraval/intraval/valuation"
)

// must unwraps a result: must(f())(t).
func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func kernels() (names []string) {
	for _, name := range []string{"avx512", "avx2", "neon", "go"} {
		if _, err := valuation.ResolveKernel(name); err == nil {
			names = append(names, name)
		}
	}
	return names
}

// skipIfSlow skips a test that simulates a large book.
func skipIfSlow(t testing.TB) {
	t.Helper()
	if testing.Short() || !strings.HasPrefix(kernels()[0], "avx") {
		t.Skip("this test needs a vector kernel, and no -short")
	}
}

func dataFile(t testing.TB, name string) string {
	t.Helper()
	folder := os.Getenv("INTRAVAL_TEST_DATA")
	if folder == "" {
		t.Skip("set INTRAVAL_TEST_DATA to the folder of reference books to run this test")
	}
	return filepath.Join(folder, name)
}

func load(t testing.TB, path string) *valuation.Book {
	t.Helper()
	return must(config.LoadBook(path))(t).Book
}

func generate(t testing.TB, kind string, contracts int, seed uint64) *valuation.Book {
	t.Helper()
	return booktest.Generate(t, kind, contracts, seed)
}

// move shifts all indices, volatilities and rates.
type move struct{ index, volatility, rates float64 }

var (
	ordinary = move{-0.05, 0.03, -0.0025}
	crash    = move{-0.2, 0.1, -0.01}
)

// on returns the market after the move. It gives every curve point a symbol of
// its own, so call it before the book is in use. A volatility below 15% moves in proportion.
func (m move) on(book *valuation.Book) valuation.Market {
	quotes := map[string]float64{}
	follow := func(name string, curve valuation.Curve, shift func(value float64) float64) {
		for i := range curve {
			point := &curve[i]
			point.Symbol, point.Scale = name+string(rune('A'+i)), 1
			quotes[point.Symbol] = point.Value + shift(point.Value)
		}
	}
	for _, index := range book.Indices {
		quotes[index.Symbol] = index.Close * (1 + m.index)
		follow(index.Name+".", index.Volatility, func(value float64) float64 { return m.volatility * min(value/0.15, 1) })
	}
	follow("rate.", book.Rates, func(float64) float64 { return m.rates })
	return valuation.Market{Quotes: quotes}
}

var everything = valuation.Request{Deltas: true, Capital: true, Contracts: true}

// follow moves an engine to a market as the service would, and returns all its figures.
func follow(t testing.TB, engine *valuation.Engine, market valuation.Market) *valuation.Result {
	t.Helper()
	must(engine.Revalue(t.Context(), market))(t)
	must(engine.Tune(t.Context()))(t)
	must(engine.Capital(t.Context(), market))(t)
	must(engine.Tune(t.Context()))(t)
	return &valuation.Result{
		Revaluation:   must(engine.Revalue(t.Context(), market))(t),
		Sensitivities: must(engine.Sensitivities(t.Context(), market))(t),
		Capital:       must(engine.Capital(t.Context(), market))(t),
		Contracts:     must(engine.Contracts(t.Context(), market))(t),
	}
}

// figures names a result's figures as the messages do.
func figures(book *valuation.Book, r *valuation.Result) map[string]valuation.Figure {
	named := map[string]valuation.Figure{"liability": r.Revaluation.Liability}
	for i, deltas := range r.Revaluation.Indices {
		name := book.Indices[i].Name
		named["delta_1pct."+name], named["gamma_1pct."+name] = deltas.Delta1Pct, deltas.Gamma1Pct
		named["vega_1pt."+name], named["rho_1bp"] = r.Sensitivities.Vegas1Pt[i], r.Sensitivities.Rho1Bp
	}
	if r.Capital != nil {
		named["scr"], named["expected_shortfall"] = r.Capital.SCR, r.Capital.ExpectedShortfall
	}
	return named
}

func checkNear(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if near := math.Abs(got-want) <= tolerance; !near {
		t.Errorf("%s: got %.8g, want %.8g within %.3g", what, got, want, tolerance)
	}
}
