package valuation

import (
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/mortality"
)

// A book and its parts. Package config reads one from a book file.
type (
	// Book is a portfolio of contracts with its assumptions.
	Book = model.Book
	// Contract is one variable annuity, or several identical ones.
	Contract = model.Contract
	// Sex selects a column of the mortality table.
	Sex = model.Sex
	// BaseType says how a benefit base develops.
	BaseType = model.BaseType
	// LivingBenefit is the guarantee that a contract gives to survivors.
	LivingBenefit = model.LivingBenefit
	// Mortality holds one table for each sex. In the zero value, nobody dies.
	Mortality = model.Mortality
	// MortalityTable gives the chance of dying within a year at each whole age.
	MortalityTable = model.MortalityTable
	// FeeTiming says when fees leave the account.
	FeeTiming = model.FeeTiming
	// Index is a market index that funds invest in.
	Index = model.Index
	// RealWorld describes an index's return over the next year, for capital.
	RealWorld = model.RealWorld
	// Fund is a fixed mix of indices, less a yearly fee.
	Fund = model.Fund
	// Curve is one or more points, in order of rising tenor.
	Curve = model.Curve
	// CurvePoint is a curve's value at one tenor, which may follow a symbol.
	CurvePoint = model.CurvePoint
	// Tolerance is the share of each figure that twice its standard error may reach.
	Tolerance = model.Tolerance
	// CapitalAssumptions shape the real-world scenarios behind the SCR.
	CapitalAssumptions = model.CapitalAssumptions
	// Factor is a source of risk beside the indices.
	Factor = model.Factor
	// FactorCorrelation joins two indices or factors, by name.
	FactorCorrelation = model.FactorCorrelation
	// HullWhite makes the short rate vary around the curve.
	HullWhite = model.HullWhite
	// DynamicLapse makes lapses fall as a guarantee goes into the money.
	DynamicLapse = model.DynamicLapse
	// LeeCarter gives mortality a trend, and noise around it.
	LeeCarter = model.LeeCarter
	// Improvement lowers death rates year by year.
	Improvement = model.Improvement

	// YieldCurve says what a book's rates are quotes of, and how a curve is made of them.
	YieldCurve = model.YieldCurve
	// QuoteKind is what the points of a rate curve are.
	QuoteKind = model.QuoteKind
	// SmithWilson fits the quotes exactly, and takes forward rates beyond them towards an ultimate one.
	SmithWilson = model.SmithWilson
	// Hedge is an instrument that the desk holds or may hold.
	Hedge = model.Hedge
	// HedgeKind is a class of instruments.
	HedgeKind = model.HedgeKind

	// Product says, in two short scripts, what one kind of contract does.
	Product = model.Product
	// Script is statements of the product language.
	Script = model.Script
	// Column is a product's variable that starts at a cell of the portfolio.
	Column = model.Column
	// ColumnKind says what a column's cells hold.
	ColumnKind = model.ColumnKind
	// Table maps keys to values, for a product's scripts.
	Table = model.Table
	// Policy is what a contract of a product has beyond its holdings, its life and its term.
	Policy = model.Policy
)

// The values of Sex, BaseType, LivingBenefit, FeeTiming and ColumnKind.
const (
	Male   = model.Male
	Female = model.Female

	NoBase      = model.NoBase
	ReturnBase  = model.ReturnBase
	RollupBase  = model.RollupBase
	RatchetBase = model.RatchetBase
	BalanceBase = model.BalanceBase

	NoLivingBenefit = model.NoLivingBenefit
	Accumulation    = model.Accumulation
	Income          = model.Income
	Withdrawal      = model.Withdrawal

	ContinuousFees  = model.ContinuousFees
	AnniversaryFees = model.AnniversaryFees

	NumberColumn = model.NumberColumn
	AmountColumn = model.AmountColumn
	IndexColumn  = model.IndexColumn
)

// Makeham returns the built-in mortality, the same for both sexes: a force of
// 0.00022 + 0.0000027 × 1.124^age, up to age 130.
func Makeham() Mortality {
	table := mortality.Makeham()
	return Mortality{Male: table, Female: table}
}

// The kinds of quote. The first two are of zero rates, and the last of swap rates or par yields.
const (
	ContinuousQuotes = model.ContinuousQuotes
	AnnualQuotes     = model.AnnualQuotes
	ParQuotes        = model.ParQuotes
)

// The kinds of hedge. Options are European.
const (
	Future = model.Future
	Call   = model.Call
	Put    = model.Put
	Swap   = model.Swap
)
