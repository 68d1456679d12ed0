package validation_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/validation"
)

// The one contract is a put, which Black and Scholes value at 19.7, and which a
// replicating portfolio should match. With "surrogate" among the methods, the report has a Verdict too.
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
	options := validation.Options{Methods: []string{"replicating-portfolio"}, Paths: 8192}
	report, err := validation.Run(context.Background(), book, options)
	if err != nil {
		log.Fatal(err)
	}
	first := report.Reference.Markets[0]
	fmt.Printf("liability at the %s: %.1f\n", first.Name, first.Liability.Value)
	for _, method := range report.Methods {
		fmt.Printf("%s within 1%% at all %d markets: %t\n", method.Name, len(method.Markets), math.Abs(*method.Liability) < 0.01)
	}
	// Output:
	// liability at the close: 19.7
	// replicating-portfolio within 1% at all 10 markets: true
}
