package synthetic

import (
	"math"

	"github.com/intraval/intraval/valuation"
)

func cents(amount float64) float64 { return math.Round(amount*100) / 100 }

// drawPaper follows Table 1 of Hejazi and Jackson's paper on Greeks.
func drawPaper(d dice, c *valuation.Contract) {
	c.Segment = "GMDB"
	c.AgeYears, c.TermYears = d.whole(20, 60), d.whole(10, 25)
	c.Holdings[0] = cents(d.between(10_000, 500_000))
	c.DeathBenefit, c.DeathBase = valuation.ReturnBase, cents(d.between(5_000, 600_000))
	if d.chance(0.5) {
		c.Segment = "GMDB+GMWB"
		addLivingBenefit(d, c, valuation.Withdrawal, c.DeathBase)
	}
}

// drawRiders follows Table 5.1 of Burkart's thesis: new contracts, whose bases
// equal their premium.
func drawRiders(d dice, c *valuation.Contract) {
	c.AgeYears, c.TermYears = d.whole(20, 60), d.whole(10, 25)
	c.Holdings[0] = cents(d.between(10_000, 500_000))
	addRiders(d, c, c.Holdings[0])
}

// drawSeasoned gives older contracts with fees, in and out of the money.
func drawSeasoned(d dice, c *valuation.Contract) {
	c.AgeYears, c.TermYears = d.whole(35, 80), d.whole(1, 25)
	c.Holdings[0] = addSeasonedRiders(d, c)
}

// drawFunds adds every remaining rule of the contract model.
func drawFunds(d dice, c *valuation.Contract) {
	c.AgeYears, c.TermYears = cents(d.between(35, 80)), d.whole(6, 300)/12
	spread(d, addSeasonedRiders(d, c), c.Holdings)
	if d.chance(0.25) {
		c.Count = 2.5
	}
	switch c.LivingBenefit {
	case valuation.Accumulation:
		c.RenewalTermYears = pick(d, 0.0, 10)
	case valuation.Income:
		if d.chance(0.5) {
			c.IncomeRatio, c.AnnuityRate, c.HasAnnuityRate = 0, 0.03, true
		}
	case valuation.Withdrawal:
		c.LivingBaseType = drawBaseType(d, c)
		c.WithdrawalBalance = cents(c.LivingBase * d.between(0.3, 1))
		c.SettleBalance = d.chance(0.5)
		if c.DeathBenefit != valuation.NoBase && d.chance(0.5) {
			c.DeathBenefit = valuation.BalanceBase
		}
	}
}

// addSeasonedRiders gives c riders and fees, and returns its account.
func addSeasonedRiders(d dice, c *valuation.Contract) float64 {
	base := cents(d.between(10_000, 500_000))
	addRiders(d, c, base)
	c.BaseFee, c.RiderFee = pick(d, 0, 0.0125), pick(d, 0, 0.005, 0.01)
	return cents(base * d.between(0.55, 1.4))
}

var riderMixes = []struct {
	segment string
	living  valuation.LivingBenefit
	death   bool
}{
	{"GMDB", valuation.NoLivingBenefit, true},
	{"GMAB", valuation.Accumulation, false},
	{"GMABwD", valuation.Accumulation, true},
	{"GMIB", valuation.Income, false},
	{"GMIBwD", valuation.Income, true},
	{"GMWB", valuation.Withdrawal, false},
	{"GMWBwD", valuation.Withdrawal, true},
}

func addRiders(d dice, c *valuation.Contract, base float64) {
	mix := pick(d, riderMixes...)
	c.Segment = mix.segment
	if mix.death {
		c.DeathBenefit, c.DeathBase = valuation.ReturnBase, base
	}
	if mix.living == valuation.NoLivingBenefit {
		c.DeathBenefit = drawBaseType(d, c)
		return
	}
	addLivingBenefit(d, c, mix.living, base)
}

func addLivingBenefit(d dice, c *valuation.Contract, benefit valuation.LivingBenefit, base float64) {
	c.LivingBenefit, c.LivingBase = benefit, base
	if benefit == valuation.Withdrawal {
		c.LivingBaseType, c.WithdrawalRate, c.WithdrawalBalance = valuation.ReturnBase, d.whole(4, 8)/100, base
		return
	}
	c.LivingBaseType = drawBaseType(d, c)
	if benefit == valuation.Income {
		c.IncomeRatio = pick(d, 0.75, 0.8, 0.85, 0.9, 0.95)
	}
}

// drawBaseType also gives c its roll-up rate, where the type needs one.
func drawBaseType(d dice, c *valuation.Contract) valuation.BaseType {
	baseType := pick(d, valuation.ReturnBase, valuation.RollupBase, valuation.RatchetBase)
	if baseType == valuation.RollupBase {
		c.RollupRate = d.whole(1, 5) / 100
	}
	return baseType
}

// spread shares an account among some of the funds, always with the last.
func spread(d dice, account float64, holdings []float64) {
	total := 0.0
	for i := range holdings {
		holdings[i] = 0
		if i == len(holdings)-1 || d.chance(0.7) {
			holdings[i] = d.between(0.05, 1)
		}
		total += holdings[i]
	}
	for i, weight := range holdings {
		holdings[i] = cents(account * weight / total)
	}
}
