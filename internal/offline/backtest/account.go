package backtest

import (
	"math"

	"github.com/intraval/intraval/valuation"
)

// holding is an index or a hedge at one time. Its price and its gamma are those of one unit.
type holding struct {
	index, hedge string
	place        int // of the index

	price, gamma1Pct float64
	target, units    float64
	// A unit costs so many basis points of the base to trade.
	costBase, costBp float64
	waits            bool
}

// market is the book's figures, and what an account may hold, at one time.
type market struct {
	*valuation.Revaluation
	holdings []holding
}

// account follows one way of hedging.
type account struct {
	holdings []holding
	causes   Causes
	trades   []Trade
}

// advance books a step. At the close there is nothing before, and it takes up the targets for free.
func (a *account) advance(now market, before *valuation.Revaluation, step *Step, bandPct float64) (amounts Amounts) {
	for i := range now.holdings {
		now.holdings[i].units = now.holdings[i].target
	}
	if before != nil {
		amounts = a.earn(now, before, step)
		amounts.Costs = a.rebalance(now, step, bandPct)
		amounts.HedgedPnL = amounts.UnhedgedPnL + amounts.HoldingsPnL - amounts.Costs
	}
	a.holdings = now.holdings
	return amounts
}

// earn books the step's move on the holdings that were chosen at its start.
func (a *account) earn(now market, before *valuation.Revaluation, step *Step) (amounts Amounts) {
	amounts.UnhedgedPnL = before.Liability.Value - now.Liability.Value
	var gamma, band float64
	netGammas := make([]float64, len(before.Indices))
	for i, held := range a.holdings {
		move := now.holdings[i].price - held.price
		amounts.HoldingsPnL += held.units * move
		band += (held.units - held.target) * move
		netGammas[held.place] -= held.target * held.gamma1Pct
	}
	for i, index := range before.Indices {
		movePct := 100 * (now.Indices[i].Level - index.Level) / index.Level
		gamma -= (index.Gamma1Pct.Value + netGammas[i]) * movePct * movePct / 2
	}
	a.causes.Gamma += gamma
	a.causes.Band += band
	if rest := amounts.UnhedgedPnL + amounts.HoldingsPnL - gamma - band; step.curvesMoved() {
		a.causes.VolatilityAndRates += rest
	} else {
		a.causes.Unexplained += rest
	}
	return amounts
}

// rebalance trades each holding that has left its band back to its target, and returns the cost.
func (a *account) rebalance(now market, step *Step, bandPct float64) (costs float64) {
	for i := range now.holdings {
		held := &now.holdings[i]
		units := held.target - a.holdings[i].units
		if math.Abs(units) <= bandPct/100*math.Abs(held.target) || held.waits {
			held.units = a.holdings[i].units
			continue
		}
		cost := math.Abs(units) * held.costBase * held.costBp / 1e4
		costs += cost
		a.causes.Costs -= cost
		a.trades = append(a.trades, Trade{Time: step.Time, Index: held.index, Hedge: held.hedge, Units: units, Level: held.price, Cost: cost, Holding: held.units})
	}
	return costs
}
