package replicate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/replicate"
)

// Nobody dies and no fee is due, so the guarantee is a put, and the fit finds it.
func ExampleRun() {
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
			LivingBenefit: valuation.Accumulation, LivingBaseType: valuation.ReturnBase, LivingBase: 120,
		}},
	}
	result, err := replicate.Run(context.Background(), book, replicate.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, h := range result.Holdings {
		fmt.Printf("%.0f of a %.0f-year %s on %s at %.0f, worth %.1f\n", h.Notional, h.MaturityYears, h.Instrument, h.Index, *h.Strike, h.Value)
	}
	fmt.Println("passed:", result.Passed)
	// Output:
	// 100 of a 5-year put on SPX at 120, worth 19.7
	// passed: true
}
