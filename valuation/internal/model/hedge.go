package model

// YieldCurve says what a book's rates are quotes of, and how a curve is made of them.
type YieldCurve struct {
	Quotes          QuoteKind
	PaymentsPerYear int     // of a par instrument
	Spread          float64 // added to every quote first
	SmithWilson     *SmithWilson
}

// QuoteKind is what the points of a rate curve are.
type QuoteKind uint8

// The kinds of quote.
const (
	ContinuousQuotes QuoteKind = iota // zero rates
	AnnualQuotes                      // zero rates
	ParQuotes                         // swap rates, or the coupons of bonds that are worth one
)

// SmithWilson fits the quotes exactly, and takes forward rates beyond them towards an ultimate one.
type SmithWilson struct {
	UltimateRate float64 // annually compounded
	Alpha        float64 // the speed; zero for EIOPA's rule
}

// Hedge is an instrument that the desk holds or may hold.
type Hedge struct {
	Name      string
	Kind      HedgeKind
	TermYears float64

	// Units is the holding, until PositionSymbol has a quote. Negative is short.
	Units          float64
	PositionSymbol string
	// Multiplier is currency per index point, or the notional of one swap.
	Multiplier float64
	// Adjustable lets a target trade it.
	Adjustable bool

	Index                    int // the place of a future's or an option's
	Strike, VolatilitySpread float64

	// FixedRate is what a holder of a swap receives.
	FixedRate       float64
	PaymentsPerYear int
}

// HedgeKind is a class of instruments.
type HedgeKind uint8

// The kinds of hedge. Options are European.
const (
	Future HedgeKind = iota
	Call
	Put
	Swap
)

// UnitsHeld returns a hedge's holding at some quotes.
func UnitsHeld(h *Hedge, quotes map[string]float64) float64 {
	if units, ticked := quotes[h.PositionSymbol]; ticked && h.PositionSymbol != "" {
		return units
	}
	return h.Units
}

// PositionSymbols lists those whose quotes add up to the holding of an index.
func PositionSymbols(index *Index) []string {
	if index.PositionSymbol == "" {
		return nil
	}
	return append([]string{index.PositionSymbol}, index.OtherPositionSymbols...)
}
