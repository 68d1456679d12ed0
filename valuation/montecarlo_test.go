package valuation_test

import (
	"context"
	"encoding/csv"
	"errors"
	"math"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation"
)

const volatility, rate = 0.2, 0.03

func plainBook(contracts ...valuation.Contract) *valuation.Book {
	return &valuation.Book{
		Contracts: contracts, StepsPerYear: 1, Rates: valuation.Curve{{Value: rate}},
		Indices: []valuation.Index{{
			Name: "IDX", Symbol: "IDX", Close: 100, Volatility: valuation.Curve{{Value: volatility}},
			RealWorld: valuation.RealWorld{Drift: 0.06, Volatility: 0.18},
		}},
		Funds:     []valuation.Fund{{Mix: []float64{1}}},
		Tolerance: valuation.Tolerance{Liability: 0.001, Delta: 0.003, SCR: 0.005},
	}
}

func maturityGuarantee(account, base, years float64) valuation.Contract {
	return valuation.Contract{
		Holdings: []float64{account}, Count: 1, AgeYears: 60, TermYears: years,
		LivingBenefit: valuation.Accumulation, LivingBaseType: valuation.ReturnBase, LivingBase: base,
	}
}

func blackScholesPut(spot, strike, years, volatility, rate float64) float64 {
	spread := volatility * math.Sqrt(years)
	d1 := (math.Log(spot/strike)+rate*years)/spread + spread/2
	return strike*math.Exp(-rate*years)*distuv.UnitNormal.CDF(spread-d1) - spot*distuv.UnitNormal.CDF(-d1)
}

func TestAccumulationBenefitMatchesBlackScholes(t *testing.T) {
	put := func(move, volatilityShift, rateShift float64) float64 {
		return blackScholesPut(100*move, 110, 10, volatility+volatilityShift, rate+rateShift)
	}
	worstYear := math.Exp(0.06 - 0.18*0.18/2 + 0.18*distuv.UnitNormal.Quantile(0.005))
	want := map[string]float64{
		"liability":      put(1, 0, 0),
		"delta_1pct.IDX": (put(1.01, 0, 0) - put(0.99, 0, 0)) / 2,
		"vega_1pt.IDX":   (put(1, 0.01, 0) - put(1, -0.01, 0)) / 2,
		"rho_1bp":        (put(1, 0, 0.001) - put(1, 0, -0.001)) / 20,
		"scr":            math.Exp(-rate)*blackScholesPut(100*worstYear, 110, 9, volatility, rate) - put(1, 0, 0),
	}
	for _, kernel := range kernels() {
		for _, stepsPerYear := range []int{1, 4} {
			book := plainBook(maturityGuarantee(100, 110, 10))
			book.StepsPerYear = stepsPerYear
			got := figures(book, must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, everything, valuation.Options{Kernel: kernel}))(t))
			for name, value := range want {
				checkNear(t, kernel+" "+name, got[name].Value, value, 0.002*math.Abs(value))
			}
		}
	}
}

func TestDeathBenefitIsASumOfPuts(t *testing.T) {
	book := plainBook(valuation.Contract{
		Holdings: []float64{100}, Count: 3, AgeYears: 70, TermYears: 15,
		DeathBenefit: valuation.RollupBase, DeathBase: 90, RollupRate: 0.02, BaseFee: 0.01,
	})
	book.Mortality = valuation.Makeham()
	want, alive := 0.0, 3.0
	for year := 1.0; year <= 15; year++ {
		dying := alive * book.Mortality.Male.Rates[69+int(year)]
		want += dying * blackScholesPut(100*math.Exp(-0.01*year), 90*math.Pow(1.02, year), year, volatility, rate)
		alive -= dying
	}
	for _, kernel := range kernels() {
		got := must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, valuation.Request{}, valuation.Options{Kernel: kernel}))(t)
		checkNear(t, kernel, got.Revaluation.Liability.Value, want, 0.001*want)
	}
}

// The expected values come from an independent float64 implementation of the model.
func TestLongEveryReferenceContract(t *testing.T) {
	longtest.Only(t)
	for _, c := range []struct {
		book      string
		paths     int
		tolerance float64
		kernels   []string
	}{{"seasoned", 65536, 0.0015, kernels()}, {"funds", 32768, 0.003, kernels()[:1]}} {
		for _, kernel := range c.kernels {
			t.Run(c.book+"/"+kernel, func(t *testing.T) {
				if c.book == "funds" || kernel == "go" && testing.Short() {
					skipIfSlow(t)
				}
				book, request := load(t, "testdata/"+c.book+".yaml"), valuation.Request{Paths: c.paths, Deltas: true, Contracts: true}
				got := must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, request, valuation.Options{Kernel: kernel}))(t).Contracts
				text := must(os.ReadFile("testdata/" + c.book + "_expected.csv"))(t)
				for i, row := range must(csv.NewReader(strings.NewReader(string(text))).ReadAll())(t)[1:] {
					number := func(column int) float64 { return must(strconv.ParseFloat(row[column], 64))(t) }
					checkNear(t, row[0]+" liability", got.Liabilities[i], number(2), c.tolerance*number(1))
					for index, deltas := range got.Deltas1Pct {
						checkNear(t, row[0]+" delta", 100*deltas[i], 100*number(3+index), c.tolerance*number(1))
					}
				}
			})
		}
	}
}

func TestEachOfTheUsersScenariosCountsOnce(t *testing.T) {
	for _, count := range []int{2, 7, 64, 1000, 1031} {
		var paths [][]float64
		want := 0.0
		for path := range count {
			monthly := 1 - 0.02*math.Abs(math.Sin(float64(path)))
			paths = append(paths, slices.Repeat([]float64{monthly}, 24))
			want += math.Exp(-2*rate) * max(90-100*math.Pow(monthly, 24), 0) / float64(count)
		}
		request := valuation.Request{Scenarios: [][][]float64{paths}}
		got := must(valuation.MonteCarlo(t.Context(), plainBook(maturityGuarantee(100, 90, 2)), valuation.Market{}, request, valuation.Options{}))(t)
		checkNear(t, strconv.Itoa(count)+" paths", got.Revaluation.Liability.Value, want, 1e-5*want)

		_, err := valuation.MonteCarlo(t.Context(), plainBook(maturityGuarantee(100, 90, 3)), valuation.Market{}, request, valuation.Options{})
		if err == nil || !strings.Contains(err.Error(), "has 24 months, and the portfolio needs 36") {
			t.Errorf("short paths gave the error %v", err)
		}
	}
}

func TestFiguresDoNotDependOnTheNumberOfWorkers(t *testing.T) {
	book, request := generate(t, "seasoned", 700, 1), everything
	request.Paths = 256
	value := func(workers int) *valuation.Result {
		return must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, request, valuation.Options{Workers: workers}))(t)
	}
	if !reflect.DeepEqual(value(1), value(5)) {
		t.Error("one worker and five give different figures")
	}
}

func TestKeyRatesAddUpToRho(t *testing.T) {
	book := generate(t, "seasoned", 200, 2)
	book.Rates = valuation.Curve{{TenorYears: 1, Value: 0.01}, {TenorYears: 7.5, Value: 0.02}, {TenorYears: 20, Value: 0.03}}
	got := must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, valuation.Request{Paths: 1024, Deltas: true}, valuation.Options{}))(t).Sensitivities
	sum := 0.0
	for _, keyRate := range got.KeyRates {
		sum += keyRate.Rho1Bp.Value
	}
	checkNear(t, "sum of key rates", sum, got.Rho1Bp.Value, 0.001*math.Abs(sum))
}

func TestWhatCannotBeValuedIsRefusedByName(t *testing.T) {
	for want, spoil := range map[string]func(*valuation.Book, map[string]float64){
		`contract "A": holding is NaN`: func(b *valuation.Book, _ map[string]float64) { b.Contracts[0].Holdings[0] = math.NaN() },
		"a holding for each fund":      func(b *valuation.Book, _ map[string]float64) { b.Contracts[0].Holdings = nil },
		"steps per year":               func(b *valuation.Book, _ map[string]float64) { b.StepsPerYear = 0 },
		"rate curve has no points":     func(b *valuation.Book, _ map[string]float64) { b.Rates = nil },
		"a row and a column":           func(b *valuation.Book, _ map[string]float64) { b.Indices = append(b.Indices, b.Indices[0]) },
		"IDX over its close is -1":     func(_ *valuation.Book, quotes map[string]float64) { quotes["IDX"] = -100 },
	} {
		book, quotes := plainBook(maturityGuarantee(100, 100, 5)), map[string]float64{}
		book.Contracts[0].ID = "A"
		spoil(book, quotes)
		if _, err := valuation.MonteCarlo(t.Context(), book, valuation.Market{Quotes: quotes}, everything, valuation.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}

func TestACancelledValuationGivesNoResult(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options := valuation.Options{Progress: func(float64) { cancel() }}
	if result, err := valuation.MonteCarlo(ctx, generate(t, "paper", 500, 1), valuation.Market{}, everything, options); result != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, %v", result, err)
	}
}
