package backtest

import "time"

// Result is what a hedge achieved. Amounts are in the book's currency, and a gain is positive.
type Result struct {
	Book     string    `json:"book"`
	AsOf     time.Time `json:"as_of"`
	asOfText string
	Currency string `json:"currency"`
	Policy

	// Summary covers all steps. Each step is also in one of the next two.
	Summary
	IndicesOnly       Summary `json:"indices_only"`
	VolatilityOrRates Summary `json:"volatility_or_rates"`
	Causes            Causes  `json:"hedged_pnl_by_cause"`
	// DeltaOnly is set if the book has adjustable hedges. It is what holding hedge_units would have done instead.
	DeltaOnly *Summary `json:"delta_only,omitempty"`

	DegradedSteps int      `json:"degraded_steps"`
	HeldSteps     int      `json:"held_steps"`
	Warnings      []string `json:"warnings"`
	Notes         []string `json:"notes"`

	Close  State   `json:"close"`
	Steps  []Step  `json:"steps"`
	Trades []Trade `json:"trades"`
}

// Summary sums up some steps.
type Summary struct {
	StepCount int `json:"step_count"`
	// VarianceRemoved is nil where it is undefined, and the reason then says why.
	VarianceRemoved       *float64 `json:"variance_removed"`
	VarianceRemovedReason string   `json:"variance_removed_reason,omitempty"`
	Amounts
}

// Amounts is the profit and loss of one step or of several.
type Amounts struct {
	UnhedgedPnL float64 `json:"unhedged_pnl"` // the fall in the liability
	HoldingsPnL float64 `json:"holdings_pnl"`
	Costs       float64 `json:"costs"`
	HedgedPnL   float64 `json:"hedged_pnl"` // the first two, less the costs
}

// Causes splits the hedged profit and loss. Its parts add up to it.
type Causes struct {
	Gamma float64 `json:"gamma"` // of each index, at each step's start
	Band  float64 `json:"band"`  // from holding other than the targets
	Costs float64 `json:"costs"`
	// The rest goes to one of these, by whether a volatility or a rate moved in its step.
	VolatilityAndRates float64 `json:"volatility_and_rates"`
	Unexplained        float64 `json:"unexplained"`
}

// State is the book and its hedge at one time, after that time's trades.
type State struct {
	Time              time.Time             `json:"time"`
	Liability         float64               `json:"liability"`
	LiabilityStdError float64               `json:"liability_std_error"`
	Indices           map[string]IndexState `json:"indices"`
	// Hedges is set if any is adjustable. The holdings of the indices are then those of delta alone.
	Hedges map[string]HedgeState `json:"hedges,omitempty"`
}

// HedgeState is the holding of one of the book's hedges.
type HedgeState struct {
	Price       float64 `json:"price"` // the value of one unit
	TargetUnits float64 `json:"target_units"`
	Holding     float64 `json:"holding"`
}

// IndexState is the hedge in one index.
type IndexState struct {
	Level      float64 `json:"level"`
	HedgeUnits float64 `json:"hedge_units"`
	Holding    float64 `json:"holding"` // in units, until the next step
}

// Step is the move from one time to the next, and the state at its end.
type Step struct {
	State
	Amounts
	DeltaOnly       *Amounts `json:"delta_only,omitempty"`
	IndicesMoved    bool     `json:"indices_moved"`
	VolatilityMoved bool     `json:"volatility_moved"`
	RatesMoved      bool     `json:"rates_moved"`
	// NewAnchor says that the change in liability includes that between two anchors' errors.
	NewAnchor bool `json:"new_anchor"`
	// Degraded and Held are true if they are so at either end of the step.
	Degraded bool `json:"degraded"`
	Held     bool `json:"held"`
}

// Trade is a change in a holding. Negative units are a sale.
type Trade struct {
	Time    time.Time `json:"time"`
	Index   string    `json:"index"`
	Hedge   string    `json:"hedge,omitempty"` // if set, Level is the value of one unit of it
	Units   float64   `json:"units"`
	Level   float64   `json:"level"`
	Cost    float64   `json:"cost"`
	Holding float64   `json:"holding"` // afterwards
}
