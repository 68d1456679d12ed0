package measure

import (
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// GridJob values the liability and the index's delta after each move of each index
// alone. places says which measure of Deltas each of the job's is, at another market.
func GridJob(simulator *montecarlo.Simulator, market scenario.Market, moves []float64) (job *montecarlo.Job, places []int) {
	b := newBuilder(simulator, market)
	for index := range market.Moves {
		for _, move := range moves {
			level := 1 + move
			b.add(b.moved(index, level).times(1))
			b.add(b.moved(index, level*(1+IndexBump)).times(0.5), b.moved(index, level*(1-IndexBump)).times(-0.5))
			places = append(places, Liability, Delta(index))
		}
	}
	return &b.Job, places
}

// ChangesJob values the liability's change from one market to each of some others.
func ChangesJob(simulator *montecarlo.Simulator, from scenario.Market, to ...scenario.Market) *montecarlo.Job {
	b := newBuilder(simulator, from)
	for _, market := range to {
		b.add(b.newCase(market, nil).times(1), b.base().times(-1))
	}
	return &b.Job
}

// PointsJob values, at each of some markets, the liability and then the loss under that market's shock.
func PointsJob(simulator *montecarlo.Simulator, markets []scenario.Market, shocks []scenario.Shock) *montecarlo.Job {
	b := newBuilder(simulator, markets[0])
	for i, market := range markets {
		today := b.newCase(market, nil)
		b.add(today.times(1))
		b.add(b.newCase(market, &shocks[i]).times(1), today.times(-1))
	}
	return &b.Job
}
