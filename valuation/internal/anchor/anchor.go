// Package anchor values every contract of a book at one market, and estimates
// the book at any other market as that valuation plus the surrogate's change.
package anchor

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// Anchor is a full valuation with the samples that measure changes from it.
// It is safe for concurrent use, if one goroutine at a time refines each quantity.
type Anchor struct {
	Market scenario.Market
	Time   time.Time
	Totals map[measure.Quantity]montecarlo.Totals
	Frame  *surrogate.Frame

	// GrossDeltas has each index's delta with no contract offsetting another.
	GrossDeltas []float64
	SCR         struct{ Value, StdError float64 } // at Market
	// Effort is the share of the full work that the anchor and its samples take, up to one.
	Effort float64
	// Partial says that the book was valued on few paths, and not for all quantities. The totals
	// of the others are zero, so the sample measures them whole, with larger errors.
	Partial bool

	simulator *montecarlo.Simulator
	paths     montecarlo.Paths
	sample    *montecarlo.Sample
	// tableSample is the same contracts on fewer scramblings, for jobs that need a growth table for each valuation.
	tableSample *montecarlo.Sample
	thin        func() thinSample
	capital     atomic.Pointer[FittedCapital]
	seed        uint64
	values      []float32 // see ContractValues

	baselines map[measure.Quantity]*atomic.Pointer[baseline]
}

// Order says where and how to anchor.
type Order struct {
	Market scenario.Market
	Time   time.Time

	// Previous, if set, hands on its representatives, so that its weights stay of use.
	// It may be of another book.
	Previous *Anchor
	// Hurried allows a partial anchor, for a book that would take minutes.
	Hurried bool
	// Effort is the anchor's. Zero counts as one.
	Effort float64

	Seed     uint64
	Workers  int
	Progress func(share float64)
}

const (
	// anchorWork is the time, in steps, that one valuation of the book should take in an anchor.
	anchorWork = 2e9

	leastPaths, roughPaths = 256, 128
)

// New values a book.
func New(ctx context.Context, simulator *montecarlo.Simulator, order Order) (*Anchor, error) {
	a := &Anchor{Market: order.Market, Time: order.Time, Effort: cmp.Or(order.Effort, 1), simulator: simulator, seed: order.Seed}
	indices := len(order.Market.Moves)
	a.values, a.GrossDeltas = make([]float32, len(simulator.Sizes)*(1+indices)), make([]float64, indices)
	fitted, err := a.fitCapital(ctx, nil, order.Market, order.Workers)
	if err != nil {
		return nil, err
	}
	a.capital.Store(fitted)
	survey := measure.Survey{
		Market: order.Market, Shocks: a.Capital().Shocks(),
		Quantities: append(quantities(order.Market), measure.Probes),
		Detail:     montecarlo.SampledSteps,
		Paths:      simulator.PathsWithin(a.Effort*anchorWork, montecarlo.SampledSteps, roughPaths, a.scaled(max(simulator.PathsForTotal(1<<18), 4096))),
		Seed:       montecarlo.AnchorPaths.Seed(order.Seed), Workers: order.Workers, Progress: order.Progress,
	}
	lowShock, highShock := a.Capital().Tails()
	if a.Partial = order.Hurried && survey.Paths == roughPaths && len(simulator.Book.Products) > 0; a.Partial {
		survey.Quantities = slices.DeleteFunc(survey.Quantities, func(q measure.Quantity) bool { return q == measure.KeyRates })
		survey.Shocks, lowShock, highShock = []scenario.Shock{survey.Shocks[lowShock], survey.Shocks[highShock]}, 0, 1
	} else {
		survey.Paths = max(survey.Paths, leastPaths)
	}
	if len(simulator.Book.Products) > 0 {
		// Resets and index credits make deltas noisy, and those of index-linked contracts offset the rest.
		survey.DeltaPaths = simulator.PathsWithin(4*a.Effort*anchorWork, montecarlo.SampledSteps, roughPaths, 2048)
	}
	features := newFeatures(simulator, lowShock, highShock)
	survey.Visit = func(q measure.Quantity, contract int, measures []float32) {
		if features.record(q, contract, measures); q == measure.Deltas {
			a.record(contract, measures)
		}
	}
	if a.Totals, err = survey.Run(ctx, simulator); err != nil {
		return nil, err
	}
	delete(a.Totals, measure.Probes)
	for _, q := range quantities(order.Market) {
		if !a.has(q) {
			a.Totals[q] = montecarlo.Totals{
				Measures: estimate.Estimate{Values: make([]float64, len(a.job(q, a.Market).Measures))},
				Segments: estimate.Estimate{Values: make([]float64, len(simulator.SegmentNames))},
			}
		}
	}
	population := features.population()
	samples := surrogate.Draw(population, a.inherit(population, order.Previous), a.Effort, a.seed)
	return a, a.prepare(ctx, surrogate.NewFrame(simulator.Kernels, population, samples), order.Workers)
}

// quantities lists those that an anchor can estimate.
func quantities(market scenario.Market) []measure.Quantity {
	return append(measure.Greeks(market), measure.Deltas, measure.Losses)
}

// scaled returns the anchor's share of a full count.
func (a *Anchor) scaled(count int) int { return int(a.Effort * float64(count)) }

// has reports whether the whole book was valued for a quantity.
func (a *Anchor) has(q measure.Quantity) bool {
	return !a.Partial || q != measure.Losses && q != measure.KeyRates
}

// inherit takes over what it can from a previous anchor, and returns the representatives.
func (a *Anchor) inherit(population *surrogate.Population, previous *Anchor) []int32 {
	switch {
	case previous == nil || previous.Frame.Width != population.Width:
		return surrogate.ChooseRepresentatives(a.simulator.Kernels, population, a.Effort, a.seed)
	case previous.simulator != a.simulator:
		return surrogate.Counterparts(population, previous.Frame, a.seed)
	case previous.Effort == a.Effort:
		a.paths = previous.paths
	}
	return previous.Frame.Representatives
}

// ContractValues returns a contract's liability and each index's delta, per unit of size.
func (a *Anchor) ContractValues(contract int) []float32 {
	width := 1 + len(a.GrossDeltas)
	return a.values[contract*width:][:width]
}

func (a *Anchor) record(contract int, measures []float32) {
	row := a.ContractValues(contract)
	row[0] = measures[measure.Liability]
	for index := range a.GrossDeltas {
		row[1+index] = measures[measure.Delta(index)]
		a.GrossDeltas[index] += a.simulator.Sizes[contract] * math.Abs(float64(row[1+index]))
	}
}
