// Package model holds what a valuation is given: a book of contracts and its
// assumptions. The types are plain data, which package valuation exports under
// the same names. Helpers are functions, not methods, so that they stay internal.
//
// Checkpoints name a book by the digest of its JSON, so a new field is omitzero.
package model

import "time"

// Book is a portfolio of contracts with its assumptions.
type Book struct {
	Name     string
	AsOf     time.Time // when the holdings are stated
	Currency string

	Contracts []Contract

	Mortality           Mortality
	StepsPerYear        int // 1, 4 or 12
	FeeTiming           FeeTiming
	RenewalHorizonYears float64
	LapseRate           float64 // yearly share

	Indices     []Index
	Correlation [][]float64 // between the indices; may be nil for one index
	Funds       []Fund      // at least one
	Rates       Curve       // continuously compounded zero rates, unless YieldCurve says otherwise

	Tolerance Tolerance
	Capital   CapitalAssumptions

	// Where these are nil, rates follow the curve, and lapse and death rates stay as they are.
	HullWhite    *HullWhite    `json:",omitzero"`
	DynamicLapse *DynamicLapse `json:",omitzero"`
	LeeCarter    *LeeCarter    `json:",omitzero"`
	Improvement  *Improvement  `json:",omitzero"`

	Products []*Product `json:",omitzero"`

	YieldCurve *YieldCurve `json:",omitzero"`
	Hedges     []Hedge     `json:",omitzero"`

	// Parts are the books that a total adds up. A total has no contracts, funds or mortality of its own.
	Parts []*Book `json:",omitzero"`
}

// Improvement lowers a life's death rate in its n-th year of age from now, counted from
// zero, by the factor (1 − scale)^(YearsSinceBase + n). A rate of 1 stays 1.
type Improvement struct {
	Scale          Mortality // by sex and age; zero at the ages that it lacks
	YearsSinceBase int
}

// HullWhite makes the short rate vary around the curve, which its bonds match at any quotes.
type HullWhite struct {
	MeanReversion float64   // yearly
	Volatility    float64   // of the short rate itself, not of its log
	Correlations  []float64 // with each index; nil for none
}

// DynamicLapse multiplies the force of lapse by 1 − Sensitivity × (guarantee / account − 1),
// today and on each anniversary. The yearly rate stays from Floor to Cap.
type DynamicLapse struct {
	Sensitivity, Floor, Cap float64
}

// LeeCarter multiplies the table's force of mortality at each age by exp(sensitivity × index).
// The index starts at zero, and each year gains Drift plus Volatility times a standard normal.
type LeeCarter struct {
	Drift, Volatility float64
	Sensitivities     []float64 // by whole age from zero; the last holds for all older ages
}

// Mortality holds one table for each sex.
type Mortality struct {
	Male, Female MortalityTable
}

// MortalityTable gives the chance of dying within a year at each whole age.
// Nobody outlives the table. In the zero value, nobody dies.
type MortalityTable struct {
	FirstAge int
	Rates    []float64
}

// FeeTiming says when fees leave the account.
type FeeTiming uint8

// The fee timings.
const (
	ContinuousFees FeeTiming = iota
	AnniversaryFees
)

// Index is a market index that funds invest in.
type Index struct {
	Name       string
	Symbol     string // of its ticks
	Close      float64
	Volatility Curve // implied
	RealWorld  RealWorld

	// PositionSymbol, if set, is that on which the desk's holding of the index is quoted, in units.
	PositionSymbol string `json:",omitzero"`
	// OtherPositionSymbols are a total's further positions in the index. They add up.
	OtherPositionSymbols []string `json:",omitzero"`
	// DividendYield is continuous. Only a product's level feels it, since funds reinvest their dividends.
	DividendYield float64 `json:",omitzero"`
}

// RealWorld describes an index's return over the next year, for capital.
type RealWorld struct {
	Drift, Volatility float64
}

// Fund is a fixed mix of indices, less a yearly fee.
type Fund struct {
	Name string
	Fee  float64
	Mix  []float64 // a weight for each of the book's indices, summing to one

	// Fixed makes this an account that credits Rate, a yearly effective one. Its weights are all zero.
	Fixed bool    `json:",omitzero"`
	Rate  float64 `json:",omitzero"`
}

// FundMove returns what some moves of the indices do to a fund.
func FundMove(fund *Fund, moves []float64) (move float64) {
	if fund.Fixed {
		return 1
	}
	for index, weight := range fund.Mix {
		move += weight * moves[index]
	}
	return move
}

// Curve is one or more points, in order of rising tenor.
type Curve []CurvePoint

// CurvePoint is a curve's value at one tenor. Once its symbol has a quote, the
// value is that quote times Scale.
type CurvePoint struct {
	TenorYears float64 // may be zero in a curve of one point
	Value      float64
	Symbol     string
	Scale      float64
}

// Tolerance is the share of each figure that twice its standard error may reach.
type Tolerance struct {
	Liability, Delta, SCR float64
}

// CapitalAssumptions shape the real-world scenarios behind the SCR.
type CapitalAssumptions struct {
	// OmitFirstYearCashFlows leaves what is paid and earned during the first
	// year out of each scenario's liability.
	OmitFirstYearCashFlows bool

	Factors      []Factor
	Correlations []FactorCorrelation
}

// Factor is a source of risk beside the indices.
type Factor struct {
	Name       string // rates, volatility, mortality or lapse
	Volatility float64
}

// FactorCorrelation joins two indices or factors, by name.
type FactorCorrelation struct {
	First, Second string
	Value         float64
}

// The names of the factors.
const (
	RatesFactor      = "rates"
	VolatilityFactor = "volatility"
	MortalityFactor  = "mortality"
	LapseFactor      = "lapse"

	// LeeCarterFactor is a book's without being listed, if that index has a volatility.
	LeeCarterFactor = "lee_carter"
)
