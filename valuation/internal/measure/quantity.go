package measure

import (
	"context"

	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Quantity is a set of measures that are valued together.
type Quantity int

// The quantities. Their numbers are stored with an anchor, so new ones go last.
const (
	Values   Quantity = iota // liability and fees
	Deltas                   // those, then each index's delta and gamma
	Vegas                    // by index
	Rho                      // of the whole curve
	KeyRates                 // by tenor
	Losses                   // by shock
	Probes                   // the liability and the delta of all indices together, after each of ProbeMoves
)

// Greeks lists the quantities beyond Deltas that hold a book's Greeks. The one
// key rate of a flat curve is its rho.
func Greeks(market scenario.Market) []Quantity {
	if len(market.Rates.Values) == 1 {
		return []Quantity{Vegas, Rho}
	}
	return []Quantity{Vegas, Rho, KeyRates}
}

// Job returns the job that values a quantity. Only Losses needs shocks.
func (q Quantity) Job(simulator *montecarlo.Simulator, market scenario.Market, shocks []scenario.Shock) *montecarlo.Job {
	b := &builder{simulator: simulator, market: market, baseCase: -1}
	switch q {
	case Values:
		b.values()
	case Deltas:
		b.values()
		b.deltas()
	case Vegas:
		b.vegas()
	case Rho:
		b.rho()
	case KeyRates:
		b.keyRates()
	case Probes:
		b.probes()
	case Losses:
		b.losses(shocks)
	}
	return &b.Job
}

// Survey is a full Monte Carlo valuation of some quantities at one market.
type Survey struct {
	Market     scenario.Market
	Shocks     []scenario.Shock
	Quantities []Quantity

	Paths   int
	Given   [][]float32 // see montecarlo.Run
	Seed    uint64
	Workers int

	// Visit and Progress may be nil. Visit is given each valued contract's measures per unit of size.
	Visit    func(q Quantity, contract int, measures []float32)
	Progress func(share float64)
}

// Run returns each quantity's totals.
func (s Survey) Run(ctx context.Context, simulator *montecarlo.Simulator) (map[Quantity]montecarlo.Totals, error) {
	var jobs []*montecarlo.Job
	var paths []int
	work, done := 0.0, 0.0
	for i, q := range s.Quantities {
		jobs = append(jobs, q.Job(simulator, s.Market, s.Shocks))
		paths = append(paths, s.pathsFor(q, jobs[i], simulator))
		work += float64(paths[i] * jobs[i].Valuations())
	}
	totals := map[Quantity]montecarlo.Totals{}
	for i, q := range s.Quantities {
		run, part := montecarlo.Run{Paths: paths[i], Given: s.Given, Seed: s.Seed, Workers: s.Workers}, float64(paths[i]*jobs[i].Valuations())
		if s.Visit != nil {
			run.Visit = func(contract int, measures []float32) { s.Visit(q, contract, measures) }
		}
		if s.Progress != nil {
			run.Progress = func(share float64) { s.Progress((done + share*part) / work) }
		}
		var err error
		if totals[q], err = simulator.ValueBook(ctx, jobs[i], run); err != nil {
			return nil, err
		}
		done += part
	}
	return totals, nil
}

// pathsFor lets the measures of a wide quantity share paths when the book is
// large: the vegas of several indices, the key rates, a proxy's many losses.
// Their errors say so.
func (s Survey) pathsFor(q Quantity, job *montecarlo.Job, simulator *montecarlo.Simulator) int {
	const affordableWork, leastPaths, lossesInFull = 2e10, 128, 11
	sharers := 1.0
	switch q {
	case Vegas, KeyRates:
		sharers = float64(2*len(job.Measures) - 1)
	case Losses:
		sharers = float64(len(job.Measures)) / lossesInFull
	}
	affordable := simulator.PathsWithin(affordableWork/float64(job.Valuations()), leastPaths, s.Paths)
	if sharers == 1 {
		return s.Paths
	}
	return min(s.Paths, max(affordable, montecarlo.PowerOfTwoNear(float64(s.Paths)/sharers, leastPaths, s.Paths)))
}
