package producer

import "time"

// SchemaVersion is the value of Header.Schema. Fields may be added under the
// same version; none is removed or changes its meaning.
const SchemaVersion = 1

// Header holds the fields that every message begins with. In a published
// message no map or list is null, every number is finite and times are in UTC.
type Header struct {
	Schema int    `json:"schema"`
	Book   string `json:"book"`

	// Epoch and Sequence order a book's messages on one topic. Keep the message
	// with the highest epoch and, within it, the highest sequence.
	Epoch    int64 `json:"epoch"`
	Sequence int64 `json:"sequence"`

	// MarketTime is the time of the newest quote, or AsOf before the first.
	MarketTime  time.Time `json:"market_time"`
	PublishedAt time.Time `json:"published_at"`
	// ValidUntil is when the message turns stale unless another has followed.
	ValidUntil time.Time `json:"valid_until"`
	AsOf       time.Time `json:"as_of"`
	Currency   string    `json:"currency"`

	// Quotes has the unscaled quote of each symbol that has ticked.
	Quotes     map[string]float64   `json:"quotes"`
	QuoteTimes map[string]time.Time `json:"quote_times"`

	// Portfolio and Assumptions are digests of what was valued.
	Portfolio   string `json:"portfolio"`
	Assumptions string `json:"assumptions"`
	Method      Method `json:"method"`
	// Bridge is set if the figures were carried to these quotes from a valuation at earlier ones.
	Bridge *Bridge `json:"bridge,omitempty"`

	Status   Status    `json:"status"`
	Warnings []Warning `json:"warnings"`
}

// Bridge names the message at whose quotes a valuation was made.
type Bridge struct {
	Sequence   int64     `json:"sequence"`
	MarketTime time.Time `json:"market_time"`
}

// Method says how a message's figures were computed.
type Method string

// The methods.
const (
	MethodSurrogate  Method = "surrogate"
	MethodMonteCarlo Method = "monte-carlo"
)

// Status says how far a message can be trusted. Its warnings give the causes.
type Status string

// The statuses, from best to worst.
const (
	StatusOK       Status = "ok"
	StatusDegraded Status = "degraded"
	StatusStale    Status = "stale"
)

// Warning is one reason to doubt a message.
type Warning struct {
	Code    string `json:"code"`    // stable, for programs
	Message string `json:"message"` // for people; its wording may change
}

// Codes of warnings. There are others, and more may come: decide by Status.
const (
	// WarningToleranceExceeded means that a figure's error is beyond the book's tolerance.
	WarningToleranceExceeded = "tolerance_exceeded"
	// WarningTickHeld means that a jump in a symbol is waiting for confirmation.
	WarningTickHeld = "tick_held"
	// WarningQuoteStale means that no usable tick has arrived for a symbol, yet or lately.
	WarningQuoteStale = "quote_stale"
	// WarningProxyFailed means that the SCR's proxy has not passed its validation.
	WarningProxyFailed = "proxy_failed"
	// WarningPositionUnknown means that a position has no quote, so net figures
	// are left out. It leaves the status alone.
	WarningPositionUnknown = "position_unknown"
)

// Figure is a value with its standard error.
type Figure struct {
	Value    float64 `json:"value"`
	StdError float64 `json:"std_error"`

	// Sequence and MarketTime are set only in a figure that is older than its
	// message, and name the revaluation that it belongs to.
	Sequence   int64     `json:"sequence,omitzero"`
	MarketTime time.Time `json:"market_time,omitzero"`
}

// Liabilities is a message of the liabilities topic.
type Liabilities struct {
	Header

	Liability Figure             `json:"liability"` // benefits less fees
	Benefits  Figure             `json:"benefits"`
	Fees      Figure             `json:"fees"`
	Segments  map[string]Segment `json:"segments"`
	Model     Model              `json:"model"`

	// Attribution is nil until it has been valued, and after full Monte Carlo.
	Attribution *Attribution `json:"attribution,omitempty"`
}

// Attribution explains the liability's change since the close. The figures of
// Indices, with Volatility, Rates and Unexplained, add up to Change.
type Attribution struct {
	CloseLiability Figure                      `json:"close_liability"`
	Change         Figure                      `json:"change"`
	Indices        map[string]IndexAttribution `json:"indices"`
	Volatility     Figure                      `json:"volatility"`
	Rates          Figure                      `json:"rates"`
	Unexplained    Figure                      `json:"unexplained"`
}

// IndexAttribution is what an index's move explains through its Greeks at the close.
type IndexAttribution struct {
	Delta Figure `json:"delta"`
	Gamma Figure `json:"gamma"`
}

// Segment holds the figures of one named part of a portfolio.
type Segment struct {
	Liability Figure `json:"liability"`
}

// Model says what the surrogate did. Full Monte Carlo is its own anchor, with
// no iterations and no validation error.
type Model struct {
	AnchorTime         time.Time `json:"anchor_time"`
	FineTuneIterations int       `json:"fine_tune_iterations"`
	ValidationError    float64   `json:"validation_error"`
	// BridgeMiss is the bridge's latest measured miss of the liability or a delta, as a share of its tolerance.
	BridgeMiss float64 `json:"bridge_miss,omitzero"`
}

// Deltas is a message of the deltas topic. Vega and rho follow on a slower
// beat; until their first valuation they are nil and KeyRates is empty.
type Deltas struct {
	Header

	Indices  map[string]IndexGreeks `json:"indices"`
	Rho1Bp   *Figure                `json:"rho_1bp,omitempty"`
	KeyRates []KeyRate              `json:"key_rates"`

	// Hedges, by name, is nil for a book without any. Net is the liability less them and the indices' positions,
	// and NetAtTarget the same were every target held. Both are nil while an index's position is unknown.
	Hedges      map[string]Hedge `json:"hedges,omitempty"`
	Net         *NetGreeks       `json:"net,omitempty"`
	NetAtTarget *NetGreeks       `json:"net_at_target,omitempty"`
}

// Hedge is the desk's holding of an instrument, with the figures of that whole holding.
type Hedge struct {
	Units     float64 `json:"units"` // negative is short
	Value     float64 `json:"value"`
	Delta1Pct float64 `json:"delta_1pct"`
	Gamma1Pct float64 `json:"gamma_1pct"`
	Vega1Pt   float64 `json:"vega_1pt"`
	Rho1Bp    float64 `json:"rho_1bp"`
	// TargetUnits is the whole holding to aim for, and never an order. It is nil unless the hedge is adjustable.
	TargetUnits *Figure `json:"target_units,omitempty"`
}

// NetGreeks is what some holdings leave of the liability's Greeks.
type NetGreeks struct {
	Indices  map[string]NetIndexGreeks `json:"indices"`
	Rho1Bp   Figure                    `json:"rho_1bp"`
	KeyRates []KeyRate                 `json:"key_rates"`
}

// NetIndexGreeks is what is left in one index.
type NetIndexGreeks struct {
	Delta1Pct Figure `json:"delta_1pct"`
	Gamma1Pct Figure `json:"gamma_1pct"`
	Vega1Pt   Figure `json:"vega_1pt"`
}

// IndexGreeks says how the liability moves with one index.
type IndexGreeks struct {
	Delta1Pct Figure  `json:"delta_1pct"`
	Gamma1Pct Figure  `json:"gamma_1pct"`
	Vega1Pt   *Figure `json:"vega_1pt,omitempty"`
	// HedgeUnits is the holding of the index whose value moves with the liability.
	HedgeUnits Figure `json:"hedge_units"`

	// Position is nil unless the index's position symbol has ticked.
	Position *Position `json:"position,omitempty"`
	// NetDelta1Pct is Delta1Pct less what the position and the hedges gain. It is nil if there are none, or the position is unknown.
	NetDelta1Pct *Figure `json:"net_delta_1pct,omitempty"`

	// Grid is in rising order. It is empty until it has been valued, after full
	// Monte Carlo, and if the book turns it off.
	Grid []GridPoint `json:"grid,omitempty"`
}

// Position is the desk's holding of an index, as it was last ticked.
type Position struct {
	Units float64   `json:"units"` // negative is short
	Time  time.Time `json:"time"`
}

// GridPoint is the book after one index has moved, with all else as it is.
type GridPoint struct {
	Move       float64 `json:"move"`  // a share of the index's level, such as -0.05
	Level      float64 `json:"level"` // after the move
	Liability  Figure  `json:"liability"`
	Delta1Pct  Figure  `json:"delta_1pct"`
	HedgeUnits Figure  `json:"hedge_units"`
}

// KeyRate is the rho of one point of the rate curve.
type KeyRate struct {
	TenorYears float64 `json:"tenor"`
	Rho1Bp     Figure  `json:"rho_1bp"`
}

// SCR is a message of the SCR topic.
type SCR struct {
	Header

	SCR                         Figure  `json:"scr"`
	SCRConfidence               float64 `json:"scr_confidence"`
	ExpectedShortfall           Figure  `json:"expected_shortfall"`
	ExpectedShortfallConfidence float64 `json:"expected_shortfall_confidence"`
	Rolling                     Rolling `json:"rolling"`

	// Standalone has, for each index and factor, how far the SCR would lie above
	// CentralLoss if it alone varied. These and CentralLoss, less Diversification, add up to SCR.
	Standalone      map[string]Figure `json:"standalone,omitempty"`
	CentralLoss     *Figure           `json:"central_loss,omitempty"`
	Diversification *Figure           `json:"diversification,omitempty"`

	// NetSCR is that of the book together with Positions, which are by index, and Holdings, which are the
	// units of each hedge. They are nil if the book has neither, or while an index's position is unknown.
	NetSCR    *Figure             `json:"net_scr,omitempty"`
	Positions map[string]Position `json:"positions,omitempty"`
	Holdings  map[string]float64  `json:"holdings,omitempty"`

	// Parts, by name, is nil unless the book is a total.
	Parts map[string]Part `json:"parts,omitempty"`

	// Proxy is nil if the figures needed none.
	Proxy *Proxy `json:"proxy,omitempty"`
}

// Part is one book's place in a total's SCR.
type Part struct {
	// SCR is the part's own. In a bridged message it is marked with its age.
	SCR Figure `json:"scr"`
	// Share is its share of the total's SCR by Euler's rule, in money. The shares add up to that SCR.
	Share Figure `json:"share"`
}

// Proxy is the out-of-sample test of the polynomial that ranks the SCR's
// scenarios. Deviations are shares of the total account value.
type Proxy struct {
	Terms            int     `json:"terms"`
	ValidationPoints int     `json:"validation_points"`
	MeanDeviation    float64 `json:"mean_deviation"`
	WorstDeviation   float64 `json:"worst_deviation"`
	ShareWithinLimit float64 `json:"share_within_limit"` // of the points, off by at most 0.5%
	Passed           bool    `json:"passed"`
}

// Rolling sums up the SCR over the latest stretch of market time.
type Rolling struct {
	WindowSeconds float64 `json:"window_seconds"`
	Mean          float64 `json:"mean"`
	Min           float64 `json:"min"`
	Max           float64 `json:"max"`
}
