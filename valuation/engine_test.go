package valuation_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation"
)

// smallEngine anchors a book at its close, and returns it with the market after a move.
func smallEngine(t *testing.T, book *valuation.Book, m move, options valuation.Options) (*valuation.Engine, valuation.Market) {
	t.Helper()
	market := m.on(book)
	return must(valuation.NewEngine(t.Context(), book, valuation.Market{}, options))(t), market
}

func checkWithinErrors(t *testing.T, got, want map[string]valuation.Figure, floor float64) {
	t.Helper()
	for name, figure := range got {
		checkNear(t, name, figure.Value, want[name].Value, 4.5*math.Hypot(figure.StdError, want[name].StdError)+floor)
	}
}

func TestLongAwkwardBooksGiveRightFigures(t *testing.T) {
	longtest.Only(t)
	skipIfSlow(t)
	feePaying, matured := maturityGuarantee(100, 100, 10), maturityGuarantee(100, 100, 0)
	feePaying.RiderFee = 0.0158 // about the fair fee
	for name, book := range map[string]*valuation.Book{
		"one contract":        plainBook(maturityGuarantee(100, 110, 1)),
		"fewer than a panel":  generate(t, "seasoned", 40, 3),
		"fewer than a sample": generate(t, "seasoned", 300, 3),
		"identical contracts": plainBook(slices.Repeat([]valuation.Contract{maturityGuarantee(100, 110, 5)}, 500)...),
		"worthless":           plainBook(slices.Repeat([]valuation.Contract{maturityGuarantee(100, 1e-3, 2)}, 200)...),
		"liability near zero": plainBook(feePaying, matured),
		"all matured":         plainBook(matured, matured),
	} {
		t.Run(name, func(t *testing.T) {
			m := move{-0.01, 0.002, 0}
			engine, market := smallEngine(t, book, m, valuation.Options{})
			got := follow(t, engine, market)
			want := must(valuation.MonteCarlo(t.Context(), book, market, everything, valuation.Options{}))(t)
			checkWithinErrors(t, figures(book, got), figures(book, want), 1e-5*want.Revaluation.Benefits.Value)
			if r := got.Revaluation; !(r.LiabilityError < 0.003 && r.DeltaError < 0.003 && got.Capital.SCRError < 0.005) {
				t.Errorf("relative errors of %g, %g and %g", r.LiabilityError, r.DeltaError, got.Capital.SCRError)
			}
		})
	}
}

func TestLongPartsAddUpAndAnUnchangedMarketGivesUnchangedFigures(t *testing.T) {
	longtest.Only(t)
	skipIfSlow(t)
	book := generate(t, "seasoned", 2100, 4)
	engine, market := smallEngine(t, book, ordinary, valuation.Options{})
	got := follow(t, engine, market)
	r, segments := got.Revaluation, 0.0
	for _, segment := range r.Segments {
		segments += segment.Value
	}
	for name, sum := range map[string]float64{"segments": segments, "contracts": floats.Sum(got.Contracts.Liabilities), "benefits less fees": r.Benefits.Value - r.Fees.Value} {
		checkNear(t, name, sum, r.Liability.Value, 1e-6*r.Benefits.Value)
	}
	checkNear(t, "deltas", floats.Sum(got.Contracts.Deltas1Pct[0]), r.Indices[0].Delta1Pct.Value, 1e-8*r.Benefits.Value)
	if r.Model.FineTuneIterations < 1 || r.Model.FineTuneIterations > 200 {
		t.Errorf("%d fine-tuning iterations", r.Model.FineTuneIterations)
	}
	if again := must(engine.Revalue(t.Context(), market))(t); !reflect.DeepEqual(again, r) {
		t.Errorf("got %+v, then %+v", r, again)
	}
}

func TestLongANewAnchorCutsTheErrorWithoutAJumpOrAPause(t *testing.T) {
	longtest.Only(t)
	if !strings.HasPrefix(kernels()[0], "avx") {
		skipIfSlow(t)
	}
	book := generate(t, "riders", 1000, 5)
	engine, market := smallEngine(t, book, move{0.3, -0.1, 0.02}, valuation.Options{})
	market.Time = book.AsOf.Add(time.Hour)
	before := follow(t, engine, market)
	if !engine.NeedsAnchor() {
		t.Fatalf("no anchor is asked for at errors of %g and %g", before.Revaluation.LiabilityError, before.Revaluation.DeltaError)
	}

	var anchoring sync.WaitGroup
	anchoring.Go(func() {
		if err := engine.Anchor(t.Context(), market); err != nil {
			t.Error(err)
		}
	})
	checkWithinErrors(t, figures(book, follow(t, engine, market)), figures(book, before), 0)
	anchoring.Wait()

	after := follow(t, engine, market)
	checkWithinErrors(t, figures(book, after), figures(book, before), 0)
	if r := after.Revaluation; engine.NeedsAnchor() || r.LiabilityError > before.Revaluation.LiabilityError/2 || !r.Model.AnchorTime.Equal(market.Time) {
		t.Errorf("after anchoring: %+v", r)
	}
}

func TestLongAFailedValidationTrainsAfreshOnce(t *testing.T) {
	longtest.Only(t)
	skipIfSlow(t)
	book := generate(t, "riders", 1000, 6)
	engine, market := smallEngine(t, book, move{1, 0.5, -0.05}, valuation.Options{})
	if r := must(engine.Revalue(t.Context(), market))(t); r.Model.ValidationError <= 0.005 || r.Model.FineTuneIterations != 200 {
		t.Fatalf("the move is too mild for this test: %+v", r.Model)
	}
	if first, second := must(engine.Tune(t.Context()))(t), must(engine.Tune(t.Context()))(t); !first.Retrained || second.Retrained {
		t.Errorf("Tune did %+v, then %+v", first, second)
	}
}
