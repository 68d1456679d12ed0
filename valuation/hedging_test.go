package valuation_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation"
)

func TestHedgingFiguresOfAPutMatchBlackScholes(t *testing.T) {
	skipIfSlow(t)
	book := plainBook(maturityGuarantee(100, 110, 5))
	book.Indices[0].PositionSymbol = "HELD"
	market := ordinary.on(book)
	engine := must(valuation.NewEngine(t.Context(), book, valuation.Market{}, valuation.Options{}))(t)
	newVolatility, newRate := volatility+ordinary.volatility, rate+ordinary.rates
	atClose := func(spot float64) float64 { return blackScholesPut(spot, 110, 5, volatility, rate) }
	now := func(spot float64) float64 { return blackScholesPut(spot, 110, 5, newVolatility, newRate) }
	check := func(what string, got valuation.Figure, want float64) {
		t.Helper()
		checkNear(t, what, got.Value, want, 0.001*math.Abs(want)+4*got.StdError)
		checkNear(t, "the error of "+what, got.StdError, 0, 0.02*math.Abs(want))
	}

	for _, point := range must(engine.Grid(t.Context(), market, []float64{-0.2, 0, 0.1}))(t)[0] {
		level := 95 * (1 + point.Move)
		delta := (now(1.01*level) - now(0.99*level)) / 2
		checkNear(t, "level", point.Level, level, 1e-9)
		check("the grid's liability", point.Liability, now(level))
		check("the grid's delta", point.Delta1Pct, delta)
		check("the grid's hedge", point.HedgeUnits, 100*delta/level)
	}

	a := must(engine.Attribution(t.Context(), market))(t)
	check("change", a.Change, now(95)-atClose(100))
	check("delta", a.Indices[0].Delta, -5*(atClose(101)-atClose(99))/2)
	check("gamma", a.Indices[0].Gamma, 25*(atClose(101)-2*atClose(100)+atClose(99))/2)
	check("volatility", a.Volatility, blackScholesPut(100, 110, 5, newVolatility, rate)-atClose(100))
	check("rates", a.Rates, blackScholesPut(100, 110, 5, volatility, newRate)-atClose(100))
	explained := -5*(atClose(101)-atClose(99))/2 + 25*(atClose(101)-2*atClose(100)+atClose(99))/2 +
		blackScholesPut(100, 110, 5, newVolatility, rate) + blackScholesPut(100, 110, 5, volatility, newRate) - 2*atClose(100)
	checkNear(t, "the rest", a.Unexplained.Value, now(95)-atClose(100)-explained, 4*a.Unexplained.StdError+1e-4)
	checkNear(t, "the liability", a.CloseLiability.Value+a.Change.Value, must(engine.Revalue(t.Context(), market))(t).Liability.Value, 1e-6)

	if c := must(engine.Capital(t.Context(), market))(t); c.NetSCR != nil {
		t.Errorf("a net SCR of %v before the position is known", c.NetSCR)
	}
	const units = -0.4
	market.Quotes["HELD"] = units
	losses := make([]float64, 100_000)
	for i := range losses {
		spot := 95 * math.Exp(0.06-0.18*0.18/2+0.18*distuv.UnitNormal.Quantile((float64(i)+0.5)/float64(len(losses))))
		losses[i] = math.Exp(-newRate)*(blackScholesPut(spot, 110, 4, newVolatility, newRate)-units*spot) - (now(95) - units*95)
	}
	slices.Sort(losses)
	want := stat.Quantile(0.995, stat.LinInterp, losses, nil)
	check("the net SCR", *must(engine.Capital(t.Context(), market))(t).NetSCR, want)
	check("the net SCR by Monte Carlo", *must(valuation.MonteCarlo(t.Context(), book, market, valuation.Request{Capital: true}, valuation.Options{}))(t).Capital.NetSCR, want)
}

// Now and the close share the anchor's error, which is no part of the change between them.
func TestASmallChangeHasASmallError(t *testing.T) {
	skipIfSlow(t)
	book := generate(t, "seasoned", 3, 1)
	engine, market := smallEngine(t, book, move{index: 0.001}, valuation.Options{})
	a := must(engine.Attribution(t.Context(), market))(t)
	checkNear(t, "the change's error", a.Change.StdError, 0, a.CloseLiability.StdError/10)

	request := valuation.Request{Paths: 1 << 20}
	before := must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, request, valuation.Options{}))(t).Revaluation.Liability
	after := must(valuation.MonteCarlo(t.Context(), book, market, request, valuation.Options{}))(t).Revaluation.Liability
	checkNear(t, "the change", a.Change.Value, after.Value-before.Value, 4.5*a.Change.StdError)
}

func TestTheCloseOutlastsANewAnchorAndARestart(t *testing.T) {
	skipIfSlow(t)
	book := plainBook(maturityGuarantee(100, 110, 5))
	engine, market := smallEngine(t, book, ordinary, valuation.Options{})
	want := must(engine.Attribution(t.Context(), market))(t).CloseLiability
	if err := engine.Anchor(t.Context(), market); err != nil {
		t.Fatal(err)
	}
	snapshot := engine.Snapshot()
	restored := must(valuation.RestoreEngine(t.Context(), book, must(snapshot.Anchor())(t), must(snapshot.Weights())(t), valuation.Options{}))(t)
	got := must(restored.Attribution(t.Context(), market))(t).CloseLiability
	checkNear(t, "the close", got.Value, want.Value, 0)
	checkNear(t, "its error", got.StdError, want.StdError, 1e-6*want.StdError)
}
