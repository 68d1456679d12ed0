package contract

import (
	"math"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
)

// steps lists the steps in which something happens. Without a death benefit
// or a continuous rider fee, those are the anniversaries alone.
func (p *Planner) steps(c *model.Contract, schedule Schedule, steps []kernel.Step) []kernel.Step {
	perYear := p.book.StepsPerYear
	stepYears := 1 / float64(perYear)
	always, onAnniversary := deathOps[c.DeathBenefit], baseOps(c)
	feeKeep, income := p.fees(c)
	continuousFees := p.book.FeeTiming == model.ContinuousFees
	withdrawals := withdrawalCount(c)

	lives := p.lives[c.Sex]
	perStarter := 0.0 // stays zero if a stress has killed the whole cohort by today
	if starters := lives.At(c.AgeYears); starters > 0 {
		perStarter = 1 / starters
	}
	inForce, keep, untilAnniversary := 1.0, 1.0, (schedule.Maturity-1)%perYear
	for step := 1; step <= schedule.Last && inForce > 0; step++ {
		ops, anniversary := always, untilAnniversary == 0
		if untilAnniversary--; anniversary {
			untilAnniversary = perYear - 1
			ops |= onAnniversary
			if withdrawals > 0 {
				ops |= kernel.Withdraw
				withdrawals--
			}
		}
		if continuousFees || anniversary {
			keep *= feeKeep
			if income > 0 {
				ops |= kernel.EarnFee
			}
		}
		if schedule.maturesAt(step) {
			ops |= maturityOps(c, step < schedule.Last)
		}
		surviving := lives.At(c.AgeYears+float64(step)*stepYears) * perStarter
		if ops != 0 {
			steps = append(steps, kernel.Step{
				Index: uint32(step - 1), Ops: ops, Keep: float32(max(keep, minHolding)),
				Income: float32(income * inForce), Dying: float32(inForce - surviving), Surviving: float32(surviving),
			})
		}
		inForce = surviving
	}
	return steps
}

// Pattern returns a number that is equal for contracts whose steps have the same operations.
func Pattern(book *model.Book, c *model.Contract) uint32 {
	ops, last := deathOps[c.DeathBenefit]|baseOps(c)|maturityOps(c, false), ScheduleOf(book, c).Last
	if c.RiderFee > 0 {
		ops |= kernel.EarnFee
	}
	return uint32(ops)<<20 | uint32(min(withdrawalCount(c), last/book.StepsPerYear))<<12 | uint32(last)
}

// fees returns the share of the account that one charge leaves, and the
// insurer's income per unit of what is left.
func (p *Planner) fees(c *model.Contract) (keep, income float64) {
	rate := c.BaseFee + c.RiderFee
	if rate == 0 {
		return 1, 0
	}
	keep = 1 - rate
	if p.book.FeeTiming == model.ContinuousFees {
		keep = math.Exp(-rate / float64(p.book.StepsPerYear))
	}
	return keep, (1 - keep) / keep * c.RiderFee / rate
}

var deathOps = [...]kernel.Ops{
	model.ReturnBase: kernel.PayDeathBase, model.RollupBase: kernel.PayDeathBase,
	model.RatchetBase: kernel.PayDeathBase, model.BalanceBase: kernel.PayDeathBalance,
}

func baseOps(c *model.Contract) kernel.Ops {
	pick := func(base model.BaseType, rollUp, ratchet kernel.Ops) kernel.Ops {
		switch base {
		case model.RollupBase:
			return rollUp
		case model.RatchetBase:
			return ratchet
		default:
			return 0
		}
	}
	ops := pick(c.DeathBenefit, kernel.RollUpDeathBase, kernel.RatchetDeathBase)
	if c.LivingBenefit != model.NoLivingBenefit {
		ops |= pick(c.LivingBaseType, kernel.RollUpLivingBase, kernel.RatchetLivingBase)
	}
	return ops
}

// withdrawalCount bounds the number of withdrawals: a base never falls, so
// the balance lasts no longer than it would at today's.
func withdrawalCount(c *model.Contract) int {
	if c.LivingBenefit != model.Withdrawal || c.WithdrawalRate == 0 || c.WithdrawalBalance == 0 {
		return 0
	}
	return int(min(math.Ceil(c.WithdrawalBalance/(c.WithdrawalRate*c.LivingBase)), math.MaxInt32))
}

func maturityOps(c *model.Contract, renews bool) kernel.Ops {
	switch {
	case renews:
		return kernel.PayLivingBase | kernel.Renew
	case c.LivingBenefit == model.Accumulation, c.LivingBenefit == model.Income:
		return kernel.PayLivingBase
	case c.LivingBenefit == model.Withdrawal && c.SettleBalance:
		return kernel.PayBalance
	default:
		return 0
	}
}
