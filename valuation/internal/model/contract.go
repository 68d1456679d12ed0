package model

import "cmp"

// Contract is one variable annuity, or Count identical ones. Amounts are in
// the book's currency and rates are yearly fractions.
type Contract struct {
	ID      string
	Segment string // groups contracts in the published liability; may be empty

	// Holdings has the amount in each of the book's funds, at the close.
	Holdings []float64

	// Policy, if set, makes this a contract of a product, which has none of the bases, rates, fees and benefits below.
	Policy *Policy `json:",omitzero"`

	Count     float64
	AgeYears  float64
	TermYears float64 // to maturity; zero or less means matured, and worth nothing

	DeathBase  float64
	LivingBase float64
	RollupRate float64

	WithdrawalRate    float64
	WithdrawalBalance float64

	// IncomeRatio prices an income benefit, unless HasAnnuityRate is set.
	IncomeRatio float64
	AnnuityRate float64 // continuously compounded

	RenewalTermYears float64 // of an accumulation benefit; zero for none

	BaseFee  float64
	RiderFee float64

	Sex            Sex
	DeathBenefit   BaseType
	LivingBenefit  LivingBenefit
	LivingBaseType BaseType
	HasAnnuityRate bool
	SettleBalance  bool // pay what is left of the withdrawal balance at maturity
}

// Sex selects a column of the mortality table.
type Sex uint8

// The sexes of a mortality table.
const (
	Male Sex = iota
	Female
)

// BaseType says how a benefit base develops.
type BaseType uint8

// The base types. Only a death benefit can have BalanceBase.
const (
	NoBase BaseType = iota
	ReturnBase
	RollupBase
	RatchetBase
	BalanceBase
)

// LivingBenefit is the guarantee that a contract gives to survivors.
type LivingBenefit uint8

// The living benefits.
const (
	NoLivingBenefit LivingBenefit = iota
	Accumulation
	Income
	Withdrawal
)

// Account returns the sum of a contract's holdings at the close.
func Account(c *Contract) float64 {
	total := 0.0
	for _, amount := range c.Holdings {
		total += amount
	}
	return total
}

// UnitSize returns the account plus the largest benefit base or amount, for a count of one.
func UnitSize(c *Contract) float64 {
	if c.Policy != nil {
		largest := 0.0
		for i, cell := range c.Policy.Cells {
			if c.Policy.Product.Columns[i].Kind == AmountColumn {
				largest = max(largest, cell)
			}
		}
		// A script may pay amounts of its own, so no policy is taken to be worth nothing.
		return cmp.Or(Account(c)+largest, 1)
	}
	base := max(c.DeathBase, c.LivingBase)
	if c.LivingBenefit == Withdrawal {
		base = max(base, c.WithdrawalBalance)
	}
	return Account(c) + base
}

// Size returns the scale of everything that a contract can cost or earn. It
// is zero only for a contract that is worth nothing in any market.
func Size(c *Contract) float64 {
	if HasMatured(c) {
		return 0
	}
	return c.Count * UnitSize(c)
}

// HasMatured reports whether a contract has no time left.
func HasMatured(c *Contract) bool { return c.TermYears <= 0 && (c.Policy == nil || !c.Policy.ForLife) }
