package challenger

import (
	"context"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Measure is one of the three figures that are estimated at each market.
type Measure int

// The measures.
const (
	Liability Measure = iota
	Delta             // for 1% in all indices together
	SCR               // of a contract: its share, which is its loss in the scenarios that decide the book's
	Measures
)

// Column returns the place of a measure at a market.
func Column(market int, m Measure) int { return market*int(Measures) + int(m) }

// Market is one rung of the ladder.
type Market struct {
	scenario.Market
	Capital capital.Method

	// The SCR is SCROffset plus the sum of the losses under Capital's shocks times SCRWeights.
	SCRWeights []float64
	SCROffset  float64
}

// Problem is a book to be valued at some markets, the first of them its close.
type Problem struct {
	*montecarlo.Simulator // with the book, its valued contracts, their sizes and the kernels
	Markets               []Market

	Budget  int // contracts that a method may simulate
	Paths   int // for each
	Seed    uint64
	Workers int

	// Meter is the method's own. Simulate and Losses count on it; any other simulation must be added.
	Meter *Meter
}

// Columns returns the number of measures at all markets.
func (p *Problem) Columns() int { return Column(len(p.Markets), 0) }

// Meter counts the Monte Carlo that a method uses.
type Meter struct {
	mutex     sync.Mutex
	Contracts int     // the most that were simulated at once
	Paths     float64 // projections of one contract along one path
}

// Add counts so many projections of each of so many contracts.
func (m *Meter) Add(contracts int, projectionsEach float64) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.Contracts, m.Paths = max(m.Contracts, contracts), m.Paths+float64(contracts)*projectionsEach
}

// Simulate returns a row of all the measures, in money, for each of some contracts, which need not be the book's.
func (p *Problem) Simulate(ctx context.Context, contracts []model.Contract) (*mat.Dense, error) {
	values, simulator := mat.NewDense(len(contracts), p.Columns(), nil), p.simulatorOf(contracts)
	for i, market := range p.Markets {
		if err := p.survey(ctx, simulator, market.Market, market.Capital.Shocks(), []measure.Quantity{measure.Deltas, measure.Losses},
			market.Recorder(values, i, simulator.Sizes)); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// Losses returns a row for each of some contracts, with its one-year loss in money under each shock.
func (p *Problem) Losses(ctx context.Context, contracts []model.Contract, market int, shocks []scenario.Shock) (*mat.Dense, error) {
	losses, simulator := mat.NewDense(len(contracts), len(shocks), nil), p.simulatorOf(contracts)
	err := p.survey(ctx, simulator, p.Markets[market].Market, shocks, []measure.Quantity{measure.Losses},
		func(_ measure.Quantity, contract int, measures []float32) {
			for i, loss := range measures {
				losses.Set(contract, i, simulator.Sizes[contract]*float64(loss))
			}
		})
	return losses, err
}

func (p *Problem) simulatorOf(contracts []model.Contract) *montecarlo.Simulator {
	book := *p.Book
	book.Contracts = contracts
	return montecarlo.New(&book, p.Kernels)
}

func (p *Problem) survey(ctx context.Context, simulator *montecarlo.Simulator, market scenario.Market, shocks []scenario.Shock,
	quantities []measure.Quantity, visit func(measure.Quantity, int, []float32),
) error {
	survey := measure.Survey{
		Market: market, Shocks: shocks, Quantities: quantities, Detail: montecarlo.SampledSteps,
		Paths: p.Paths, Seed: montecarlo.ChallengerPaths.Seed(p.Seed), Workers: p.Workers, Visit: visit,
	}
	p.Meter.Add(len(simulator.Valued), survey.Projections(simulator))
	_, err := survey.Run(ctx, simulator)
	return err
}

// Recorder returns a survey's visitor that adds contracts' measures, at this market's place in the ladder, to their rows.
func (m *Market) Recorder(values *mat.Dense, place int, sizes []float64) func(measure.Quantity, int, []float32) {
	return func(q measure.Quantity, contract int, measures []float32) {
		row, size := values.RawRowView(contract)[Column(place, 0):], sizes[contract]
		if q == measure.Losses {
			for i, weight := range m.SCRWeights {
				row[SCR] += size * weight * float64(measures[i])
			}
			return
		}
		row[Liability] = size * float64(measures[measure.Liability])
		for index := range m.Moves {
			row[Delta] += size * float64(measures[measure.Delta(index)])
		}
	}
}

// TotalsOf adds up the contracts' rows.
func (p *Problem) TotalsOf(contracts *mat.Dense) []float64 {
	totals := make([]float64, p.Columns())
	for i, market := range p.Markets {
		totals[Column(i, SCR)] = market.SCROffset
	}
	for _, c := range p.Valued {
		for column, value := range contracts.RawRowView(int(c)) {
			totals[column] += value
		}
	}
	return totals
}
