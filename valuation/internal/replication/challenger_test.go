package replication

import (
	"math"
	"testing"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

func TestTheChallengerGivesAllThatPutsCan(t *testing.T) {
	kernels, err := kernel.Select("")
	if err != nil {
		t.Fatal(err)
	}
	for _, factor := range []string{"", model.RatesFactor, model.LapseFactor} {
		book := &model.Book{
			StepsPerYear: 1, LapseRate: 0.03, Funds: []model.Fund{{Mix: []float64{1}}}, Rates: model.Curve{{Value: 0.02}},
			Indices: []model.Index{{Name: "IDX", Close: 100, Volatility: model.Curve{{Value: 0.2}}, RealWorld: model.RealWorld{Drift: 0.05, Volatility: 0.2}}},
			Capital: model.CapitalAssumptions{OmitFirstYearCashFlows: factor == ""},
		}
		for _, term := range []float64{1, 4} {
			book.Contracts = append(book.Contracts, model.Contract{
				Holdings: []float64{100}, Count: 1, TermYears: term, LivingBenefit: model.Accumulation, LivingBaseType: model.ReturnBase, LivingBase: 110,
			})
		}
		if factor != "" {
			book.Capital.Factors = []model.Factor{{Name: factor, Volatility: 0.01}}
		}
		p := &challenger.Problem{Simulator: montecarlo.New(book, kernels), Budget: 10, Paths: 128, Workers: 1, Meter: &challenger.Meter{}}
		market := scenario.NewMarket(book, nil).After(scenario.Move{Index: 0.1, Volatility: 0.1, Rates: -0.01})
		reference, err := p.Solve(t.Context(), []scenario.Market{market}, 1<<15, func(int) {})
		if err != nil {
			t.Fatal(err)
		}
		answer, err := Challenger(t.Context(), p)
		if err != nil {
			t.Fatal(err)
		}
		for column, want := range reference.Totals {
			got, unknown := answer.Totals[column], factor == model.LapseFactor && column == int(challenger.SCR)
			if unknown != math.IsNaN(got) || !unknown && !(math.Abs(got/want-1) <= 0.005) {
				t.Errorf("factor %q, measure %d: %g, where full Monte Carlo has %g", factor, column, got, want)
			}
		}
	}
}
