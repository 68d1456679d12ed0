package kernel

import "slices"

// RateRows is the number of rows for each step in Dynamics.Rates.
const RateRows = 2

// RatioDegree is that of Dynamics.RatioCurve.
const RatioDegree = 8

// MaxScaledFactor is where the curve of Dynamics.RatioCurve ends, in standard deviations of the factor.
const MaxScaledFactor = 5

// Dynamics lets the weight of a cash flow differ between paths.
type Dynamics struct {
	// Rates has two rows for each block and step of the growth table: the path's
	// discount over the curve's, and the factor of its short rate.
	Rates []float32

	// The maturity ratio is multiplied by the exponential of a polynomial with no
	// constant, in the factor times FactorScale, up to MaxScaledFactor either way.
	// RatioCurve starts with its first power.
	FactorScale float32
	RatioCurve  [RatioDegree]float32

	Lapses

	// Flows, if set, has a row for each block and step. It gains FlowWeight times the
	// step's discounted benefits less fees, which then count in no sum.
	Flows      []float32
	FlowWeight float32

	tableSteps int
}

// Lapses sets the log of the share that stays in one step: FirstLogStay at first, and
// at each SetLapses Intercept + Slope × guarantee / account, from Least to Most.
// The guarantee is the greatest of the bases times their weights. If Least is zero, nobody lapses.
type Lapses struct {
	FirstLogStay, Intercept, Slope, Least, Most float32
	DeathWeight, LivingWeight, BalanceWeight    float32
}

const (
	// minAccount keeps the ratio to an empty account finite.
	minAccount = 1e-12

	// emptyAccount is the most, per unit of size, at which nobody lapses.
	// It is well above what stands in for an account of nothing.
	emptyAccount = 1e-9
)

// LogStay applies the rule to some amounts.
func (r *Lapses) LogStay(account, deathBase, livingBase, balance float32) float32 {
	guarantee := max(r.DeathWeight*deathBase, r.LivingWeight*livingBase, r.BalanceWeight*balance)
	return min(max(r.Intercept+r.Slope*(guarantee/max(account, minAccount)), r.Least), r.Most)
}

// ProjectDynamic is Project with dynamics.
func (s *Set) ProjectDynamic(p *Projection, d *Dynamics) {
	if len(p.Steps) == 0 {
		p.Benefits, p.Fees = 0, 0
		return
	}
	d.tableSteps = p.BlockLength / p.StepLength
	rows := p.Blocks * d.tableSteps
	require(p.withinTable() && p.reach() <= min(len(p.Discount), d.tableSteps) && rows*RateRows*Lanes <= len(d.Rates) &&
		(len(d.Flows) == 0 || rows*Lanes <= len(d.Flows)), "projection outside its table")
	s.projectDynamic(p, d)
}

// weigh lets so many steps' lapses go, and sets the weights of the step whose rates these are.
// An account empties or fills only in a step that is projected, so it is empty now if it was in those.
func (l *lanes) weigh(d *Dynamics, rates []float32, steps uint32) {
	for i := range Lanes {
		if d.Least != 0 && l.scale[i]*l.units[i] > emptyAccount {
			l.staying[i] *= boundedExp(l.logStay[i] * float32(steps))
		}
		l.weight[i] = l.staying[i] * rates[i]
	}
}

func (l *lanes) setRatios(d *Dynamics, factors []float32) {
	for i := range Lanes {
		x, exponent := min(max(factors[i]*d.FactorScale, -MaxScaledFactor), MaxScaledFactor), float32(0)
		for _, coefficient := range slices.Backward(d.RatioCurve[:]) {
			exponent = (exponent + coefficient) * x
		}
		l.ratio[i] = boundedExp(exponent)
	}
}

// endStep takes the row of the step in the tables.
func (l *lanes) endStep(d *Dynamics, ops Ops, row int) {
	if ops&SetLapses != 0 {
		for i := range Lanes {
			l.logStay[i] = d.LogStay(l.scale[i]*l.units[i], l.scale[i]*l.deathBase[i], l.livingBase[i], l.balance[i])
		}
	}
	if len(d.Flows) > 0 {
		for i := range Lanes {
			d.Flows[row*Lanes+i] += d.FlowWeight * (l.cost[i] - l.fee[i])
			l.cost[i], l.fee[i] = 0, 0
		}
	}
}
