// Package replication finds a portfolio of simple instruments whose discounted
// cash flows match a book's, after Fernandez-Arjona, and prices it in closed form.
//
// Each instrument pays on one date, so a fit is one small regression for each
// date. Only the limits of the L1 fit tie the dates together.
package replication

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation/internal/hedge"
	"github.com/intraval/intraval/valuation/internal/hullwhite"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Kind is a class of instruments.
type Kind int

// The kinds, with what one unit of notional pays at maturity.
const (
	Bond     Kind = iota // one
	Cash                 // the cash account
	Index                // the index over its close
	Put                  // on that ratio
	Call                 // likewise
	Receiver             // the value of a swap that receives the strike yearly for SwapYears, if positive
	Payer                // that of the opposite swap
	kinds
)

func (k Kind) String() string {
	return [...]string{"bond", "cash", "index", "put", "call", "receiver_swaption", "payer_swaption"}[k]
}

// SwapYears is the length of the swap behind every swaption.
const SwapYears = 10

// Instrument pays once, at the end of a step.
type Instrument struct {
	Kind   Kind
	Step   int     // counted from zero
	Index  int     // the underlying of Index, Put and Call
	Strike float64 // over the index's close, or a swap's fixed rate
}

// Holding is an amount of an instrument. A short position has a negative notional.
type Holding struct {
	Instrument
	Notional float64
}

// Pricer prices instruments at one market.
type Pricer struct {
	book    *model.Book
	moves   []float64
	economy *scenario.Economy
	rates   hullwhite.Model
}

// NewPricer returns the pricer of a market, risk-neutral throughout or after a first year fixed by shock.
func NewPricer(book *model.Book, grid scenario.Grid, market scenario.Market, shock *scenario.Shock) *Pricer {
	grid.AnnuityYears = SwapYears
	rates, _ := scenario.RateModel(book)
	return &Pricer{book, market.Moves, scenario.NewEconomy(book, grid, market, shock), rates}
}

// Value returns that of a portfolio today.
func (p *Pricer) Value(portfolio []Holding) (value float64) {
	for _, h := range portfolio {
		value += h.Notional * p.Price(h.Instrument)
	}
	return value
}

// Price returns the value today of one unit of notional.
func (p *Pricer) Price(in Instrument) float64 {
	if in.Step < p.economy.FixedSteps && p.book.Capital.OmitFirstYearCashFlows {
		return 0
	}
	bond := p.economy.Bonds[in.Step]
	switch in.Kind {
	case Bond:
		return bond
	case Cash:
		return 1
	case Receiver, Payer:
		return p.swaption(in)
	}
	forward, deviation := p.forward(in.Index, in.Step)
	if in.Kind == Index {
		return bond * forward
	}
	return bond * hedge.Black(in.side(), forward, in.Strike, deviation)
}

func normal(x float64) float64 { return distuv.UnitNormal.CDF(x) }

// side is 1 for an option to buy the index or the fixed leg, and −1 for one to sell it.
func (in Instrument) side() float64 {
	if in.Kind == Put || in.Kind == Payer {
		return -1
	}
	return 1
}

func (p *Pricer) years(steps int) float64 { return float64(steps) / float64(p.book.StepsPerYear) }

// randomYears is for how long rates have varied by the end of a step.
func (p *Pricer) randomYears(step int) float64 { return p.years(max(step+1-p.economy.FixedSteps, 0)) }

// forward returns an index's forward over its close, and the deviation of its log, at the end of a step.
func (p *Pricer) forward(index, step int) (forward, deviation float64) {
	coupling := 2 * scenario.RateCorrelation(p.book, index) * p.rates.Volatility / math.Sqrt(p.years(1))
	growth, variance := 0.0, p.rates.AccrualVariance(p.randomYears(step))
	for s := range step + 1 {
		moments := p.economy.Moments[s*len(p.moves)+index]
		own := float64(moments.Deviation)
		growth += float64(moments.Mean) + own*own/2
		variance += own * own
		if coupling != 0 {
			variance += coupling * own * (p.rates.DurationIntegral(p.years(step+1-s)) - p.rates.DurationIntegral(p.years(step-s)))
		}
	}
	return p.moves[index] * math.Exp(growth), math.Sqrt(max(variance, 0))
}

// payoff returns what one unit of notional pays along a path, discounted along it.
func (p *Pricer) payoff(in Instrument, path *scenario.History) float64 {
	discount := path.Discounts[in.Step]
	switch in.Kind {
	case Bond:
		return discount
	case Cash:
		return 1
	case Receiver, Payer:
		return discount * max(in.side()*p.swap(in, path.Factors[in.Step]), 0)
	}
	level := p.moves[in.Index] * path.Levels[in.Index][in.Step]
	if in.Kind == Index {
		return discount * level
	}
	return discount * max(in.side()*(level-in.Strike), 0)
}
