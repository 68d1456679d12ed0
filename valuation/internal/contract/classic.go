package contract

import (
	"fmt"
	"strings"

	"github.com/intraval/intraval/valuation/internal/model"
)

// AsProducts returns a copy of a book in which every contract is a policy. Its cash flows are the same,
// unless a renewal fills an account that is empty today: a product cannot change its funds.
func AsProducts(book *model.Book) *model.Book {
	other, planner, products := *book, NewPlanner(book, ""), map[string]*model.Product{}
	other.Contracts, other.Products = nil, append([]*model.Product(nil), book.Products...)
	for _, c := range book.Contracts {
		if c.Policy == nil && !model.HasMatured(&c) {
			c = planner.asPolicy(&c)
			product := c.Policy.Product
			text := product.Start.Text + product.Step.Text
			if products[text] == nil {
				if products[text] = product; len(products) > 1 {
					product.Name += fmt.Sprint("-", len(products))
				}
				other.Products = append(other.Products, product)
			}
			c.Policy.Product = products[text]
		}
		other.Contracts = append(other.Contracts, c)
	}
	return &other
}

// asPolicy returns a classic contract as one of a product that has just its rules.
func (p *Planner) asPolicy(c *model.Contract) model.Contract {
	perYear, schedule := p.book.StepsPerYear, p.ScheduleOf(c)
	r := rules{book: p.book, Contract: c, product: &model.Product{Name: "classic"}}
	r.lapses(&r.start, "")
	r.fees()
	r.bases()
	r.deaths()
	r.withdrawals()
	r.maturity(schedule)
	r.lapses(&r.step, "if anniversary: ")
	r.product.Start.Text, r.product.Step.Text = r.start.String(), r.step.String()
	return model.Contract{
		ID: c.ID, Segment: c.Segment, Holdings: c.Holdings, Count: c.Count, Sex: c.Sex, AgeYears: c.AgeYears,
		TermYears: float64(schedule.Last) / float64(perYear),
		Policy: &model.Policy{
			Product: r.product, Cells: r.cells,
			// Anniversaries are counted back from maturity.
			DurationYears: float64((perYear-schedule.Maturity%perYear)%perYear) / float64(perYear),
		},
	}
}

// rules writes a classic contract's scripts.
type rules struct {
	*model.Contract
	book *model.Book

	product     *model.Product
	cells       []float64
	start, step strings.Builder
}

func (r *rules) write(format string, args ...any) { fmt.Fprintf(&r.step, format+"\n", args...) }

// column declares one, unless it is there, and returns its name.
func (r *rules) column(name string, kind model.ColumnKind, cell float64) string {
	for _, column := range r.product.Columns {
		if column.Name == name {
			return name
		}
	}
	r.product.Columns, r.cells = append(r.product.Columns, model.Column{Name: name, Kind: kind}), append(r.cells, cell)
	return name
}

func (r *rules) number(name string, cell float64) string {
	return r.column(name, model.NumberColumn, cell)
}

func (r *rules) livingBase() string { return r.column("living_base", model.AmountColumn, r.LivingBase) }

func (r *rules) balance() string {
	return r.column("withdrawal_balance", model.AmountColumn, r.WithdrawalBalance)
}

func (r *rules) deathBase() string {
	if r.DeathBenefit == model.BalanceBase {
		return r.balance()
	}
	return r.column("death_base", model.AmountColumn, r.DeathBase)
}

func (r *rules) fees() {
	if r.BaseFee+r.RiderFee == 0 {
		return
	}
	base, rider := r.number("base_fee", r.BaseFee), r.number("rider_fee", r.RiderFee)
	if r.book.FeeTiming == model.ContinuousFees {
		r.write("charge(%s + %s, %[2]s)", base, rider)
	} else {
		r.write("if anniversary:\n    earn(%[2]s * account)\n    account *= 1 - %[1]s - %[2]s", base, rider)
	}
}

func (r *rules) bases() {
	move := func(kind model.BaseType, base func() string) {
		switch kind {
		case model.RollupBase:
			r.write("if anniversary: %s *= 1 + %s", base(), r.number("rollup_rate", r.RollupRate))
		case model.RatchetBase:
			r.write("if anniversary: %s = max(%[1]s, account)", base())
		}
	}
	if move(r.DeathBenefit, r.deathBase); r.LivingBenefit != model.NoLivingBenefit {
		move(r.LivingBaseType, r.livingBase)
	}
}

func (r *rules) deaths() {
	if r.DeathBenefit == model.NoBase {
		r.write("die(0)")
	} else {
		r.write("die(max(%s - account, 0))", r.deathBase())
	}
}

func (r *rules) withdrawals() {
	if r.LivingBenefit != model.Withdrawal {
		return
	}
	r.write("if anniversary:\n    withdrawal = min(%s * %s, %s)", r.number("withdrawal_rate", r.WithdrawalRate), r.livingBase(), r.balance())
	r.write("    pay(max(withdrawal - account, 0))")
	if r.DeathBenefit != model.NoBase && r.DeathBenefit != model.BalanceBase {
		r.write("    if withdrawal > 0: %s *= max(account - withdrawal, 0) / account", r.deathBase())
	}
	r.write("    account -= withdrawal\n    %s -= withdrawal", r.balance())
}

func (r *rules) maturity(schedule Schedule) {
	const payShortfall = "if maturity: pay(max(%s - account, 0))"
	switch {
	case schedule.Last > schedule.Maturity:
		years := func(steps int) float64 { return float64(steps) / float64(r.book.StepsPerYear) }
		r.write("if maturity or time + dt / 2 > %s:", r.number("next_maturity", years(schedule.Maturity)))
		r.write("    pay(max(%s - account, 0))\n    account = max(%[1]s, account)\n    %[1]s = account", r.livingBase())
		r.write("    next_maturity += %s", r.number("renewal_term", years(schedule.RenewalTerm)))
	case r.LivingBenefit == model.Accumulation:
		r.write(payShortfall, r.livingBase())
	case r.LivingBenefit == model.Income && r.HasAnnuityRate:
		r.write(payShortfall, fmt.Sprintf("%s * annuity() / annuity(%s)", r.livingBase(), r.number("annuity_rate", r.AnnuityRate)))
	case r.LivingBenefit == model.Income:
		r.write(payShortfall, r.livingBase()+" * "+r.number("income_ratio", r.IncomeRatio))
	case r.LivingBenefit == model.Withdrawal && r.SettleBalance:
		r.write(payShortfall, r.balance())
	}
}

// lapses sets their rate in one of the scripts. A dynamic rate is worked out under a condition.
func (r *rules) lapses(script *strings.Builder, condition string) {
	rule, rate := r.book.DynamicLapse, fmt.Sprint(r.book.LapseRate)
	if rule == nil && !MayStopLapsing(r.book, r.Contract) {
		return
	}
	if rule != nil {
		guarantee := "0"
		if r.DeathBenefit != model.NoBase {
			guarantee = r.deathBase()
		}
		if r.LivingBenefit == model.Withdrawal {
			guarantee = fmt.Sprintf("max(%s, %s)", guarantee, r.balance())
		} else if r.LivingBenefit != model.NoLivingBenefit {
			guarantee = fmt.Sprintf("max(%s, %s)", guarantee, r.livingBase())
		}
		fmt.Fprintf(script, "%sdynamic_rate = min(max(1 - pow(1 - %s, max(1 - %v * (%s / max(account, 1e-12) - 1), 0)), %v), %v)\n",
			condition, rate, rule.Sensitivity, guarantee, rule.Floor, rule.Cap)
		rate = "dynamic_rate"
	}
	fmt.Fprintf(script, "lapse_rate = %s if account > 0 else 0\n", rate)
}
