package montecarlo

import (
	"slices"

	"github.com/intraval/intraval/valuation/internal/contract"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/product"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/script"
)

// policies is a worker's memory for the contracts of products.
type policies struct {
	product.Table
	runner product.Runner
	today  product.Today

	funds []int
	// seen is all that the script can see of today's market, and firstSeen that in the first variant.
	seen, firstSeen  []float64
	prices, payments []float64
}

// growPolicies adds a step, counted from zero, to their table.
func (w *worker) growPolicies(block, step int) {
	t := &w.policies.Table
	compound := func(series int, mix []kernel.Weight) {
		if step == 0 {
			copy(t.Row(block, series, 0), ones)
		}
		w.Kernels.Compound(t.Row(block, series, step+1), t.Row(block, series, step), w.returns, mix)
	}
	for fund, mix := range w.mixes {
		compound(t.Growth(fund), mix)
		w.Kernels.Combine(t.Row(block, t.Returns(fund), step+1), w.returns, mix)
	}
	for index, mix := range w.levelMixes {
		compound(t.Level(index), mix)
	}
	if w.rateWalk == nil {
		return
	}
	if step == 0 {
		clear(t.Row(block, t.Factor(), 0))
	}
	copy(t.Row(block, t.Discount(), step+1), w.rateRows[:])
	copy(t.Row(block, t.Factor(), step+1), w.rateRows[kernel.Lanes:])
}

// projectPolicy adds a policy's sums in each variant of a case.
func (w *worker) projectPolicy(sums []sum, plan *contract.Plan, c *Case) {
	if plan.StepCount <= c.Variants[0].SkipSteps && !plan.Script.Product.PricesAnnuities {
		return
	}
	p := &w.policies
	p.funds, p.prices = p.funds[:0], p.prices[:0]
	for _, holding := range plan.Holdings {
		p.funds = append(p.funds, int(holding.Row))
	}
	p.runner.Bind(&plan.Script, &p.Table, p.funds, c.Economy.Discount, func(step int) product.AnnuityPrice {
		return w.lifeAnnuity(plan.Script.Survivors, step, c.Economy)
	})
	for v := range c.Variants {
		w.openPolicy(plan, c.Variants[v].Moves, w.fundMoves[v*len(w.mixes):])
		if v == 0 {
			p.firstSeen = append(p.firstSeen[:0], p.seen...)
		} else if slices.Equal(p.seen, p.firstSeen) {
			sums[v] = sums[0]
			continue
		}
		benefits, fees := p.runner.Run(&p.today)
		sums[v].benefits += float64(w.Kernels.Dot(benefits, ones)) / plan.UnitSize
		sums[v].fees += float64(w.Kernels.Dot(fees, ones)) / plan.UnitSize
	}
}

// openPolicy sets today's account and levels.
func (w *worker) openPolicy(plan *contract.Plan, moves, fundMoves []float64) {
	p := &w.policies
	today := &p.today
	today.Account, today.Shares, today.Levels = 0, today.Shares[:0], today.Levels[:0]
	for _, fund := range p.funds {
		amount := plan.Amounts[fund] * fundMoves[fund]
		today.Account, today.Shares = today.Account+amount, append(today.Shares, amount)
	}
	for i := range today.Shares {
		if today.Shares[i] /= today.Account; today.Account == 0 {
			today.Shares[i] = 1 / float64(len(today.Shares))
		}
	}
	for index, move := range moves {
		today.Levels = append(today.Levels, move*w.Book.Indices[index].Close)
	}
	p.seen = append(append(p.seen[:0], today.Account), today.Shares...)
	for _, column := range plan.Script.Product.IndexColumns {
		p.seen = append(p.seen, today.Levels[int(plan.Script.Cells[column])])
	}
}

// lifeAnnuity prices the annuity of the policy at hand.
func (w *worker) lifeAnnuity(survivors []float32, step int, economy *scenario.Economy) product.AnnuityPrice {
	p, perYear := &w.policies, w.Grid.StepsPerYear
	if w.rateWalk == nil {
		if len(p.prices) == 0 {
			p.prices = script.AnnuityPrices(p.prices, survivors, perYear, func(step int) float64 { return economy.Bond(step) / economy.Bond(step+perYear) })
		}
		return product.AnnuityPrice{Central: float32(p.prices[step])}
	}
	p.payments = append(p.payments[:0], 1)
	for next := step + perYear; next < len(survivors) && survivors[next] > 0; next += perYear {
		p.payments = append(p.payments, float64(survivors[next]/survivors[step]))
	}
	return w.annuityPrice(p.payments, step, economy)
}
