package valuation_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/hedge"
)

func hedging(t *testing.T, book *valuation.Book, quotes map[string]float64, paths int) (*valuation.Hedging, *valuation.Result) {
	t.Helper()
	market := valuation.Market{Quotes: quotes}
	r := must(valuation.MonteCarlo(t.Context(), book, market, valuation.Request{Paths: paths, Deltas: true}, valuation.Options{}))(t)
	return must(valuation.NewDesk(book).Hedging(market, r.Revaluation, r.Sensitivities))(t), r
}

func TestHedgesMatchTheReferenceAndTheirTargetsLeaveLittle(t *testing.T) {
	var reference struct {
		Markets []struct {
			Quotes map[string]float64
			Hedges map[string]map[string]float64
		} `json:"hedged.yaml"`
	}
	if err := json.Unmarshal(must(os.ReadFile(dataFile(t, "reference/hedging.json")))(t), &reference); err != nil || reference.Markets == nil {
		t.Fatal(err)
	}
	book := load(t, dataFile(t, "reference/hedged.yaml"))
	for _, market := range reference.Markets {
		got, gross := hedging(t, book, market.Quotes, 128)
		for i, h := range got.Hedges {
			name := book.Hedges[i].Name
			for figure, x := range map[string]float64{"value": h.Value, "delta_1pct": h.Delta1Pct, "gamma_1pct": h.Gamma1Pct, "vega_1pt": h.Vega1Pt, "rho_1bp": h.Rho1Bp} {
				want := market.Hedges[name][figure]
				checkNear(t, name+" "+figure, h.Units*x, want, 1e-6*math.Abs(want)+0.01)
			}
		}
		left, s := got.NetAtTarget, gross.Sensitivities
		for name, share := range map[string]float64{
			"delta": left.Deltas1Pct[0].Value / gross.Revaluation.TotalDelta1Pct.Value,
			"vega":  left.Vegas1Pt[0].Value / s.Vegas1Pt[0].Value, "rho": left.Rho1Bp.Value / s.Rho1Bp.Value,
		} {
			t.Logf("the targets leave %.3f%% of the %s", 100*share, name)
			checkNear(t, name+" left", share, 0, 0.02)
		}
	}
}

func TestNearlyInterchangeableHedgesShareTheWork(t *testing.T) {
	book := plainBook(maturityGuarantee(100, 100, 10))
	book.Hedges = []valuation.Hedge{
		{Name: "near", TermYears: 0.25, Multiplier: 1, Adjustable: true}, {Name: "next", TermYears: 0.5, Multiplier: 1, Adjustable: true},
		{Name: "remote", Kind: valuation.Put, TermYears: 0.1, Strike: book.Indices[0].Close * 0.7, Multiplier: 1, Adjustable: true},
	}
	got, gross := hedging(t, book, nil, 1024)
	whole := gross.Revaluation.Indices[0].HedgeUnits.Value
	for i, want := range []float64{whole / 2, whole / 2, 0} {
		checkNear(t, book.Hedges[i].Name, got.Hedges[i].TargetUnits.Value, want, 0.3*math.Abs(whole))
	}
}

func TestQuotesThatGiveNoCurveNameTheirTenor(t *testing.T) {
	for _, method := range []*valuation.SmithWilson{nil, {UltimateRate: 0.035}} {
		book := plainBook(maturityGuarantee(100, 100, 10))
		book.Rates = valuation.Curve{{TenorYears: 20, Value: 0.01}, {TenorYears: 30, Value: 0.01, Symbol: "LONG", Scale: 1}}
		book.YieldCurve = &valuation.YieldCurve{Quotes: valuation.ParQuotes, PaymentsPerYear: 1, SmithWilson: method}
		_, err := valuation.MonteCarlo(t.Context(), book, valuation.Market{Quotes: map[string]float64{"LONG": 0.2}}, valuation.Request{Paths: 1}, valuation.Options{})
		if err == nil || !strings.Contains(err.Error(), "at the tenor") {
			t.Errorf("got %v", err)
		}
	}
}

func netSCR(t *testing.T, book *valuation.Book, quotes map[string]float64) float64 {
	t.Helper()
	request := valuation.Request{Paths: 16384, Capital: true}
	return must(valuation.MonteCarlo(t.Context(), book, valuation.Market{Quotes: quotes}, request, valuation.Options{}))(t).Capital.NetSCR.Value
}

func TestAFutureHedgesCapitalAsItsIndexDoes(t *testing.T) {
	book := plainBook(maturityGuarantee(100, 100, 10))
	units := -10 / book.Indices[0].Close
	book.Indices[0].PositionSymbol = "HELD"
	want := netSCR(t, book, map[string]float64{"HELD": units})
	book.Hedges = []valuation.Hedge{{Name: "future", TermYears: 0.25, Multiplier: 1, Units: units}}
	checkNear(t, "net SCR", netSCR(t, book, map[string]float64{"HELD": 0}), want, 1e-3*want)
}

// The liability is a put, so each scenario's inner valuation has a closed form.
func TestLongNetSCRMatchesANestedValuation(t *testing.T) {
	longtest.Only(t)
	const scenarios, rateRisk, volatilityRisk = 2_000_000, 0.01, 0.2
	book := plainBook(maturityGuarantee(100, 100, 10))
	index := &book.Indices[0]
	index.DividendYield = 0.02
	sigma, points := index.Volatility[0].Value, 100/index.Close
	book.Capital.Factors = []valuation.Factor{{Name: "rates", Volatility: rateRisk}, {Name: "volatility", Volatility: volatilityRisk}}
	book.Hedges = []valuation.Hedge{
		{Name: "future", TermYears: 2, Multiplier: points, Units: -0.05},
		{Name: "put", Kind: valuation.Put, TermYears: 3, Strike: 0.9 * index.Close, Multiplier: points, Units: 0.2},
		{Name: "swap", Kind: valuation.Swap, TermYears: 8, FixedRate: 0.04, PaymentsPerYear: 1, Multiplier: 20, Units: 1},
	}
	// worth is the book less the hedges in today's money, after the index has earned some return in so many years.
	worth := func(years, gross, shift, factor float64) float64 {
		bond := func(t float64) float64 { return math.Exp(-rate*t - shift*(t-years)) }
		forward := func(t, yield float64) float64 { return 100 * gross * math.Exp(-yield*t) * bond(years) / bond(t) }
		put := func(t, strike, yield float64) float64 {
			return bond(t) * hedge.Black(-1, forward(t, yield), strike, factor*sigma*math.Sqrt(t-years))
		}
		swap := bond(8)
		for t := range 8 {
			swap += 0.04 * bond(float64(1+t))
		}
		return put(10, 100, 0) + 0.05*math.Exp(-rate)*forward(2, 0.02) - 0.2*put(3, 90, 0.02) - 20*swap
	}
	random, world, losses := rand.New(rand.NewPCG(17, 1)), index.RealWorld, make([]float64, scenarios)
	for i := range losses {
		draw := distuv.UnitNormal.Quantile((float64(i) + 0.5) / scenarios)
		losses[i] = worth(1, math.Exp(world.Drift-world.Volatility*world.Volatility/2+world.Volatility*draw),
			rateRisk*random.NormFloat64(), math.Exp(volatilityRisk*random.NormFloat64()-volatilityRisk*volatilityRisk/2)) - worth(0, 1, 0, 1)
	}
	slices.Sort(losses)
	got, want := netSCR(t, book, nil), stat.Quantile(valuation.SCRConfidence, stat.Empirical, losses, nil)
	t.Logf("net SCR %.4f, nested %.4f", got, want)
	checkNear(t, "net SCR", got, want, 0.01*want)
}
