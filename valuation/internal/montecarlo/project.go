package montecarlo

import (
	"slices"

	"github.com/intraval/intraval/valuation/internal/contract"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/product"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// pass is one variant of one contract on the worker's table.
type pass struct {
	*Variant
	sum      *sum
	holdings []kernel.Weight
	ratio    product.AnnuityPrice
	account  float32 // today
}

// project adds one contract's sums in each variant of a case.
func (w *worker) project(sums []sum, plan *contract.Plan, c *Case, steps int) {
	if plan.IsPolicy() {
		w.projectPolicy(sums, plan, c)
	} else if plan.StepCount > 0 {
		w.projectClassic(sums, plan, c, steps)
	}
}

func (w *worker) projectClassic(sums []sum, plan *contract.Plan, c *Case, steps int) {
	p := &w.projection
	p.Terms, p.Growth, p.StepLength = plan.Terms, w.growth, len(w.mixes)*kernel.Lanes
	p.BlockLength = steps * p.StepLength
	p.Blocks = len(w.growth) / p.BlockLength
	if plan.Refills {
		w.refill(p, plan)
	}
	p.Steps = plan.Steps
	passes := w.passesOf(sums, plan, c)
	w.blend(p, plan, passes)
	for i := range passes {
		pass := &passes[i]
		economy := c.Economy
		if pass.Rates != nil {
			p.Steps, economy = w.drifted(plan.Steps, pass.drift), pass.Rates
		}
		p.Holdings, p.MaturityRatio, p.Discount = pass.holdings, pass.ratio.Central, economy.LapsedDiscount
		if plan.LapsesVary {
			p.Discount = economy.Discount
		}
		if plan.LapsesVary || w.rateWalk != nil || w.dynamics.Flows != nil {
			w.Kernels.ProjectDynamic(p, w.dynamicsOf(plan, pass, c.Economy))
		} else {
			w.Kernels.Project(p)
		}
		pass.sum.benefits += p.Benefits
		pass.sum.fees += p.Fees
	}
	for _, same := range w.unmoved {
		sums[same] = sums[0]
	}
}

func (w *worker) dynamicsOf(plan *contract.Plan, pass *pass, economy *scenario.Economy) *kernel.Dynamics {
	weight := func(counts bool) float32 {
		if counts {
			return 1
		}
		return 0
	}
	d := &w.dynamics
	d.Rates, d.FactorScale, d.RatioCurve, d.Lapses = w.rates, pass.ratio.FactorScale, pass.ratio.Curve, kernel.Lapses{}
	if plan.LapsesVary {
		d.Lapses = economy.Lapses
	}
	d.DeathWeight, d.LivingWeight, d.BalanceWeight = weight(plan.HasDeathBase), weight(plan.HasLivingBase), weight(plan.HasBalance)
	d.FirstLogStay = d.LogStay(pass.account, plan.Terms.DeathBase, plan.Terms.LivingBase, plan.Terms.Balance)
	return d
}

// passesOf lists the variants that must be projected. Those that move only
// indices which the contract does not hold go to w.unmoved instead.
func (w *worker) passesOf(sums []sum, plan *contract.Plan, c *Case) []pass {
	w.passes, w.unmoved = resize(w.passes, len(c.Variants))[:0], w.unmoved[:0]
	for v := range c.Variants {
		variant := &c.Variants[v]
		if plan.StepCount <= variant.SkipSteps && len(plan.Annuity) == 0 {
			continue
		}
		w.passes = w.passes[:len(w.passes)+1]
		next, fundMoves := &w.passes[len(w.passes)-1], w.fundMoves[v*len(w.mixes):]
		next.Variant, next.sum, next.account = variant, &sums[v], 0
		next.holdings = append(next.holdings[:0], plan.Holdings...)
		for i, holding := range plan.Holdings {
			next.holdings[i].Value = float32(float64(holding.Value) * fundMoves[holding.Row])
			next.account += next.holdings[i].Value
		}
		switch first := &w.passes[0]; {
		case variant.Rates != nil:
			next.ratio = w.maturityRatio(plan, variant.Rates)
		case v == 0:
			next.ratio = w.maturityRatio(plan, c.Economy)
		case slices.Equal(next.holdings, first.holdings):
			w.passes, w.unmoved = w.passes[:len(w.passes)-1], append(w.unmoved, v)
		default:
			next.ratio = first.ratio
		}
	}
	return w.passes
}

func (w *worker) drifted(steps []kernel.Step, drift []float32) []kernel.Step {
	w.steps = append(w.steps[:0], steps...)
	for i := range w.steps {
		w.steps[i].Keep *= drift[w.steps[i].Index]
	}
	return w.steps
}

// refill points the projection at a table of one fund that stands still until
// the first maturity, and then holds what was spread equally over all funds.
func (w *worker) refill(p *kernel.Projection, plan *contract.Plan) {
	steps, funds := p.BlockLength/p.StepLength, len(w.mixes)
	w.refilled = resize(w.refilled, p.Blocks*steps*kernel.Lanes)
	for block := range p.Blocks {
		table := p.Growth[block*p.BlockLength:]
		for _, step := range plan.Steps {
			dst := w.refilled[(block*steps+int(step.Index))*kernel.Lanes:][:kernel.Lanes]
			if int(step.Index) <= plan.MaturityIndex {
				copy(dst, ones)
				continue
			}
			clear(dst)
			start := table[plan.MaturityIndex*p.StepLength:]
			for i, growth := range table[int(step.Index)*p.StepLength:][:p.StepLength] {
				dst[i%kernel.Lanes] += growth / start[i] / float32(funds)
			}
		}
	}
	p.Growth, p.StepLength, p.BlockLength = w.refilled, kernel.Lanes, steps*kernel.Lanes
}
