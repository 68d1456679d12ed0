package later

import (
	"math"
	"strings"
	"testing"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// problem is a five-year guarantee with a fee, at its close and after a fall.
func problem(t *testing.T, capital model.CapitalAssumptions) (*challenger.Problem, *challenger.Reference) {
	book := &model.Book{
		StepsPerYear: 1, Rates: model.Curve{{Value: 0.03}}, Funds: []model.Fund{{Mix: []float64{1}}}, Capital: capital,
		Indices: []model.Index{{Name: "IDX", Close: 100, Volatility: model.Curve{{Value: 0.2}}, RealWorld: model.RealWorld{Drift: 0.06, Volatility: 0.15}}},
		Contracts: []model.Contract{{
			Holdings: []float64{100}, Count: 1, AgeYears: 50, TermYears: 5, RiderFee: 0.02,
			LivingBenefit: model.Accumulation, LivingBaseType: model.ReturnBase, LivingBase: 150,
		}},
	}
	p := &challenger.Problem{Simulator: montecarlo.New(book, kernel.Available()[0]), Budget: 1, Paths: 256, Workers: 1, Meter: &challenger.Meter{}}
	market := scenario.NewMarket(book, nil)
	reference, err := p.Solve(t.Context(), []scenario.Market{market, market.After(scenario.Move{Index: -0.1, Volatility: 0.05})}, 1<<12, func(int) {})
	if err != nil {
		t.Fatal(err)
	}
	p.Meter = &challenger.Meter{}
	return p, reference
}

func TestTotalsMatchMonteCarlo(t *testing.T) {
	for _, c := range []struct {
		name      string
		method    challenger.Method
		omit      bool
		tolerance float64
	}{{"network", Network, true, 0.01}, {"polynomial", Polynomial, false, 0.08}} {
		p, reference := problem(t, model.CapitalAssumptions{OmitFirstYearCashFlows: c.omit})
		answer, err := c.method(t.Context(), p)
		if err != nil {
			t.Fatal(err)
		}
		for column, want := range reference.Totals {
			if got := answer.Totals[column]; !(math.Abs(got/want-1) < c.tolerance) {
				t.Errorf("%s, column %d: %g, want %g", c.name, column, got, want)
			}
		}
		if p.Meter.Paths != 2*2048 {
			t.Errorf("%s counted %g projections", c.name, p.Meter.Paths)
		}
	}
}

func TestFactorsLeaveNoSCR(t *testing.T) {
	p, _ := problem(t, model.CapitalAssumptions{})
	p.Book.Capital.Factors = []model.Factor{{Name: model.LapseFactor, Volatility: 0.1}}
	answer, err := Polynomial(t.Context(), p)
	if err != nil || !math.IsNaN(answer.Totals[challenger.SCR]) || !strings.Contains(strings.Join(answer.Notes, ""), "No SCR") {
		t.Errorf("%+v: %v", answer, err)
	}
}
