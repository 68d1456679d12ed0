package replicate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/intraval/intraval/valuation"
)

const yearlyDeaths, yearlyLapses, fundFee = 0.02, 0.04, 0.01

func guarantee(termYears, account, base float64) valuation.Contract {
	return valuation.Contract{
		Holdings: []float64{account}, Count: 1, AgeYears: 50, TermYears: termYears,
		LivingBenefit: valuation.Accumulation, LivingBaseType: valuation.ReturnBase, LivingBase: base,
	}
}

func bookOf(stepsPerYear int, contracts ...valuation.Contract) *valuation.Book {
	table := valuation.MortalityTable{Rates: make([]float64, 100)}
	for age := range table.Rates {
		table.Rates[age] = yearlyDeaths
	}
	for i := range contracts {
		contracts[i].ID = fmt.Sprint(i)
	}
	return &valuation.Book{
		Name: "test", Contracts: contracts, StepsPerYear: stepsPerYear, LapseRate: yearlyLapses,
		Mortality: valuation.Mortality{Male: table, Female: table},
		Indices: []valuation.Index{{
			Name: "IDX", Symbol: "IDX", Close: 2000, RealWorld: valuation.RealWorld{Drift: 0.05, Volatility: 0.2},
			Volatility: valuation.Curve{{TenorYears: 1, Value: 0.25}, {TenorYears: 5, Value: 0.2}},
		}},
		Funds: []valuation.Fund{{Name: "fund", Fee: fundFee, Mix: []float64{1}}}, Rates: valuation.Curve{{Value: 0.02}},
		Tolerance: valuation.Tolerance{Liability: 0.001, Delta: 0.003, SCR: 0.005},
	}
}

func mustRun(t *testing.T, book *valuation.Book, options Options) *Result {
	t.Helper()
	r, err := Run(t.Context(), book, options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func wantWithinHalfAPercent(t *testing.T, r *Result) {
	t.Helper()
	for _, v := range r.MarketValues {
		if !(math.Abs(v.Portfolio/v.Liability-1) < 0.005) {
			t.Errorf("%+v: want the values within 0.5%%", v)
		}
	}
	for _, v := range r.Validation {
		if !(v.Mismatch < 0.005) {
			t.Errorf("%+v: want the cash flows within 0.5%%", v)
		}
	}
	if !r.Passed {
		t.Errorf("it failed: %+v %+v", r.Validation, r.MarketValues)
	}
}

func TestMaturityGuaranteesAreTheirPuts(t *testing.T) {
	rates := &valuation.HullWhite{MeanReversion: 0.1, Volatility: 0.015, Correlations: []float64{0.3}}
	for _, c := range []struct {
		fit          string
		stepsPerYear int
		rates        *valuation.HullWhite
		shortTerm    float64
	}{{L1, 1, nil, 2}, {L1, 1, rates, 2}, {L1, 12, nil, 1.25}, {Lasso, 1, nil, 2}, {Lasso, 4, rates, 1.25}} {
		t.Run(fmt.Sprint(c.fit, c.stepsPerYear, c.rates), func(t *testing.T) {
			book := bookOf(c.stepsPerYear, guarantee(c.shortTerm, 100, 110), guarantee(3, 300, 240), guarantee(3, 200, 260), guarantee(5, 50, 50))
			book.HullWhite = c.rates
			book.Contracts[3].LivingBaseType, book.Contracts[3].RollupRate, book.Contracts[3].BaseFee = valuation.RollupBase, 0.03, 0.02
			options := Options{Fit: c.fit, Paths: 128}
			if c.fit == L1 {
				options.SensitivityLimit = 0.001
			}
			r := mustRun(t, book, options)
			wantWithinHalfAPercent(t, r)
			if len(r.Holdings) != len(book.Contracts) {
				t.Fatalf("it holds %+v, want one put for each contract", r.Holdings)
			}
			for i, contract := range book.Contracts {
				term := contract.TermYears
				account := contract.Holdings[0] * math.Exp(-(fundFee+contract.BaseFee)*term)
				strike := 2000 * contract.LivingBase * math.Pow(1+contract.RollupRate, term) / account
				notional := account * math.Pow(1-yearlyDeaths, term) * math.Pow(1-yearlyLapses, term-1/float64(c.stepsPerYear))
				if h := r.Holdings[i]; h.Instrument != "put" || h.MaturityYears != term || !(math.Abs(*h.Strike/strike-1) <= 1e-5) || !(math.Abs(h.Notional/notional-1) <= 1e-3) {
					t.Errorf("it holds %+v, want %g of a put at %g", h, notional, strike)
				}
			}
		})
	}
}

func TestEachIndexHasItsOwnPuts(t *testing.T) {
	book := bookOf(1, guarantee(3, 100, 110), guarantee(3, 0, 190))
	book.Indices, book.Correlation = append(book.Indices, book.Indices[0]), [][]float64{{1, 0.7}, {0.7, 1}}
	book.Indices[1].Name, book.Indices[1].Symbol = "OTHER", "OTHER"
	book.Funds = []valuation.Fund{{Name: "a", Mix: []float64{1, 0}}, {Name: "b", Mix: []float64{0, 1}}}
	book.Contracts[0].Holdings, book.Contracts[1].Holdings = []float64{100, 0}, []float64{0, 200}
	r := mustRun(t, book, Options{Paths: 128})
	if wantWithinHalfAPercent(t, r); len(r.Holdings) != 2 || r.Holdings[1].Index != "OTHER" || !(math.Abs(*r.Holdings[1].Strike-1900) <= 0.01) {
		t.Errorf("it holds %+v, want a put on each index, the second at 1900", r.Holdings)
	}
}

func TestThousandsOfGuaranteesNeedFewPuts(t *testing.T) {
	random, contracts := rand.New(rand.NewPCG(1, 1)), make([]valuation.Contract, 2000)
	for i := range contracts {
		account := 10 + 490*random.Float64()
		contracts[i] = guarantee(float64(1+random.IntN(3)), account, account*(0.6+random.Float64()))
	}
	r := mustRun(t, bookOf(1, contracts...), Options{Paths: 256, SensitivityLimit: 0.001})
	if wantWithinHalfAPercent(t, r); len(r.Holdings) > 60 {
		t.Errorf("it has %d holdings, want at most 60", len(r.Holdings))
	}
}

func TestATightNotionalLimitHoldsAndFailsTheTests(t *testing.T) {
	r := mustRun(t, bookOf(1, guarantee(2, 100, 100)), Options{Paths: 128, NotionalLimit: 2, SensitivityLimit: 0.001})
	notionals := map[string]float64{}
	for _, h := range r.Holdings {
		notionals[h.Instrument] += math.Abs(h.Notional) / r.MarketValues[0].Liability
	}
	// The limit is a multiple of the fitted paths' liability, which is within a few percent of the true one.
	for kind, multiple := range notionals {
		if multiple > 2.1 {
			t.Errorf("%s has %g times the liability, want at most 2", kind, multiple)
		}
	}
	if notionals["put"] < 1.9 || r.Passed || !strings.Contains(fmt.Sprint(r.Warnings), "could not keep the sensitivity limit") {
		t.Errorf("%+v: want the puts at their limit, a failure and a warning", r)
	}
}

func TestAnAnnuityOptionHoldsSwaptions(t *testing.T) {
	book := bookOf(1, guarantee(3, 100, 130))
	book.HullWhite = &valuation.HullWhite{MeanReversion: 0.05, Volatility: 0.015}
	c := &book.Contracts[0]
	c.LivingBenefit, c.HasAnnuityRate, c.AnnuityRate = valuation.Income, true, 0.02
	r := mustRun(t, book, Options{Fit: Lasso, Paths: 256})
	if !strings.Contains(fmt.Sprint(r.Holdings), "receiver_swaption") || !(math.Abs(r.MarketValues[0].Error) <= 0.02) {
		t.Errorf("%+v: want receiver swaptions, and the value within 2%%", r)
	}
}

func TestAWorthlessBookHoldsNothing(t *testing.T) {
	for _, fit := range []string{L1, Lasso} {
		for _, contract := range []valuation.Contract{guarantee(0, 100, 100), guarantee(1, 100, 0)} {
			if r := mustRun(t, bookOf(1, contract), Options{Fit: fit, Paths: 64}); len(r.Holdings) > 0 || !r.Passed {
				t.Errorf("%+v: want no holdings, and a pass", r)
			}
		}
	}
}

func TestRunRefusesBadOptionsAndStopsWhenAsked(t *testing.T) {
	book := bookOf(1, guarantee(2, 100, 100))
	for want, options := range map[string]Options{
		"unknown": {Fit: "l2"}, "paths": {Paths: 1}, "finite": {NotionalLimit: math.NaN()}, "only the l1": {Fit: Lasso, SensitivityLimit: 1},
	} {
		if _, err := Run(t.Context(), book, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v, want %q", options, err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(ctx, book, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("%v, want a cancellation", err)
	}
}
