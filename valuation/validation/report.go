package validation

import "github.com/intraval/intraval/valuation/internal/challenger"

// Report sets each method beside full Monte Carlo. An error is signed: the estimate less
// the reference, as a fraction of the reference, or of its gross amount where it nets to under a quarter of that.
type Report struct {
	Reference Reference `json:"reference"`
	Methods   []Method  `json:"methods"`
	// Verdict is nil unless the surrogate was among the methods.
	Verdict *Verdict `json:"verdict,omitempty"`
}

// Reference is full Monte Carlo.
type Reference struct {
	Paths   int      `json:"paths"` // for each contract
	Budget  Budget   `json:"budget"`
	Seconds float64  `json:"seconds"`
	Markets []Market `json:"markets"`

	// LossCurve is the one-year loss at the close against the first index's draw.
	LossCurve []Point `json:"loss_curve"`
	// LossDensity is that loss against its probability in bins of equal width.
	LossDensity []Point `json:"loss_density"`
}

// Point is one of a plot.
type Point = challenger.Point

// Market is one rung of the ladder, with full Monte Carlo's figures there. Delta is for all indices together.
type Market struct {
	Name           string  `json:"name"`
	IndexMove      float64 `json:"index_move"`
	VolatilityMove float64 `json:"volatility_move"`
	RatesMove      float64 `json:"rates_move"`

	Liability Figure `json:"liability"`
	Delta1Pct Figure `json:"delta_1pct"`
	SCR       Figure `json:"scr"`
}

// Figure is a value with its standard error.
type Figure struct {
	Value    float64 `json:"value"`
	StdError float64 `json:"std_error"`
}

// Budget is the Monte Carlo that a method used over the whole ladder.
type Budget struct {
	Contracts   int     `json:"contracts"`   // the most that it simulated at one market
	Projections float64 `json:"projections"` // of one contract along one path
}

// Status says whether a method gave figures.
type Status string

// The statuses.
const (
	StatusOK            Status = "ok"
	StatusNotConverged  Status = "not_converged"
	StatusNotApplicable Status = "not_applicable"
	StatusFailed        Status = "failed"
)

// Errors are nil where a method gives no such figure.
type Errors struct {
	Liability *float64 `json:"liability_error"`
	Delta     *float64 `json:"delta_error"`
	SCR       *float64 `json:"scr_error"`
}

// Method is how one method did. Its own Errors are the worst over the ladder.
type Method struct {
	Name   string `json:"name"`
	Status Status `json:"status"`
	Cause  string `json:"cause,omitempty"` // of any other status than ok
	Errors
	Budget  Budget   `json:"budget"`
	Seconds float64  `json:"seconds"`
	Notes   []string `json:"notes,omitempty"`

	Markets []MarketErrors `json:"markets,omitempty"`

	// These are nil for a method that estimates only the whole book.
	LiabilityFit *Fit           `json:"liability_per_contract,omitempty"`
	DeltaFit     *Fit           `json:"delta_per_contract,omitempty"`
	Segments     []SegmentError `json:"segments,omitempty"`

	TrainingCurve []Point `json:"training_curve,omitempty"` // iteration and validation error
	LossCurve     []Point `json:"loss_curve,omitempty"`     // as the reference's
}

// MarketErrors are a method's errors at one market.
type MarketErrors struct {
	Market string `json:"market"`
	Errors
}

// Fit compares contracts one by one, over the whole ladder. The reference's own noise counts against the method.
type Fit struct {
	R2   *float64 `json:"r2"` // nil if all contracts are alike
	RMSE float64  `json:"rmse"`
	// Sample has the reference and the estimate for a few hundred contracts, at markets in turn.
	Sample []Point `json:"-"`
}

// SegmentError is the worst error in one segment's liability.
type SegmentError struct {
	Segment   string  `json:"segment"`
	Liability float64 `json:"liability_error"`
}

// Verdict judges the surrogate.
type Verdict struct {
	Passed bool    `json:"passed"`
	Checks []Check `json:"checks"`
	// Coverage is the share of the checks that are Covered. About 95% should be.
	Coverage float64 `json:"coverage"`
}

// Check is one figure at one market. All amounts are fractions, as errors are.
type Check struct {
	Market            string  `json:"market"`
	Figure            string  `json:"figure"` // liability, delta or scr
	Error             float64 `json:"error"`
	Tolerance         float64 `json:"tolerance"`
	StdError          float64 `json:"std_error"` // as the surrogate stated it
	ReferenceStdError float64 `json:"reference_std_error"`
	Passed            bool    `json:"passed"`
	// Covered says that the error is within two standard errors of both together.
	Covered bool `json:"covered"`
}
