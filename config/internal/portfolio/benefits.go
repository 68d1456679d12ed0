package portfolio

import (
	"strings"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// benefitColumns are the guarantees in intraval's own layout.
type benefitColumns struct {
	*rows
	deathBenefit, deathBase                          int
	livingBenefit, livingBaseType, livingBase        int
	rollupRate, renewalTerm                          int
	withdrawalRate, withdrawalBalance, settleBalance int
	incomeRatio, annuityRate                         int
}

func findBenefitColumns(h *header, r *rows) benefitColumns {
	number := func(name string) int { return h.numbers(h.optional(name)) }
	return benefitColumns{
		rows:         r,
		deathBenefit: h.optional("death_benefit"), deathBase: number("death_base"),
		livingBenefit: h.optional("living_benefit"), livingBaseType: h.optional("living_base_type"),
		livingBase: number("living_base"), rollupRate: number("rollup_rate"), renewalTerm: number("renewal_term"),
		withdrawalRate: number("withdrawal_rate"), withdrawalBalance: number("withdrawal_balance"),
		settleBalance: h.optional("settle_balance"),
		incomeRatio:   number("income_ratio"), annuityRate: number("annuity_rate"),
	}
}

var (
	deathBenefits = vocabulary[valuation.BaseType]{"return, rollup, ratchet, balance or none", map[string]valuation.BaseType{
		"return": valuation.ReturnBase, "rollup": valuation.RollupBase, "ratchet": valuation.RatchetBase,
		"balance": valuation.BalanceBase, "none": valuation.NoBase,
	}}
	baseTypes = vocabulary[valuation.BaseType]{"return, rollup or ratchet", map[string]valuation.BaseType{
		"return": valuation.ReturnBase, "rollup": valuation.RollupBase, "ratchet": valuation.RatchetBase,
	}}
	livingBenefits = vocabulary[valuation.LivingBenefit]{"accumulation, income, withdrawal or none", map[string]valuation.LivingBenefit{
		"accumulation": valuation.Accumulation, "income": valuation.Income, "withdrawal": valuation.Withdrawal,
		"none": valuation.NoLivingBenefit,
	}}
	truths = vocabulary[bool]{"true or false", map[string]bool{
		"true": true, "t": true, "yes": true, "y": true, "wahr": true, "vrai": true,
		"false": false, "f": false, "no": false, "n": false, "falsch": false, "faux": false,
	}}
)

// read fills in c's guarantees. A term that does not apply to them is checked,
// and then left out.
func (at *benefitColumns) read(c *valuation.Contract) {
	c.DeathBenefit = wordOr(at.rows, at.deathBenefit, deathBenefits, valuation.NoBase)
	c.LivingBenefit = wordOr(at.rows, at.livingBenefit, livingBenefits, valuation.NoLivingBenefit)
	at.readDeathBenefit(c)
	at.readLivingBenefit(c)

	rollupRate := at.numberOr(at.rollupRate, rollupRates, 0)
	if c.DeathBenefit == valuation.RollupBase {
		at.require(at.rollupRate, "rollup_rate", at.deathBenefit)
		c.RollupRate = rollupRate
	}
	if c.LivingBaseType == valuation.RollupBase {
		at.require(at.rollupRate, "rollup_rate", at.livingBaseType)
		c.RollupRate = rollupRate
	}
}

func (at *benefitColumns) readDeathBenefit(c *valuation.Contract) {
	base := at.numberOr(at.deathBase, amounts, 0)
	switch c.DeathBenefit {
	case valuation.NoBase:
		at.refuseLoneBase(base, at.deathBase, "death_benefit", at.deathBenefit)
		return
	case valuation.BalanceBase:
		if c.LivingBenefit != valuation.Withdrawal {
			at.Fail(at.deathBenefit, "balance needs living_benefit to be withdrawal")
		}
	default:
		at.require(at.deathBase, "death_base", at.deathBenefit)
	}
	c.DeathBase = base
}

func (at *benefitColumns) readLivingBenefit(c *valuation.Contract) {
	var (
		base           = at.numberOr(at.livingBase, amounts, 0)
		baseType       = wordOr(at.rows, at.livingBaseType, baseTypes, valuation.ReturnBase)
		renewalTerm    = at.numberOr(at.renewalTerm, renewalTerms, 0)
		withdrawalRate = at.numberOr(at.withdrawalRate, withdrawalRates, 0)
		balance        = at.numberOr(at.withdrawalBalance, amounts, base)
		settle         = at.truth(at.settleBalance)
		incomeRatio    = at.numberOr(at.incomeRatio, incomeRatios, 0)
		annuityRate    = at.numberOr(at.annuityRate, annuityRates, 0)
	)
	if c.LivingBenefit == valuation.NoLivingBenefit {
		at.refuseLoneBase(base, at.livingBase, "living_benefit", at.livingBenefit)
		return
	}
	at.require(at.livingBase, "living_base", at.livingBenefit)
	c.LivingBase, c.LivingBaseType = base, baseType
	switch {
	case c.LivingBenefit == valuation.Accumulation:
		c.RenewalTermYears = renewalTerm
	case c.LivingBenefit == valuation.Withdrawal:
		at.require(at.withdrawalRate, "withdrawal_rate", at.livingBenefit)
		c.WithdrawalRate, c.WithdrawalBalance, c.SettleBalance = withdrawalRate, balance, settle
	case at.Blank(at.annuityRate):
		at.require(at.incomeRatio, "income_ratio or annuity_rate", at.livingBenefit)
		c.IncomeRatio = incomeRatio
	case annuityRate == 0 && incomeRatio > 0:
		at.Fail(at.annuityRate, "0 beside an income_ratio may mean a rate of zero, or none: leave one of the two empty")
	default:
		c.AnnuityRate, c.HasAnnuityRate = annuityRate, true
	}
}

func (at *benefitColumns) truth(column int) bool {
	switch at.Text(column) {
	case "1", "1.0", "1,0":
		return true
	case "0", "0.0", "0,0":
		return false
	}
	return wordOr(at.rows, column, truths, false)
}

// require marks the row as bad if it lacks a cell that the word in another column calls for.
func (at *benefitColumns) require(column int, name string, wordColumn int) {
	switch {
	case column == table.Absent:
		at.Fail(wordColumn, "%s needs %s, but the file has no such column", at.Text(wordColumn), name)
	case at.Blank(column):
		at.Fail(column, "%s is needed where %s is %s", name, at.Name(wordColumn), at.Text(wordColumn))
	}
}

// refuseLoneBase catches a guarantee whose kind went missing.
func (at *benefitColumns) refuseLoneBase(base float64, column int, benefitName string, benefitColumn int) {
	if base > 0 && !strings.EqualFold(at.Text(benefitColumn), "none") {
		at.Fail(column, "there is a base but no %s: name the benefit, or write none", benefitName)
	}
}
