package valuation_test

import (
	"math"
	"os"
	"testing"

	"github.com/intraval/intraval/valuation"
)

// emptiedBook pays ten a year for five years to someone whose account is empty.
func emptiedBook() *valuation.Book {
	book := plainBook(valuation.Contract{
		Holdings: []float64{0}, Count: 1, AgeYears: 70, TermYears: 10,
		LivingBenefit: valuation.Withdrawal, LivingBaseType: valuation.ReturnBase, LivingBase: 200, WithdrawalRate: 0.05, WithdrawalBalance: 50,
	})
	book.LapseRate = 0.04
	return book
}

func TestNobodyLapsesFromAnEmptyAccount(t *testing.T) {
	for _, kernel := range kernels() {
		for _, dynamic := range []*valuation.DynamicLapse{nil, {Sensitivity: 1, Floor: 0.02, Cap: 0.1}} {
			book := emptiedBook()
			book.DynamicLapse = dynamic
			got := must(valuation.MonteCarlo(t.Context(), book, valuation.Market{}, valuation.Request{Paths: 128}, valuation.Options{Kernel: kernel}))(t)
			checkNear(t, kernel, got.Revaluation.Liability.Value, certainIncome(10, 5), 1e-4)
		}
	}
}

func TestAnAnchorFromWhenEmptyAccountsLapsedIsValuedAgain(t *testing.T) {
	anchor, weights := must(os.ReadFile("testdata/lapsing-v1.anchor"))(t), must(os.ReadFile("testdata/lapsing-v1.weights"))(t)
	for _, outdated := range []bool{true, false} {
		engine := must(valuation.RestoreEngine(t.Context(), emptiedBook(), anchor, weights, valuation.Options{}))(t)
		if engine.Reanchored() != outdated || engine.Effort().Training != nil {
			t.Errorf("anchored again: %v, want %v; trained: %v", engine.Reanchored(), outdated, engine.Effort().Training)
		}
		anchor, weights = must(engine.Snapshot().Anchor())(t), must(engine.Snapshot().Weights())(t)
		checkNear(t, "the liability", must(engine.Revalue(t.Context(), valuation.Market{}))(t).Liability.Value, certainIncome(10, 5), 1e-4)
	}
}

func certainIncome(yearly float64, years int) (price float64) {
	for year := range years {
		price += yearly * math.Exp(-rate*float64(year+1))
	}
	return price
}
