package valuation

import (
	"time"

	"github.com/intraval/intraval/valuation/internal/capital"
)

// Market is the latest raw quote of each symbol that has ticked. A symbol
// without a quote stands at the value in the book, so the zero Market is the close.
type Market struct {
	Time   time.Time // of the newest tick; it labels anchors and changes no figure
	Quotes map[string]float64
}

// Figure is a value with its standard error.
type Figure struct {
	Value, StdError float64
}

// Revaluation holds the figures that a hedger needs first.
type Revaluation struct {
	Liability, Benefits, Fees Figure

	Segments map[string]Figure // the liability of each named segment
	Indices  []IndexDeltas     // in the book's order

	// TotalDelta1Pct is the sum of the indices' deltas.
	TotalDelta1Pct Figure

	// LiabilityError and DeltaError are twice the standard error as a share of
	// the figure's scale, to set against the book's Tolerance. DeltaError is the worst index's.
	LiabilityError, DeltaError float64
	// LiabilityScale is the liability, or benefits plus fees where netting brings it near zero.
	LiabilityScale float64

	Model ModelReport // zero after full Monte Carlo

	// Doubts is empty but in a total.
	Doubts []Doubt

	size        float64
	grossDeltas []float64
}

// IndexDeltas describes how the liability moves with one index.
type IndexDeltas struct {
	Level                            float64
	Delta1Pct, Gamma1Pct, HedgeUnits Figure
	// DeltaScale is the delta, or the gross one where netting brings it near zero. It is at least the indices' mean.
	DeltaScale float64
}

// ModelReport says what the surrogate did for one revaluation.
type ModelReport struct {
	AnchorTime         time.Time // the anchor market's Time, or the book's AsOf
	RoughAnchor        bool      // made in haste, which has widened the errors until the next
	FineTuneIterations int
	ValidationError    float64 // relative error of the validation sample's mean
}

// Sensitivities holds the Greeks that may follow on a slower beat.
type Sensitivities struct {
	Vegas1Pt []Figure // one for each index, in the book's order
	Rho1Bp   Figure
	KeyRates []KeyRate

	// HedgeKeyShares has, for each of the book's hedges, its key rates as shares of its rho.
	HedgeKeyShares [][]float64
}

// KeyRate is the rho of one tenor of the rate curve.
type KeyRate struct {
	TenorYears float64
	Rho1Bp     Figure
}

// The confidence levels of the capital figures.
const (
	SCRConfidence               = 0.995
	ExpectedShortfallConfidence = 0.99
)

// Capital holds the figures drawn from the distribution of the one-year loss.
type Capital struct {
	SCR, ExpectedShortfall Figure

	// SCRError is twice the SCR's standard error as a share of SCRScale, to set
	// against the book's Tolerance. The scale is the SCR, unless that is as good as zero.
	SCRError, SCRScale float64

	// CentralLoss is the loss when every source of risk takes its median. With the
	// stand-alone SCRs, less Diversification, it adds up to the SCR.
	CentralLoss, Diversification Figure
	Standalone                   []StandaloneSCR // the indices, then the factors

	// NetSCR is that of the book and the desk's holdings together. It is nil unless
	// the book has hedges or an index has a PositionSymbol, and while one of those has no quote.
	NetSCR *Figure

	// Proxy is nil for a book whose only risk is one index, which needs none.
	// That of a total is its worst part's.
	Proxy *ProxyValidation

	// Parts and Doubts are empty but in a total of books.
	Parts  []PartCapital
	Doubts []Doubt
}

// StandaloneSCR is how far the SCR would lie above the central loss if one index or factor alone varied.
type StandaloneSCR struct {
	Name string
	SCR  Figure
}

// ProxyValidation is the out-of-sample test of the polynomial that ranks the
// scenarios. If it has not Passed, the figures may be further off than their errors say.
type ProxyValidation = capital.Validation

// ContractValues holds figures for each contract, in the book's order.
type ContractValues struct {
	Liabilities []float64
	Deltas1Pct  [][]float64 // by index, then contract; nil unless deltas were valued
}

// Result is a whole valuation. What was not asked for is nil.
type Result struct {
	Revaluation   *Revaluation // always set; without deltas its Indices are nil
	Sensitivities *Sensitivities
	Capital       *Capital
	Contracts     *ContractValues
}
