package replication

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation/internal/contract"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

const (
	maxOwnStrikes = 16 // of one index on one date
	maxOwnDates   = 40 // in a book that has more than maturity guarantees
	gridStrikes   = 12 // on one date, shared among the indices
)

// date is a step on which instruments pay. They answer for the book's cash flows since the date before.
type date struct {
	firstStep, step int
	candidates      []Instrument
	firstOnGrid     int // the candidates before it are linear, or the book's own puts
}

// candidates returns the dates of a book, which are the ends of years and the maturities of its guarantees.
func candidates(s *montecarlo.Simulator, p *Pricer) (dates []date) {
	own, plain := ownStrikes(s)
	if !plain && len(own) > maxOwnDates {
		own = nil
	}
	first, last := 0, max(s.LastStep-1, 0)
	for step := range last + 1 {
		if own[step] == nil && (step+1)%s.Grid.StepsPerYear != 0 && step < last {
			continue
		}
		d := date{firstStep: first, step: step, candidates: []Instrument{{Kind: Bond, Step: step}, {Kind: Cash, Step: step}}}
		for index := range s.Book.Indices {
			d.candidates = append(d.candidates, Instrument{Kind: Index, Step: step, Index: index})
			for _, strike := range thinned(own[step][index]) {
				d.candidates = append(d.candidates, Instrument{Put, step, index, strike})
			}
		}
		if d.firstOnGrid = len(d.candidates); !plain {
			d.candidates = append(d.candidates, p.optionGrid(step)...)
		}
		dates, first = append(dates, d), step+1
	}
	return dates
}

// ownStrikes returns, by step and index, the strikes of the maturity guarantees that are puts on
// one index. plain says that the book has no other guarantee, so that it needs no other option.
func ownStrikes(s *montecarlo.Simulator) (strikes map[int]map[int][]float64, plain bool) {
	strikes, plain = map[int]map[int][]float64{}, s.Book.DynamicLapse == nil
	plan := &contract.Plan{}
	for _, valued := range s.Valued {
		c := &s.Book.Contracts[valued]
		if plain = plain && c.Policy == nil && c.DeathBenefit == model.NoBase; c.LivingBenefit == model.NoLivingBenefit {
			continue
		}
		if c.LivingBenefit == model.Withdrawal || c.LivingBaseType == model.RatchetBase || c.RenewalTermYears > 0 ||
			c.LivingBenefit == model.Income && c.HasAnnuityRate {
			plain = false
			continue
		}
		s.Planner.Plan(c, plan)
		put, found := putOf(s.Book, plan)
		if plain = plain && found; !found {
			continue
		}
		if strikes[put.Step] == nil {
			strikes[put.Step] = map[int][]float64{}
		}
		// Beyond these, a put is a bond less the index, or nothing.
		if put.Strike > 1e-6 && put.Strike < 1e6 {
			strikes[put.Step][put.Index] = append(strikes[put.Step][put.Index], put.Strike)
		}
	}
	return strikes, plain
}

// putOf returns the put that a guarantee with a known base is, if its account follows one index.
func putOf(book *model.Book, plan *contract.Plan) (put Instrument, found bool) {
	if len(plan.Steps) == 0 {
		return put, false
	}
	years, byIndex := float64(plan.MaturityIndex+1)/float64(book.StepsPerYear), map[int]float64{}
	for _, holding := range plan.Holdings {
		fund := book.Funds[holding.Row]
		if fund.Fixed {
			return put, false
		}
		for index, weight := range fund.Mix {
			if weight != 0 {
				byIndex[index] += weight * float64(holding.Value) * math.Exp(-fund.Fee*years)
			}
		}
	}
	if len(byIndex) != 1 {
		return put, false
	}
	base, index := float64(plan.Terms.LivingBase*plan.Terms.MaturityRatio), slices.Collect(maps.Keys(byIndex))[0]
	for _, step := range plan.Steps {
		if step.Ops&kernel.RollUpLivingBase != 0 {
			base *= float64(plan.Terms.Rollup)
		}
	}
	return Instrument{Put, plan.MaturityIndex, index, base / (byIndex[index] * float64(plan.Steps[len(plan.Steps)-1].Keep))}, true
}

// thinned returns the distinct strikes or, of too many, some at equal ranks from the least to the greatest.
func thinned(strikes []float64) []float64 {
	slices.Sort(strikes)
	strikes = slices.CompactFunc(strikes, func(a, b float64) bool { return math.Abs(a/b-1) < 1e-6 })
	if len(strikes) <= maxOwnStrikes {
		return strikes
	}
	some := make([]float64, maxOwnStrikes)
	for i := range some {
		some[i] = strikes[i*(len(strikes)-1)/(maxOwnStrikes-1)]
	}
	return some
}

// optionGrid spreads strikes over what each index and the swap rate may reach. By parity
// a put and a call of one strike are the same candidate, so it takes the one out of the money.
func (p *Pricer) optionGrid(step int) (options []Instrument) {
	count := max(gridStrikes/len(p.moves), 3)
	for index := range p.moves {
		forward, deviation := p.forward(index, step)
		// A stressed market starts from another level, which a short date's own spread would not cover.
		spread := math.Hypot(deviation, 0.15)
		for i := range count {
			draw := distuv.UnitNormal.Quantile((float64(i) + 0.5) / float64(count))
			option := Instrument{Put, step, index, forward * math.Exp(spread*draw-deviation*deviation/2)}
			if option.Strike > forward {
				option.Kind = Call
			}
			options = append(options, option)
		}
	}
	if _, varies := scenario.RateModel(p.book); varies {
		rate := p.swapRate(step)
		spread := math.Sqrt(p.rates.FactorVariance(p.randomYears(step))) * p.rates.Duration(SwapYears) / SwapYears
		options = append(options, Instrument{Receiver, step, 0, rate - spread}, Instrument{Receiver, step, 0, rate},
			Instrument{Payer, step, 0, rate}, Instrument{Payer, step, 0, rate + spread})
	}
	return options
}
