package valuation_test

import (
	"context"
	"fmt"
	"log"

	"github.com/intraval/intraval/valuation"
)

// This embeds the engine in a program. Nobody dies and no fee is due, so the one
// contract is a put, which Black and Scholes value at 13.69 with a delta of -0.373 when the index is at 90.
func Example() {
	// config.LoadBook reads a book from a file instead.
	book := &valuation.Book{
		Name: "example", StepsPerYear: 1,
		Indices: []valuation.Index{{
			Name: "SPX", Symbol: "SPX", Close: 100,
			Volatility: valuation.Curve{{Value: 0.2}}, RealWorld: valuation.RealWorld{Drift: 0.06, Volatility: 0.2},
		}},
		Funds:     []valuation.Fund{{Name: "equity", Mix: []float64{1}}},
		Rates:     valuation.Curve{{Value: 0.03}},
		Tolerance: valuation.Tolerance{Liability: 0.001, Delta: 0.003, SCR: 0.005},
		Contracts: []valuation.Contract{{
			ID: "1", Count: 1, AgeYears: 60, TermYears: 5, Holdings: []float64{100},
			LivingBenefit: valuation.Accumulation, LivingBaseType: valuation.ReturnBase, LivingBase: 100,
		}},
	}
	ctx := context.Background()
	engine, err := valuation.NewEngine(ctx, book, valuation.Market{}, valuation.Options{})
	if err != nil {
		log.Fatal(err)
	}

	// Call Revalue on each tick. Between ticks, call Tune, and Anchor when NeedsAnchor says so.
	r, err := engine.Revalue(ctx, valuation.Market{Quotes: map[string]float64{"SPX": 90}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("liability %.1f, hold %.2f SPX\n", r.Liability.Value, r.Indices[0].HedgeUnits.Value)
	// Output: liability 13.7, hold -0.37 SPX
}

// With no volatility every path is the same, so a contract can be followed by
// hand. docs/concepts/worked-contract.md does so for this one.
func ExampleMonteCarlo() {
	table := valuation.MortalityTable{FirstAge: 60, Rates: []float64{0.02, 0.02, 1}}
	book := &valuation.Book{
		Name: "one", StepsPerYear: 1, FeeTiming: valuation.AnniversaryFees, LapseRate: 0.05,
		Mortality: valuation.Mortality{Male: table, Female: table},
		Indices:   []valuation.Index{{Name: "IDX", Symbol: "IDX", Close: 100, Volatility: valuation.Curve{{Value: 0}}}},
		Funds:     []valuation.Fund{{Name: "equity", Mix: []float64{1}}},
		Rates:     valuation.Curve{{Value: 0.03}},
		Tolerance: valuation.Tolerance{Liability: 0.001, Delta: 0.003, SCR: 0.005},
		Contracts: []valuation.Contract{{
			ID: "1", Count: 1, Sex: valuation.Female, AgeYears: 60, TermYears: 2, Holdings: []float64{100_000},
			BaseFee: 0.01, RiderFee: 0.01, DeathBenefit: valuation.ReturnBase, DeathBase: 110_000,
			LivingBenefit: valuation.Accumulation, LivingBaseType: valuation.ReturnBase, LivingBase: 110_000,
		}},
	}
	request := valuation.Request{Paths: 128, Deltas: true}
	result, err := valuation.MonteCarlo(context.Background(), book, valuation.Market{}, request, valuation.Options{})
	if err != nil {
		log.Fatal(err)
	}
	r := result.Revaluation
	fmt.Printf("benefits %.0f, fees %.0f, delta %.0f\n", r.Benefits.Value, r.Fees.Value, r.Indices[0].Delta1Pct.Value)
	// Output: benefits 7208, fees 1912, delta -933
}
