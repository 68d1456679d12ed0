package valuation_test

import (
	"os"
	"reflect"
	"testing"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation"
)

func TestLongARestoredEngineCarriesOnAsTheOriginalOnAnyNumberOfWorkers(t *testing.T) {
	longtest.Only(t)
	skipIfSlow(t)
	book := generate(t, "seasoned", 200, 1)
	book.Capital.Factors = []valuation.Factor{{Name: "mortality", Volatility: 0.2}}
	engine, market := smallEngine(t, book, ordinary, valuation.Options{})
	must(engine.Revalue(t.Context(), move{index: -0.01}.on(book)))(t)
	snapshot := engine.Snapshot()
	anchor, weights := must(snapshot.Anchor())(t), must(snapshot.Weights())(t)
	restored := must(valuation.RestoreEngine(t.Context(), book, anchor, weights, valuation.Options{Workers: 5}))(t)
	if got, want := follow(t, restored, market), follow(t, engine, market); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", figures(book, got), figures(book, want))
	}

	shorter := *book
	shorter.Contracts = book.Contracts[1:]
	for problem, attempt := range map[string]struct {
		book            *valuation.Book
		anchor, weights []byte
	}{"another book": {&shorter, anchor, weights}, "a cut anchor": {book, anchor[:len(anchor)/2], weights}, "swapped parts": {book, weights, anchor}} {
		if _, err := valuation.RestoreEngine(t.Context(), attempt.book, attempt.anchor, attempt.weights, valuation.Options{}); err == nil {
			t.Errorf("restored from %s", problem)
		}
	}
}

func TestLongARolledEngineKeepsItsWeightsAndValuesTheNewBook(t *testing.T) {
	longtest.Only(t)
	skipIfSlow(t)
	old, _ := smallEngine(t, generate(t, "seasoned", 600, 1), ordinary, valuation.Options{})
	book := generate(t, "seasoned", 700, 2)
	market := ordinary.on(book)
	rolled := must(old.Roll(t.Context(), book, valuation.Market{}))(t)
	if !reflect.DeepEqual(must(rolled.Snapshot().Weights())(t), must(old.Snapshot().Weights())(t)) {
		t.Error("the weights were not carried over")
	}
	want := must(valuation.MonteCarlo(t.Context(), book, market, valuation.Request{Paths: 8192, Deltas: true, Capital: true}, valuation.Options{}))(t)
	checkWithinErrors(t, figures(book, follow(t, rolled, market)), figures(book, want), 0)
}

// The first stored format had a proxy of the loss, but not its validation.
func TestLongAProxyFromBeforeValidationOpensAndIsValidated(t *testing.T) {
	longtest.Only(t)
	skipIfSlow(t)
	book := generate(t, "seasoned", 20, 1)
	book.Capital.Factors = []valuation.Factor{{Name: "rates", Volatility: 0.008}}
	anchor, weights := must(os.ReadFile("testdata/proxy-v1.anchor"))(t), must(os.ReadFile("testdata/proxy-v1.weights"))(t)
	engine := must(valuation.RestoreEngine(t.Context(), book, anchor, weights, valuation.Options{}))(t)
	got := must(engine.Capital(t.Context(), valuation.Market{}))(t)
	checkNear(t, "the SCR that was stored", got.SCR.Value, 618579.44, 1)
	if !got.Proxy.Passed || len(got.Standalone) != 2 {
		t.Errorf("got %+v and %+v", got.Proxy, got.Standalone)
	}
}
