package kernel

// Ops is the set of things that happen to a contract in one step.
type Ops uint32

// The operations, in the order in which they happen.
const (
	EarnFee Ops = 1 << iota
	RollUpDeathBase
	RatchetDeathBase
	RollUpLivingBase
	RatchetLivingBase
	PayDeathBase
	PayUnscaledDeathBase // the same, quicker, for a contract that neither withdraws nor renews
	WithdrawAmount       // the step's own, the same on every path; the balance is not kept
	PayDeathBalance
	Withdraw
	PayLivingBase
	PayBalance
	Renew
	SetLapses // only under Dynamics
)

// Step is one step of a contract in which something happens. It does not
// depend on the market.
type Step struct {
	Index     uint32 // of the step in the growth table and the discounts
	Ops       Ops
	Keep      float32 // share of the account that all fees so far have left
	Income    float32 // rider fee per unit of account, times the share in force
	Dying     float32
	Surviving float32
	Amount    float32
}

// Weight multiplies one row of a table.
type Weight struct {
	Row   uint32
	Value float32
}

// Terms are the amounts that a contract starts with, per unit of its size.
type Terms struct {
	DeathBase, LivingBase, Balance float32
	Rollup                         float32 // one plus the rate
	WithdrawalRate                 float32
	MaturityRatio                  float32 // of the living base that is guaranteed
}

// Projection is one contract on some blocks of paths.
type Projection struct {
	Terms
	Steps    []Step    // in rising order of Index
	Holdings []Weight  // by fund, in rising order of Row
	Discount []float32 // by step

	// Growth is each fund's cumulative growth, by block, step, fund and lane.
	Growth      []float32
	Blocks      int
	BlockLength int
	StepLength  int

	// Benefits and Fees receive the discounted sums over all paths.
	Benefits, Fees float64
}

// Project runs a contract over its paths.
func (s *Set) Project(p *Projection) {
	if len(p.Steps) == 0 {
		p.Benefits, p.Fees = 0, 0
		return
	}
	require(p.withinTable() && p.reach() <= len(p.Discount), "projection outside its table")
	s.project(p)
}

func (p *Projection) reach() int { return int(p.Steps[len(p.Steps)-1].Index) + 1 }

func (p *Projection) withinTable() bool {
	return p.Blocks > 0 && len(p.Holdings) > 0 && int(p.Holdings[len(p.Holdings)-1].Row+1)*Lanes <= p.StepLength &&
		(p.Blocks-1)*p.BlockLength+p.reach()*p.StepLength <= len(p.Growth)
}

// lanes is the state of one block of paths.
//
// Fees, withdrawals and renewals change all holdings alike, so the account is
// scale × units, where units is what the first holdings would have grown to
// after fees. The death base shrinks with the account, so it too is kept per
// unit of scale. That leaves one division, and none that the next step waits for.
type lanes struct {
	scale, deathBase, livingBase, balance [Lanes]float32
	units, cost, fee                      [Lanes]float32

	// Without Dynamics, weight and ratio stay at one.
	weight, ratio, staying, logStay [Lanes]float32
}

func projectGo(p *Projection) { projectDynamicGo(p, nil) }

func projectDynamicGo(p *Projection, d *Dynamics) {
	p.Benefits, p.Fees = 0, 0
	for block := range p.Blocks {
		var l lanes
		for i := range Lanes {
			l.scale[i], l.deathBase[i], l.livingBase[i], l.balance[i] = 1, p.DeathBase, p.LivingBase, p.Balance
			if l.weight[i], l.ratio[i], l.staying[i] = 1, 1, 1; d != nil {
				l.logStay[i] = d.FirstLogStay
			}
		}
		previous := uint32(0)
		for _, step := range p.Steps {
			rows := p.Growth[block*p.BlockLength+int(step.Index)*p.StepLength:]
			l.units = [Lanes]float32{}
			for _, holding := range p.Holdings {
				amount := holding.Value * step.Keep
				for i, growth := range (*[Lanes]float32)(rows[holding.Row*Lanes:]) {
					l.units[i] += amount * growth
				}
			}
			discount, row := p.Discount[step.Index], 0
			if d != nil {
				row = block*d.tableSteps + int(step.Index)
				l.weigh(d, d.Rates[row*RateRows*Lanes:], step.Index-previous)
				if previous = step.Index; step.Ops&PayLivingBase != 0 {
					l.setRatios(d, d.Rates[(row*RateRows+1)*Lanes:])
				}
			}
			l.earn(step.Ops, step.Income*discount)
			l.moveBases(step.Ops, p.Rollup)
			l.payDeathBase(step.Ops, step.Dying*discount)
			l.payTheRest(step.Ops, step.Dying*discount, step.Surviving*discount, step.Amount, &p.Terms)
			if d != nil {
				l.endStep(d, step.Ops, row)
			}
		}
		for i := range Lanes {
			p.Benefits += float64(l.cost[i])
			p.Fees += float64(l.fee[i])
		}
	}
}

func (l *lanes) earn(ops Ops, weight float32) {
	if ops&EarnFee != 0 {
		for i := range Lanes {
			l.fee[i] += weight * l.weight[i] * (l.scale[i] * l.units[i])
		}
	}
}

func (l *lanes) moveBases(ops Ops, rollup float32) {
	if ops&RollUpDeathBase != 0 {
		for i := range Lanes {
			l.deathBase[i] *= rollup
		}
	}
	if ops&RatchetDeathBase != 0 {
		for i := range Lanes {
			l.deathBase[i] = max(l.deathBase[i], l.units[i])
		}
	}
	if ops&RollUpLivingBase != 0 {
		for i := range Lanes {
			l.livingBase[i] *= rollup
		}
	}
	if ops&RatchetLivingBase != 0 {
		for i := range Lanes {
			l.livingBase[i] = max(l.livingBase[i], l.scale[i]*l.units[i])
		}
	}
}

func (l *lanes) payDeathBase(ops Ops, weight float32) {
	if ops&PayUnscaledDeathBase != 0 {
		for i := range Lanes {
			l.cost[i] += weight * l.weight[i] * max(l.deathBase[i]-l.units[i], 0)
		}
	}
	if ops&PayDeathBase != 0 {
		for i := range Lanes {
			l.cost[i] += weight * l.weight[i] * (l.scale[i] * max(l.deathBase[i]-l.units[i], 0))
		}
	}
}

func (l *lanes) payTheRest(ops Ops, dying, weight, amount float32, terms *Terms) {
	if ops&WithdrawAmount != 0 {
		for i := range Lanes {
			l.take(i, amount, weight)
		}
	}
	if ops&PayDeathBalance != 0 {
		l.payBalance(dying)
	}
	if ops&Withdraw != 0 {
		for i := range Lanes {
			taken := min(terms.WithdrawalRate*l.livingBase[i], l.balance[i])
			l.balance[i] -= taken
			l.take(i, taken, weight)
		}
	}
	if ops&PayLivingBase != 0 {
		for i := range Lanes {
			l.payShortfall(i, terms.MaturityRatio*l.ratio[i]*l.livingBase[i], weight)
		}
	}
	if ops&PayBalance != 0 {
		l.payBalance(weight)
	}
	if ops&Renew != 0 {
		for i := range Lanes {
			l.livingBase[i] = max(l.livingBase[i], l.scale[i]*l.units[i])
			scale := l.livingBase[i] / l.units[i]
			l.deathBase[i] *= l.scale[i] / scale
			l.scale[i] = scale
		}
	}
}

func (l *lanes) take(i int, amount, weight float32) {
	l.payShortfall(i, amount, weight)
	l.scale[i] = max(l.scale[i]-amount/l.units[i], 0)
}

func (l *lanes) payShortfall(i int, amount, weight float32) {
	l.cost[i] += weight * l.weight[i] * max(amount-l.scale[i]*l.units[i], 0)
}

func (l *lanes) payBalance(weight float32) {
	for i := range Lanes {
		l.payShortfall(i, l.balance[i], weight)
	}
}
