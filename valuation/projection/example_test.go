package projection_test

import (
	"context"
	"fmt"
	"log"

	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/projection"
)

// The one contract is a put, which Black and Scholes value at 19.7. The index is expected to
// outgrow the rate of interest, so the mean liability falls.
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
	result, err := projection.Run(context.Background(), book, projection.Options{Samples: 1024})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("today: %.0f\n", result.Liability)
	for _, year := range result.Years {
		fmt.Printf("year %d: %.0f\n", year.Year, year.Mean)
	}
	// Output:
	// today: 20
	// year 1: 18
	// year 2: 17
	// year 3: 16
}
