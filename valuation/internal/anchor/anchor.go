// Package anchor values every contract of a book at one market, and estimates
// the book at any other market as that valuation plus the surrogate's change.
package anchor

import (
	"context"
	"math"
	"time"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// Anchor is a full valuation with the samples that measure changes from it. It does not change.
type Anchor struct {
	Market  scenario.Market
	Time    time.Time
	Totals  map[measure.Quantity]montecarlo.Totals
	Capital capital.Curve
	Frame   *surrogate.Frame

	// Values has a row for each contract: its liability and each index's delta, per unit of size.
	Values []float32
	// GrossDeltas has each index's delta with no contract offsetting another.
	GrossDeltas []float64
	// SCRStdError is the error of the SCR at Market.
	SCRStdError float64

	simulator *montecarlo.Simulator
	paths     montecarlo.Paths
	sample    *montecarlo.Sample
	baselines map[measure.Quantity][]float32 // the sample at Market
}

// Order says where and how to anchor.
type Order struct {
	Market scenario.Market
	Time   time.Time

	// Previous, if set, hands on its representatives and its sample's paths.
	Previous *Anchor

	Seed     uint64
	Workers  int
	Progress func(share float64)
}

var (
	anchorWork     = 2e9
	tickWork       = 1e8
	maxScramblings = 256
)

// New values a book.
func New(ctx context.Context, simulator *montecarlo.Simulator, order Order) (*Anchor, error) {
	a := &Anchor{Market: order.Market, Time: order.Time, simulator: simulator}
	indices := len(order.Market.Moves)
	a.Values, a.GrossDeltas = make([]float32, len(simulator.Sizes)*(1+indices)), make([]float64, indices)
	features := newFeatures(simulator)
	survey := measure.Survey{
		Market: order.Market, Shocks: a.Capital.Shocks(),
		Quantities: append(measure.Greeks(order.Market), measure.Deltas, measure.Losses),
		Paths:      simulator.PathsWithin(anchorWork, 256, 1<<15),
		Seed:       3*order.Seed + 1, Workers: order.Workers, Progress: order.Progress,
		Visit: func(q measure.Quantity, contract int, measures []float32) {
			features.record(q, contract, measures)
			if q == measure.Deltas {
				a.record(contract, measures)
			}
		},
	}
	var err error
	if a.Totals, err = survey.Run(ctx, simulator); err != nil {
		return nil, err
	}
	_, a.SCRStdError = a.Totals[measure.Losses].Measures.Map(a.Capital.Figures).At(capital.SCR)
	return a, a.drawSample(ctx, features.standardised(), survey.Quantities, order)
}

func (a *Anchor) record(contract int, measures []float32) {
	row := a.Values[contract*(1+len(a.GrossDeltas)):]
	row[0] = measures[measure.Liability]
	for index := range a.GrossDeltas {
		row[1+index] = measures[measure.Delta(index)]
		a.GrossDeltas[index] += a.simulator.Sizes[contract] * math.Abs(float64(row[1+index]))
	}
}

func (a *Anchor) drawSample(ctx context.Context, population *surrogate.Population, quantities []measure.Quantity, order Order) (err error) {
	var representatives []int32
	if order.Previous != nil {
		representatives, a.paths = order.Previous.Frame.Representatives(), order.Previous.paths
	}
	a.Frame = surrogate.NewFrame(a.simulator.Kernels, population, representatives, order.Seed)
	if a.paths == nil {
		scramblings, paths := a.samplePaths()
		if a.paths, err = a.simulator.NewPaths(ctx, scramblings, paths, 3*order.Seed+2, order.Workers); err != nil {
			return err
		}
	}
	a.sample = a.simulator.NewSample(a.paths, a.Frame.Contracts, a.Frame.Scramblings(len(a.paths)))
	a.baselines = map[measure.Quantity][]float32{}
	for _, q := range quantities {
		if a.baselines[q], err = a.valueSample(ctx, q, a.Market, order.Workers); err != nil {
			return err
		}
	}
	return nil
}

// samplePaths fits the sample's paths to the time of a tick and to memory.
func (a *Anchor) samplePaths() (scramblings, paths int) {
	const maxBytes = 96 << 20
	workPerPath := float64(len(a.Frame.Contracts)*(1+2*len(a.Market.Moves))) * a.simulator.MeanWork
	paths = montecarlo.PowerOfTwoNear(tickWork/workPerPath, 128, 1024)
	return montecarlo.PowerOfTwoNear(maxBytes/float64(paths*a.simulator.PathBytes()), surrogate.Panels, maxScramblings), paths
}

func (a *Anchor) valueSample(ctx context.Context, q measure.Quantity, market scenario.Market, workers int) ([]float32, error) {
	return a.sample.Value(ctx, q.Job(a.simulator, market, a.Capital.Shocks()), workers)
}

// Changes values the sample at a market, and returns each slot's row of changes since the anchor.
func (a *Anchor) Changes(ctx context.Context, q measure.Quantity, market scenario.Market, workers int) ([]float32, error) {
	if market.Equal(a.Market) {
		return make([]float32, len(a.baselines[q])), ctx.Err()
	}
	changes, err := a.valueSample(ctx, q, market, workers)
	for i, baseline := range a.baselines[q] {
		changes[i] -= baseline
	}
	return changes, err
}
