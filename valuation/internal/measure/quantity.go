package measure

import (
	"context"
	"slices"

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
// All but Values sample their steps, if the book allows it.
func (q Quantity) Job(simulator *montecarlo.Simulator, market scenario.Market, shocks []scenario.Shock) *montecarlo.Job {
	b := newBuilder(simulator, market)
	switch q {
	case Values:
		b.Detail = montecarlo.EveryStep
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

	Detail montecarlo.Detail // at the least
	Paths  int
	// DeltaPaths, if more, are those of Deltas.
	DeltaPaths int
	Given      [][]float32 // see montecarlo.Run
	Seed       uint64
	Workers    int

	// Visit and Progress may be nil. Visit is given each valued contract's measures per unit of size.
	Visit    func(q Quantity, contract int, measures []float32)
	Progress func(share float64)
}

// batch is the quantities that are valued on the same number of paths.
type batch struct {
	paths      int
	quantities []Quantity
	jobs       []*montecarlo.Job
	work       float64
}

func (s Survey) batches(simulator *montecarlo.Simulator) (batches []*batch, work float64) {
	for _, q := range s.Quantities {
		job := q.Job(simulator, s.Market, s.Shocks)
		job.Detail = min(job.Detail, s.Detail)
		paths := s.pathsFor(q, job, simulator)
		at := slices.IndexFunc(batches, func(b *batch) bool { return b.paths == paths })
		if at < 0 {
			at, batches = len(batches), append(batches, &batch{paths: paths})
		}
		b, jobWork := batches[at], float64(paths*job.Valuations())*simulator.MeanWork[job.Detail]
		b.quantities, b.jobs, b.work = append(b.quantities, q), append(b.jobs, job), b.work+jobWork
		work += jobWork
	}
	return batches, work
}

// Projections returns how many times the survey projects each contract.
func (s Survey) Projections(simulator *montecarlo.Simulator) (count float64) {
	batches, _ := s.batches(simulator)
	for _, b := range batches {
		for _, job := range b.jobs {
			count += float64(b.paths * job.Valuations())
		}
	}
	return count
}

// Run returns each quantity's totals.
func (s Survey) Run(ctx context.Context, simulator *montecarlo.Simulator) (map[Quantity]montecarlo.Totals, error) {
	batches, work := s.batches(simulator)
	totals, done := map[Quantity]montecarlo.Totals{}, 0.0
	for _, b := range batches {
		run := montecarlo.Run{Paths: b.paths, Given: s.Given, Seed: s.Seed, Workers: s.Workers}
		if s.Visit != nil {
			run.Visit = func(job, contract int, measures []float32) { s.Visit(b.quantities[job], contract, measures) }
		}
		if s.Progress != nil {
			run.Progress = func(share float64) { s.Progress(min((done+share*b.work)/work, 1)) }
		}
		byJob, err := simulator.ValueBook(ctx, b.jobs, run)
		if err != nil {
			return nil, err
		}
		for job, q := range b.quantities {
			totals[q] = byJob[job]
		}
		done += b.work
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
	case Deltas:
		return max(s.Paths, s.DeltaPaths)
	case Vegas, KeyRates:
		sharers = float64(2*len(job.Measures) - 1)
	case Losses:
		sharers = float64(len(job.Measures)) / lossesInFull
	}
	affordable := simulator.PathsWithin(affordableWork/float64(job.Valuations()), job.Detail, leastPaths, s.Paths)
	if sharers == 1 {
		return s.Paths
	}
	return min(s.Paths, max(affordable, montecarlo.PowerOfTwoNear(float64(s.Paths)/sharers, leastPaths, s.Paths)))
}
