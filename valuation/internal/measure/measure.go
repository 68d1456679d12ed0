// Package measure defines the liability, the Greeks and the one-year loss as
// differences between valuations on the same paths.
package measure

import (
	"slices"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// The bumps of the Greeks.
const (
	IndexBump      = 0.01
	volatilityBump = 0.01
	RateBump       = 0.001
	BasisPoint     = 0.0001
)

// The places of the measures in Values and Deltas.
const (
	Liability = iota
	Fees
	firstDelta
)

// Delta returns the place of an index's delta in Deltas.
func Delta(index int) int { return firstDelta + 2*index }

// Gamma returns the place of an index's gamma in Deltas.
func Gamma(index int) int { return Delta(index) + 1 }

// TotalDelta sums the indices' deltas in an estimate of Deltas.
func TotalDelta(deltas estimate.Estimate) estimate.Estimate {
	return deltas.Map(func(values []float64) []float64 {
		total := 0.0
		for index := 0; Delta(index) < len(values); index++ {
			total += values[Delta(index)]
		}
		return []float64{total}
	})
}

// builder collects measures at one market into a job, in the order of the calls.
type builder struct {
	montecarlo.Job
	simulator *montecarlo.Simulator
	market    scenario.Market
	baseCase  int // the unmoved economy's case, or -1 until a measure needs it
}

func newBuilder(simulator *montecarlo.Simulator, market scenario.Market) *builder {
	return &builder{Job: montecarlo.Job{Detail: simulator.LeastDetail}, simulator: simulator, market: market, baseCase: -1}
}

// valuation identifies one value of a job.
type valuation struct{ inCase, variant int }

func (v valuation) times(weight float64) montecarlo.Term {
	return montecarlo.Term{Case: v.inCase, Variant: v.variant, Benefits: weight, Fees: -weight}
}

func (b *builder) add(terms ...montecarlo.Term) { b.Measures = append(b.Measures, terms) }

func (b *builder) economy(market scenario.Market, shock *scenario.Shock) *scenario.Economy {
	return scenario.NewEconomy(b.simulator.Book, b.simulator.Grid, market, shock)
}

func (b *builder) newCase(market scenario.Market, shock *scenario.Shock) valuation {
	b.Cases = append(b.Cases, montecarlo.Case{Economy: b.economy(market, shock)})
	return b.newVariant(len(b.Cases)-1, montecarlo.Variant{Moves: market.Moves})
}

func (b *builder) newVariant(inCase int, variant montecarlo.Variant) valuation {
	variants := &b.Cases[inCase].Variants
	*variants = append(*variants, variant)
	return valuation{inCase, len(*variants) - 1}
}

func (b *builder) base() valuation {
	if b.baseCase < 0 {
		b.baseCase = b.newCase(b.market, nil).inCase
	}
	return valuation{inCase: b.baseCase}
}

func (b *builder) moved(index int, factor float64) valuation {
	return b.newVariant(b.base().inCase, montecarlo.Variant{Moves: b.market.WithMove(index, factor).Moves})
}

// rateDifference adds the rho of a shift that leaves the first years alone. A job with one has no other measures.
func (b *builder) rateDifference(shifted func(shift float64) scenario.Market, unmovedYears float64) {
	if b.Cases == nil && b.simulator.RatesScaleGrowth {
		b.Cases = []montecarlo.Case{{Economy: b.economy(b.market, nil)}}
	}
	side := func(shift float64) montecarlo.Term {
		variant := montecarlo.Variant{Moves: b.market.Moves, SkipSteps: int(unmovedYears * float64(b.simulator.Grid.StepsPerYear))}
		if economy := b.economy(shifted(shift), nil); b.simulator.RatesScaleGrowth {
			variant = variant.WithRates(b.Cases[0].Economy, economy)
		} else {
			b.Cases = append(b.Cases, montecarlo.Case{Economy: economy})
		}
		return b.newVariant(len(b.Cases)-1, variant).times(BasisPoint / (2 * shift))
	}
	b.add(side(RateBump), side(-RateBump))
}

func (b *builder) values() {
	base := b.base()
	b.add(base.times(1))
	b.add(montecarlo.Term{Case: base.inCase, Fees: 1})
}

func (b *builder) deltas() {
	for index := range b.market.Moves {
		up, down := b.moved(index, 1+IndexBump), b.moved(index, 1-IndexBump)
		b.add(up.times(0.5), down.times(-0.5))
		b.add(up.times(1), b.base().times(-2), down.times(1))
	}
}

// VegaMarkets returns those whose difference, times the weight, is an index's vega.
func VegaMarkets(market scenario.Market, index int) (up, down scenario.Market, weight float64) {
	if up = market.WithVolatility(index, volatilityBump); slices.Min(market.Volatilities[index].Values) < volatilityBump {
		return up, market, 1
	}
	return up, market.WithVolatility(index, -volatilityBump), 0.5
}

func (b *builder) vegas() {
	for index := range b.market.Volatilities {
		up, down, weight := VegaMarkets(b.market, index)
		b.add(b.newCase(up, nil).times(weight), b.newCase(down, nil).times(-weight))
	}
}

func (b *builder) rho() {
	b.rateDifference(b.market.WithRates, 0)
}

func (b *builder) keyRates() {
	unmovedYears := 0.0
	for point, tenor := range b.market.Rates.TenorsYears {
		b.rateDifference(func(shift float64) scenario.Market { return b.market.WithKeyRate(point, shift) }, unmovedYears)
		if rules := b.simulator.Book.YieldCurve; rules == nil || rules.SmithWilson == nil { // in whose curve each quote moves all
			unmovedYears = tenor
		}
	}
}

// ProbeMoves are the markets by which an anchor tells contracts apart. The first are far. A book with
// products has two near ones as well, since an option that is about to expire bends in between.
var ProbeMoves = [...]scenario.Move{
	{Index: -0.17, Volatility: 0.08, Rates: -0.008},
	{Index: 0.17, Volatility: -0.08, Rates: 0.008},
	{Index: -0.15, Volatility: -0.06, Rates: 0.004},
	{Index: -0.06, Volatility: 0.02},
	{Index: 0.06, Volatility: -0.02},
}

// FarProbes is the number that every book has.
const FarProbes = 3

func (b *builder) probes() {
	const bump = 0.03 // a wide difference is less noisy, and describes a contract as well
	for i, move := range ProbeMoves {
		if i == FarProbes && len(b.simulator.Book.Products) == 0 {
			return
		}
		market := b.market.After(move)
		up := b.newCase(market.After(scenario.Move{Index: bump}), nil)
		down := b.newVariant(up.inCase, montecarlo.Variant{Moves: market.After(scenario.Move{Index: -bump}).Moves})
		b.add(up.times(0.5), down.times(0.5))
		b.add(up.times(0.5), down.times(-0.5))
	}
}

func (b *builder) losses(shocks []scenario.Shock) {
	for i := range shocks {
		b.add(b.newCase(b.market, &shocks[i]).times(1), b.base().times(-1))
	}
}

// Below these shares of a book's size a figure is as good as zero, and its
// error is judged against them instead.
const (
	NegligibleValue = 1e-4
	NegligibleDelta = 1e-6
)
