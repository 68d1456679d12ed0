package backtest

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/offline"
	"github.com/intraval/intraval/valuation"
)

var twoIndices = &config.Book{
	Book: &valuation.Book{Indices: []valuation.Index{{Name: "a", Symbol: "A", Close: 100}, {Name: "b", Symbol: "B", Close: 100}}},
	Symbols: map[string]config.Symbol{
		"A": {Kind: config.IndexSymbol, Scale: 1, Close: 100},
		"B": {Kind: config.IndexSymbol, Scale: 1, Close: 100},
	},
}

// quadratic values a liability of (200 − a)² + (200 − b)², which delta and gamma explain exactly.
func quadratic(a, b float64, held ...string) offline.Moment {
	r := &valuation.Revaluation{}
	for _, level := range []float64{a, b} {
		r.Liability.Value += (200 - level) * (200 - level)
		r.Indices = append(r.Indices, valuation.IndexDeltas{
			Level:      level,
			HedgeUnits: valuation.Figure{Value: -2 * (200 - level)},
			Gamma1Pct:  valuation.Figure{Value: 2 * level * level / 1e4},
		})
	}
	return offline.Moment{Quotes: map[string]float64{"A": a, "B": b}, Revaluation: r, Held: held}
}

func hedgeThrough(t *testing.T, policy Policy, moments ...offline.Moment) *Result {
	t.Helper()
	h := newHedge(twoIndices, policy)
	for _, moment := range append([]offline.Moment{quadratic(100, 100)}, moments...) {
		if err := h.advance(moment); err != nil {
			t.Fatal(err)
		}
	}
	h.result.sumUp(offline.TickCounts{})
	return h.result
}

func wantNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-7) {
		t.Errorf("%s is %g, want %g", what, got, want)
	}
}

func TestAWorkedExample(t *testing.T) {
	// Only a leaves the band, at the second step: from −200 units to −220.
	r := hedgeThrough(t, Policy{BandPct: 5, CostBp: 10}, quadratic(98, 100), quadratic(90, 101), quadratic(91, 101))
	if want := (Trade{Index: "a", Units: -20, Level: 90, Cost: 1.8, Holding: -220}); len(r.Trades) != 1 || r.Trades[0] != want {
		t.Errorf("trades %+v, want only %+v", r.Trades, want)
	}
	for i, want := range []Amounts{{-404, 400, 0, -4}, {-1497, 1400, 1.8, -98.8}, {219, -220, 0, -1}} {
		if got := r.Steps[i].Amounts; got != want {
			t.Errorf("step %d: %+v, want %+v", i+1, got, want)
		}
	}
	wantNear(t, "the band's part", r.Causes.Band, -32)
	wantNear(t, "the variance removed", *r.VarianceRemoved, 1-(4*4+98.8*98.8+1-103.8*103.8/3)/(404*404+1497*1497+219*219-1682*1682/3.0))
}

func TestAnIndexIsNotTradedWhileItsTickIsHeld(t *testing.T) {
	r := hedgeThrough(t, Policy{}, quadratic(95, 95, "A"), quadratic(70, 95), quadratic(70, 95))
	if len(r.Trades) != 2 || r.Trades[0].Index != "b" || r.Trades[1].Level != 70 || r.HeldSteps != 2 {
		t.Errorf("trades %+v and %d held steps, want b at once, a at 70, and 2", r.Trades, r.HeldSteps)
	}
}

func TestTheAccountsBalanceOnAnyPath(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		var moments []offline.Moment
		for range 20 {
			moments = append(moments, quadratic(90+20*random.Float64(), 90+20*random.Float64()))
		}
		r := hedgeThrough(t, Policy{BandPct: 10 * random.Float64(), CostBp: 10 * random.Float64()}, moments...)
		// The same profit, counted from the cash and what is held at the end.
		var wealth float64
		for _, trade := range r.Trades {
			wealth -= trade.Units*trade.Level + trade.Cost
		}
		end := r.Steps[len(r.Steps)-1]
		for name, index := range end.Indices {
			wealth += index.Holding*index.Level - r.Close.Indices[name].Holding*100
		}
		wantNear(t, "the hedged profit", r.HedgedPnL, wealth+r.Close.Liability-end.Liability)
		wantNear(t, "the sum of its causes", r.Causes.Gamma+r.Causes.Band+r.Causes.Costs, r.HedgedPnL)
		wantNear(t, "what is unexplained", r.Causes.Unexplained, 0)
	}
}

func TestAnUndefinedVarianceIsNullWithAReason(t *testing.T) {
	for reason, moments := range map[string][]offline.Moment{
		"a variance needs two steps, not 1":          {quadratic(90, 100)},
		"no quote moved":                             {quadratic(100, 100), quadratic(100, 100)},
		"the unhedged profit and loss does not vary": {quadratic(60, 180), quadratic(180, 60)}, // 140² + 20² = 100² + 100²
	} {
		text, err := json.Marshal(hedgeThrough(t, Policy{}, moments...).Summary)
		if want := `"variance_removed":null,"variance_removed_reason":"` + reason; err != nil || !strings.Contains(string(text), want) {
			t.Errorf("%s (%v), want %s", text, err, want)
		}
	}
}
