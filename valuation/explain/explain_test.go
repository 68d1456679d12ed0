package explain_test

import (
	"math"
	"strings"
	"testing"

	"github.com/intraval/intraval/internal/dev/booktest"
	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/explain"
	"github.com/intraval/intraval/valuation/internal/model"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if isNear := math.Abs(got-want) <= tolerance; !isNear {
		t.Errorf("%s: got %.9g, want %.9g", what, got, want)
	}
}

func bookOf(c valuation.Contract) *valuation.Book {
	c.ID, c.Count, c.Holdings = "1", 1, []float64{100_000}
	book := &valuation.Book{
		Name: "one", Contracts: []valuation.Contract{c}, StepsPerYear: 1, Rates: valuation.Curve{{Value: 0.03}},
		Indices: []valuation.Index{{Name: "IDX", Symbol: "IDX", Close: 100, Volatility: valuation.Curve{{}}, DividendYield: 0.02}},
		Funds:   []valuation.Fund{{Mix: []float64{1}}}, Tolerance: valuation.Tolerance{Liability: 1, Delta: 1, SCR: 1},
	}
	if c.Policy != nil {
		book.Products = []*valuation.Product{c.Policy.Product}
	}
	return book
}

func scripted(step string, termYears float64) *valuation.Book {
	product := &valuation.Product{Name: "own", OmitDeaths: true, Step: valuation.Script{Text: step}, Columns: []valuation.Column{{Name: "index", Kind: model.IndexColumn}}}
	return bookOf(valuation.Contract{TermYears: termYears, Policy: &model.Policy{Product: product, Cells: []float64{0}}})
}

// The figures are those of docs/concepts/worked-contract.md.
func TestAContractWorkedByHand(t *testing.T) {
	book := bookOf(valuation.Contract{
		AgeYears: 60, TermYears: 2, DeathBenefit: model.ReturnBase, DeathBase: 110_000, BaseFee: 0.01, RiderFee: 0.01,
		LivingBenefit: model.Accumulation, LivingBaseType: model.ReturnBase, LivingBase: 110_000,
	})
	book.FeeTiming, book.LapseRate = model.AnniversaryFees, 0.05
	book.Mortality.Male = valuation.MortalityTable{FirstAge: 60, Rates: []float64{0.02, 0.02, 1}}
	got, err := explain.Contract(book, valuation.Market{}, "1", explain.Path{})
	if err != nil || len(got.Steps) != 3 {
		t.Fatal(got, err)
	}
	near(t, "in force", got.Steps[1].InForce, 0.931, 1e-12)
	near(t, "first account", got.Steps[1].Variables[0], 100_984.54, 0.005)
	near(t, "first deaths", got.Steps[1].Benefits, 180.31, 0.005)
	near(t, "second fee", got.Steps[2].Fees, 968.80, 0.005)
	near(t, "second benefits", got.Steps[2].Benefits, 149.36+7318.40, 0.01)
	near(t, "liability", got.Liability, 5295.47, 0.005)
}

func TestItAgreesWithAValuationWithoutVolatility(t *testing.T) {
	for _, kind := range []string{"desk", "funds", "riders", "seasoned"} {
		book := booktest.Generate(t, kind, 40, 3)
		market := valuation.Market{Quotes: map[string]float64{}}
		for i := range book.Indices {
			index := &book.Indices[i]
			index.Volatility, market.Quotes[index.Symbol] = valuation.Curve{{}}, index.Close*(0.7+0.07*float64(i))
		}
		valued, err := valuation.MonteCarlo(t.Context(), book, market, valuation.Request{Paths: 1, Contracts: true}, valuation.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for i, c := range book.Contracts {
			got, err := explain.Contract(book, market, c.ID, explain.Path{})
			if err != nil {
				t.Fatal(err)
			}
			near(t, kind+" "+c.ID, got.Liability, valued.Contracts.Liabilities[i], 1e-5*model.Size(&c))
		}
	}
}

func TestTheChosenPathIsFollowed(t *testing.T) {
	tenth := 0.1
	for name, c := range map[string]struct {
		path   explain.Path
		levels [3]float64
	}{
		"forwards":          {explain.Path{}, [...]float64{100 * math.Exp(0.01), 100 * math.Exp(0.02), 100 * math.Exp(0.03)}},
		"a crash":           {explain.Path{YearlyReturn: &tenth, Crashes: []explain.Crash{{Years: 1.5, Move: -0.5}}}, [...]float64{110, 60.5, 66.55}},
		"prices":            {explain.Path{YearlyReturn: &tenth, Prices: [][]explain.Price{{{2, 64}}}}, [...]float64{80, 64, 70.4}},
		"prices from today": {explain.Path{Prices: [][]explain.Price{{{0, 1}, {1, 2}, {3, 0.5}}}}, [...]float64{200, 100, 50}},
	} {
		got, err := explain.Contract(scripted("pay(level(index))", 3), valuation.Market{}, "1", c.path)
		if err != nil {
			t.Fatal(err)
		}
		for i, level := range c.levels {
			near(t, name+", level", got.Steps[1+i].Benefits, level, 1e-9)
			near(t, name+", account with dividends", got.Steps[1+i].Variables[0], 1000*level*math.Exp(0.02*float64(1+i)), 1e-6)
		}
	}
}

func TestAFailureNamesItsStepAndKeepsThoseBefore(t *testing.T) {
	got, err := explain.Contract(scripted("left = log(3 - time)", 5), valuation.Market{}, "1", explain.Path{})
	if err == nil || !strings.Contains(err.Error(), "left fails in step 3") || len(got.Steps) != 3 {
		t.Errorf("got %v after %+v", err, got)
	}
}

func TestBadRequestsAreRefused(t *testing.T) {
	nan := math.NaN()
	for want, path := range map[string]explain.Path{
		"yearly return": {YearlyReturn: &nan},
		"a crash is":    {Crashes: []explain.Crash{{Years: 1, Move: -1}}},
		"rising times":  {Prices: [][]explain.Price{{{2, 1}, {1, 1}}}},
		"more indices":  {Prices: make([][]explain.Price, 2)},
	} {
		if _, err := explain.Contract(scripted("pass", 1), valuation.Market{}, "1", path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
