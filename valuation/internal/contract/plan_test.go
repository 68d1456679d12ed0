package contract

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
)

func planOf(book *model.Book, c model.Contract) (plan Plan) {
	c.Holdings, c.Count, c.AgeYears = []float64{100}, 1, 60
	NewPlanner(book, "go").Plan(&c, &plan)
	return plan
}

func TestWithdrawalsFallOnAnniversariesUntilTheBalanceIsSpent(t *testing.T) {
	plan := planOf(&model.Book{StepsPerYear: 12}, model.Contract{
		TermYears: 10.25, LivingBenefit: model.Withdrawal, LivingBaseType: model.ReturnBase, LivingBase: 100, WithdrawalRate: 0.4, WithdrawalBalance: 100,
	})
	var months []uint32
	var amounts []float32
	for _, step := range plan.Steps {
		months, amounts = append(months, step.Index+1), append(amounts, 200*step.Amount)
	}
	if !slices.Equal(months, []uint32{3, 15, 27}) || !slices.Equal(amounts, []float32{40, 40, 20}) {
		t.Errorf("got %v in months %v", amounts, months)
	}
}

func TestEverybodyDiesOrSurvivesInAPlanAndInItsSamples(t *testing.T) {
	book := &model.Book{StepsPerYear: 12, Mortality: model.Mortality{Male: model.MortalityTable{FirstAge: 60, Rates: []float64{0.1, 0.2, 0.5, 1}}}}
	plan, sampled := planOf(book, model.Contract{TermYears: 2, DeathBenefit: model.ReturnBase, DeathBase: 100}), Plan{}
	plan.Sample(&sampled, 12345)
	for count, steps := range map[int][]kernel.Step{24: plan.Steps, 4: sampled.Steps} {
		dead := 0.0
		for _, step := range steps {
			dead += float64(step.Dying)
		}
		if len(steps) != count || !scalar.EqualWithinAbs(dead, 1-0.9*0.8, 1e-6) {
			t.Errorf("%d steps, want %d, in which %g die", len(steps), count, dead)
		}
	}
}
