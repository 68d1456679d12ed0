package scenario

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/yield"
)

func curveOf(points ...float64) (curve model.Curve) {
	for i := 0; i < len(points); i += 2 {
		curve = append(curve, model.CurvePoint{TenorYears: points[i], Value: points[i+1]})
	}
	return curve
}

// The first is the US Treasury's of 6 March 2020, and the second EIOPA's for the euro in April 2022.
func TestCurvesMatchIndependentOnes(t *testing.T) {
	for _, c := range []struct {
		book        model.Book
		alpha       float64
		annualRates model.Curve
	}{{
		model.Book{Rates: curveOf(1, 0.0039, 2, 0.0049, 5, 0.0058, 10, 0.0074, 30, 0.0125), YieldCurve: &model.YieldCurve{Quotes: model.ParQuotes, PaymentsPerYear: 2}},
		0, curveOf(1, 0.0039038, 4, 0.0056637, 13, 0.0093375, 20, 0.0115463, 25, 0.0123679, 30, 0.012916, 60, 0.012916),
	}, {
		model.Book{
			Rates: curveOf(1, 0.00261, 2, 0.00965, 3, 0.01226, 4, 0.01356, 5, 0.01435, 6, 0.01499, 7, 0.01558, 8, 0.01617, 9, 0.01673,
				10, 0.01724, 11, 0.01763, 12, 0.01802, 15, 0.01848, 20, 0.01776),
			YieldCurve: &model.YieldCurve{Quotes: model.ParQuotes, PaymentsPerYear: 1, Spread: -0.001, SmithWilson: &model.SmithWilson{UltimateRate: 0.0345}},
		},
		0.12587, curveOf(1, 0.00161, 4, 0.0126322, 13, 0.0175734, 20, 0.0168359, 25, 0.0177816, 30, 0.0194625, 45, 0.0237677, 60, 0.0263639),
	}} {
		market := NewMarket(&c.book, nil)
		yields, err := NewYields(&c.book, market)
		if err != nil || !(math.Abs(market.Alpha-c.alpha) < 1e-5) || market.WithKeyRate(2, 0.001).Alpha != market.Alpha {
			t.Fatalf("alpha is %g: %v", market.Alpha, err)
		}
		for _, want := range c.annualRates {
			if got := math.Expm1(yields.RateTimesTime(want.TenorYears) / want.TenorYears); !(math.Abs(got-want.Value) < 1e-7) {
				t.Errorf("at %g years: got %.8f, want %.7f", want.TenorYears, got, want.Value)
			}
		}
	}
}

func TestEveryCurvePricesItsOwnQuotes(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 17))
		rules := &model.YieldCurve{Quotes: model.QuoteKind(random.IntN(3)), PaymentsPerYear: 1 + random.IntN(4), Spread: 0.002 * random.NormFloat64()}
		if seed%2 == 0 {
			rules.SmithWilson = &model.SmithWilson{UltimateRate: 0.035, Alpha: float64(random.IntN(2)) * 0.2}
		}
		book, point := &model.Book{YieldCurve: rules}, model.CurvePoint{Value: 0.06*random.Float64() - 0.01}
		for range 1 + random.IntN(20) {
			point.TenorYears, point.Value = point.TenorYears+0.1+4*random.Float64(), point.Value+0.0005*random.NormFloat64()
			book.Rates = append(book.Rates, point)
		}
		market := NewMarket(book, nil)
		yields, err := NewYields(book, market)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for i, payments := range yield.InstrumentsOf(rules, market.Rates.TenorsYears, market.Rates.Values) {
			price := 0.0
			for _, p := range payments {
				price += p.Amount * math.Exp(-yields.RateTimesTime(p.Years))
			}
			if !(math.Abs(price-1) < 1e-7) {
				t.Fatalf("seed %d: the instrument of %+v is worth %.10f", seed, book.Rates[i], price)
			}
		}
	}
}
