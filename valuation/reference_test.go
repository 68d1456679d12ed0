package valuation_test

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation"
)

// expectation is a book's totals at one market, from an independent implementation.
type expectation struct {
	Move    string
	Quotes  map[string]float64
	figures map[string]any
}

func (e *expectation) UnmarshalJSON(text []byte) error {
	type fields expectation
	if err := json.Unmarshal(text, (*fields)(e)); err != nil {
		return err
	}
	return json.Unmarshal(text, &e.figures)
}

func referenceBook(t *testing.T, name string) (*valuation.Book, []expectation) {
	t.Helper()
	skipIfSlow(t)
	var expected map[string][]expectation
	if err := json.Unmarshal(must(os.ReadFile(dataFile(t, "reference/expected.json")))(t), &expected); err != nil {
		t.Fatal(err)
	}
	return load(t, dataFile(t, "reference/"+name)), expected[name]
}

// check compares the figures that have a tolerance, by the part of their name before any index.
func (e *expectation) check(t *testing.T, got map[string]valuation.Figure, tolerances map[string]float64, suffix string) {
	t.Helper()
	for name, figure := range got {
		kind, _, _ := strings.Cut(name, ".")
		if tolerance, checked := tolerances[kind]; checked {
			want := e.figures[name+suffix].(float64)
			checkNear(t, e.Move+" "+name+suffix, figure.Value, want, tolerance*math.Abs(want))
		}
	}
}

func TestLongMonteCarloMatchesTheReferenceBooks(t *testing.T) {
	longtest.Only(t)
	for name, paths := range map[string]int{"paper.yaml": 512, "riders.yaml": 4096} {
		t.Run(name, func(t *testing.T) {
			book, expected := referenceBook(t, name)
			worst, request := expected[len(expected)-1], valuation.Request{Paths: paths, Deltas: true, Capital: true}
			book.Capital.OmitFirstYearCashFlows = true
			got := figures(book, must(valuation.MonteCarlo(t.Context(), book, valuation.Market{Quotes: worst.Quotes}, request, valuation.Options{}))(t))
			worst.check(t, got, map[string]float64{"liability": 0.0005, "delta_1pct": 0.003, "gamma_1pct": 0.02, "vega_1pt": 0.003, "rho_1bp": 0.003}, "")
			worst.check(t, got, map[string]float64{"scr": 0.003, "expected_shortfall": 0.003}, "_without_first_year")
		})
	}
}

var (
	ordinaryTolerances = map[string]float64{"liability": 0.001, "delta_1pct": 0.003, "scr": 0.005, "expected_shortfall": 0.005, "vega_1pt": 0.01, "rho_1bp": 0.01}
	crashTolerances    = map[string]float64{"liability": 0.003, "delta_1pct": 0.0075, "scr": 0.01, "expected_shortfall": 0.01, "vega_1pt": 0.01, "rho_1bp": 0.01}
)

func TestLongSurrogateMatchesTheReferenceBooks(t *testing.T) {
	longtest.Only(t)
	for _, name := range []string{"paper.yaml", "riders.yaml"} {
		t.Run(name, func(t *testing.T) {
			book, expected := referenceBook(t, name)
			engine := must(valuation.NewEngine(t.Context(), book, valuation.Market{}, valuation.Options{}))(t)
			for _, e := range expected {
				tolerances := ordinaryTolerances
				if e.Move == "crash" {
					tolerances = crashTolerances
				}
				e.check(t, figures(book, follow(t, engine, valuation.Market{Quotes: e.Quotes})), tolerances, "")
			}
		})
	}
}

func TestLongCapitalWithFactorsMatchesTheReference(t *testing.T) {
	longtest.Only(t)
	book, expected := referenceBook(t, "factors.yaml")
	got := must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, valuation.Request{Paths: 4096, Capital: true}, valuation.Options{}))(t)
	expected[0].check(t, figures(book, got), map[string]float64{"scr": 0.01, "expected_shortfall": 0.01}, "")

	live := follow(t, must(valuation.NewEngine(t.Context(), book, valuation.Market{}, valuation.Options{}))(t), valuation.Market{})
	expected[0].check(t, figures(book, live), map[string]float64{"scr": 0.01, "expected_shortfall": 0.01}, "")
	if !got.Capital.Proxy.Passed || !live.Capital.Proxy.Passed {
		t.Errorf("validation gave %+v and %+v", got.Capital.Proxy, live.Capital.Proxy)
	}
	for i, want := range got.Capital.Standalone {
		checkNear(t, "stand-alone "+want.Name, live.Capital.Standalone[i].SCR.Value, want.SCR.Value, 0.01*want.SCR.Value)
	}
}
