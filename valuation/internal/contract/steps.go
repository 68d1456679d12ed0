package contract

import (
	"math"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
)

// steps lists the steps in which something happens. Without a death benefit
// or a continuous rider fee, those are the anniversaries alone.
func (p *Planner) steps(c *model.Contract, schedule Schedule, steps []kernel.Step, runs []Run) ([]kernel.Step, []Run) {
	perYear := p.book.StepsPerYear
	stepYears := 1 / float64(perYear)
	always, onAnniversary := deathOps(c), baseOps(c)
	feeKeep, income := p.fees(c)
	continuousFees := p.book.FeeTiming == model.ContinuousFees
	withdrawals := newWithdrawals(c)
	if p.book.DynamicLapse != nil {
		// Lapses depend on the balance, so it must be kept.
		onAnniversary, withdrawals.op = onAnniversary|kernel.SetLapses, kernel.Withdraw
	}

	lives := p.lives[c.Sex](c.AgeYears)
	perStarter := 0.0 // stays zero if a stress has killed the whole cohort by today
	if starters := lives.At(c.AgeYears); starters > 0 {
		perStarter = 1 / starters
	}
	inForce, keep, untilAnniversary := 1.0, 1.0, (schedule.Maturity-1)%perYear
	for step := 1; step <= schedule.Last && inForce > 0; step++ {
		ops, anniversary, amount := always, untilAnniversary == 0, 0.0
		if untilAnniversary--; anniversary {
			untilAnniversary = perYear - 1
			ops |= onAnniversary
			if amount = withdrawals.next(); amount > 0 {
				ops |= withdrawals.op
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
		} else if ops != 0 && !anniversary {
			runs = extendRuns(runs, len(steps))
		}
		surviving := lives.At(c.AgeYears+float64(step)*stepYears) * perStarter
		if ops != 0 {
			steps = append(steps, kernel.Step{
				Index: uint32(step - 1), Ops: ops, Keep: float32(max(keep, minHolding)),
				Income: float32(income * inForce), Dying: float32(inForce - surviving), Surviving: float32(surviving), Amount: float32(amount),
			})
		}
		inForce = surviving
	}
	return steps, runs
}

// Pattern returns a number that is equal for contracts whose steps have the same
// operations. In its order, contracts that share anniversaries stand together.
func (p *Planner) Pattern(c *model.Contract) uint64 {
	book, schedule := p.book, p.ScheduleOf(c)
	if c.Policy != nil {
		return uint64(model.ProductNumber(book, c))<<40 | uint64(schedule.Last)<<4 | uint64(p.elapsed(c)%book.StepsPerYear)
	}
	ops, last := deathOps(c)|baseOps(c)|maturityOps(c, false), schedule.Last
	if c.RiderFee > 0 {
		ops |= kernel.EarnFee
	}
	withdrawals, years := newWithdrawals(c), 0
	for years < last/book.StepsPerYear && withdrawals.next() > 0 {
		years++
	}
	return uint64(schedule.Maturity%book.StepsPerYear)<<32 | uint64(ops|withdrawals.op)<<19 | uint64(years)<<11 | uint64(last)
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

func deathOps(c *model.Contract) kernel.Ops {
	switch {
	case c.DeathBenefit == model.NoBase:
		return 0
	case c.DeathBenefit == model.BalanceBase:
		return kernel.PayDeathBalance
	case c.LivingBenefit == model.Withdrawal || c.RenewalTermYears > 0:
		return kernel.PayDeathBase
	default:
		return kernel.PayUnscaledDeathBase
	}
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

// withdrawals follows a contract's withdrawals, per unit of size, as if its base
// never ratcheted. A ratchet only empties the balance sooner.
type withdrawals struct {
	op                      kernel.Ops
	yearly, growth, balance float64
}

func newWithdrawals(c *model.Contract) withdrawals {
	if c.LivingBenefit != model.Withdrawal {
		return withdrawals{}
	}
	size := model.UnitSize(c)
	w := withdrawals{op: kernel.WithdrawAmount, yearly: c.WithdrawalRate * c.LivingBase / size, growth: 1, balance: c.WithdrawalBalance / size}
	if c.LivingBaseType == model.RollupBase {
		w.growth += c.RollupRate
	}
	if c.LivingBaseType == model.RatchetBase || c.SettleBalance || c.DeathBenefit == model.BalanceBase {
		w.op = kernel.Withdraw
	}
	if c.LivingBaseType == model.RatchetBase && c.WithdrawalRate > 0 {
		w.yearly = max(w.yearly, minHolding) // a base of nothing can still ratchet
	}
	return w
}

func (w *withdrawals) next() float64 {
	w.yearly *= w.growth
	amount := min(w.yearly, w.balance)
	w.balance -= amount
	return amount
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
