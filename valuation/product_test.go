package valuation_test

import (
	"encoding/csv"
	"math"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/model"
)

// scriptedBook has one policy, for ten years, with an account of 100 and a column that names the index.
func scriptedBook(step string) *valuation.Book {
	product := &valuation.Product{
		Name: "own", Step: valuation.Script{Text: step}, OmitDeaths: !strings.Contains(step, "die"),
		Columns: []valuation.Column{{Name: "index", Kind: model.IndexColumn}},
	}
	book := plainBook(valuation.Contract{
		ID: "p1", Count: 1, Holdings: []float64{100}, AgeYears: 60, TermYears: 10, Policy: &model.Policy{Product: product, Cells: []float64{0}},
	})
	book.Products = []*valuation.Product{product}
	return book
}

func TestProductsMatchClosedForms(t *testing.T) {
	mortal := func(book *valuation.Book) {
		book.Mortality.Male = valuation.MortalityTable{FirstAge: 60, Rates: []float64{0.1, 0.2, 1}}
		book.Mortality.Female = valuation.MortalityTable{FirstAge: 58, Rates: []float64{0.5, 0.5, 0.5, 1}}
		book.Contracts[0].TermYears, book.Contracts[0].Policy.ForLife = 0, true
	}
	present := func(amounts ...float64) (value float64) {
		for year, amount := range amounts {
			value += amount * math.Exp(-rate*float64(1+year))
		}
		return value
	}
	for name, c := range map[string]struct {
		step   string
		change func(*valuation.Book)
		want   float64
	}{
		"a fund reinvests its dividends": {"if maturity: pay(account)", func(b *valuation.Book) { b.Indices[0].DividendYield = 0.02 }, 100},
		"a level does not": {"if maturity: pay(level(index))", func(b *valuation.Book) {
			b.Indices[0].Close, b.Indices[0].DividendYield, b.StepsPerYear = 50, 0.02, 12
		}, 50 * math.Exp(-0.2)},
		"a fixed account": {"if maturity: pay(account)", func(b *valuation.Book) {
			b.Funds, b.StepsPerYear = []valuation.Fund{{Mix: []float64{0}, Fixed: true, Rate: 0.05}}, 4
		}, 100 * math.Pow(1.05, 10) * math.Exp(-10*rate)},
		"lapses":   {"lapse_rate = 0.1\nif maturity: pay(account)", func(b *valuation.Book) { b.StepsPerYear = 12 }, 100 * math.Pow(0.9, 10-1.0/12)},
		"for life": {"die(7)\npay(1)", mortal, present(0.7+0.9, 7*0.18+0.72, 7*0.72)},
		"two lives": {"die(0)\npay(1)", func(b *valuation.Book) {
			mortal(b)
			policy := b.Contracts[0].Policy
			policy.HasJoint, policy.JointSex, policy.JointAgeYears = true, model.Female, 58
		}, present(1-0.1*0.5, 1-0.28*0.75, 0.125)},
		"improvement": {"die(0)\npay(1)", func(b *valuation.Book) {
			mortal(b)
			b.Improvement = &valuation.Improvement{YearsSinceBase: 2, Scale: valuation.Mortality{Male: valuation.MortalityTable{FirstAge: 60, Rates: []float64{0.5, 0.5, 0.5}}}}
		}, present(0.975, 0.975*0.975)},
		"an annuity under Hull–White": {"die(0)\nif time == 1: pay(annuity())", func(b *valuation.Book) {
			mortal(b)
			b.HullWhite = &valuation.HullWhite{MeanReversion: 0.1, Volatility: 0.02}
		}, present(0.9, 0.72)},
	} {
		book := scriptedBook(c.step)
		c.change(book)
		got := must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, valuation.Request{Paths: 4096}, valuation.Options{}))(t).Revaluation.Liability
		if checkNear(t, name, got.Value, c.want, 4*got.StdError+1e-5*c.want); got.StdError > 0.003*c.want {
			t.Errorf("%s: an error of %g", name, got.StdError)
		}
	}
}

func TestAValueThatIsNotFiniteFailsAndNamesItsContract(t *testing.T) {
	book := scriptedBook("pay(log(account - 50))")
	_, inFull := valuation.MonteCarlo(t.Context(), book, valuation.Market{}, valuation.Request{Paths: 1024}, valuation.Options{})
	_, inEngine := valuation.NewEngine(t.Context(), book, valuation.Market{}, valuation.Options{})
	for _, err := range []error{inFull, inEngine} {
		if err == nil || !strings.Contains(err.Error(), `contract "p1" of product own: a value is not finite`) {
			t.Errorf("got %v", err)
		}
	}
}

// The first four are at fair fees: Forsyth and Vetzal's (2014), and Luo and Shevchenko's (2015). The last is Black–Scholes.
func TestLongProductsGivePublishedValues(t *testing.T) {
	longtest.Only(t)
	for name, published := range map[string][][2]float64{
		"textbook": {{4159, 4159}, {6556, 6556}}, "textbook_term": {{3535, 3535}, {5368, 5368}}, "textbook_buffer": {{10063.19, 0}},
	} {
		book := load(t, dataFile(t, "reference/"+name+".yaml"))
		for i, c := range book.Contracts {
			book.Contracts = []valuation.Contract{c}
			got := must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, valuation.Request{}, valuation.Options{}))(t).Revaluation
			t.Logf("%s: benefits %.1f, fees %.1f", c.ID, got.Benefits.Value, got.Fees.Value)
			checkNear(t, c.ID+" benefits", got.Benefits.Value, published[i][0], 15)
			checkNear(t, c.ID+" fees", got.Fees.Value, published[i][1], 15)
		}
	}
}

func TestLongEveryDeskContract(t *testing.T) {
	longtest.Only(t)
	skipIfSlow(t)
	book, request := load(t, dataFile(t, "reference/desk.yaml")), valuation.Request{Deltas: true, Contracts: true}
	got := must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, request, valuation.Options{}))(t).Contracts
	text := must(os.ReadFile(dataFile(t, "reference/desk_expected.csv")))(t)
	var worstLiability, worstDelta float64
	for i, row := range must(csv.NewReader(strings.NewReader(string(text))).ReadAll())(t)[1:] {
		number := func(column int) float64 { return must(strconv.ParseFloat(row[column], 64))(t) }
		worstLiability = max(worstLiability, math.Abs(got.Liabilities[i]-number(2))/number(1))
		for index, deltas := range got.Deltas1Pct {
			worstDelta = max(worstDelta, 100*math.Abs(deltas[i]-number(3+index))/number(1))
		}
	}
	t.Logf("the worst errors are %.3f%% of size in liability, and %.3f%% in delta", 100*worstLiability, 100*worstDelta)
	checkNear(t, "worst liability", worstLiability, 0, 0.0015)
	checkNear(t, "worst delta", worstDelta, 0, 0.01)
}

func TestLongAnEngineOfProductsFollowsMonteCarloThroughARestartAndARoll(t *testing.T) {
	longtest.Only(t)
	skipIfSlow(t)
	book := generate(t, "desk", 200, 1)
	market := move{index: -0.05, volatility: 0.03}.on(book)
	engine := must(valuation.NewEngine(t.Context(), book, valuation.Market{}, valuation.Options{Frugal: true}))(t)
	snapshot := engine.Snapshot()
	restored := must(valuation.RestoreEngine(t.Context(), book, must(snapshot.Anchor())(t), must(snapshot.Weights())(t), valuation.Options{}))(t)
	if got, want := must(restored.Revalue(t.Context(), market))(t), must(engine.Revalue(t.Context(), market))(t); !reflect.DeepEqual(got, want) {
		t.Errorf("after a restart: got %+v, want %+v", got, want)
	}

	next := *book
	next.Contracts = book.Contracts[20:]
	rolled := must(engine.Roll(t.Context(), &next, valuation.Market{}))(t)
	want := must(valuation.MonteCarlo(t.Context(), &next, market, valuation.Request{Paths: 2048, Deltas: true, Capital: true}, valuation.Options{}))(t)
	checkWithinErrors(t, figures(book, follow(t, rolled, market)), figures(book, want), 0)
}
