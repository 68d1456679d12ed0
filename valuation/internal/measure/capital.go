package measure

import (
	"context"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Fitter returns the fitter of a book's proxies, or nil if one index is its only risk.
func Fitter(simulator *montecarlo.Simulator, seed uint64) *capital.Fitter {
	// The book has passed its checks, and this is one of them.
	space, _ := capital.NewSpace(simulator.Book)
	if len(space.Names) == 1 {
		return nil
	}
	return &capital.Fitter{Space: space, Kernels: simulator.Kernels, Seed: montecarlo.CapitalScenarios.Seed(seed)}
}

// CapitalMethod returns the method that suits a book, fitted at a market. It keeps the shocks of any previous one.
func CapitalMethod(ctx context.Context, simulator *montecarlo.Simulator, market scenario.Market, previous capital.Method, effort float64, seed uint64, workers int) (capital.Method, error) {
	fitter := Fitter(simulator, seed)
	if fitter == nil {
		return capital.Curve{}, nil
	}
	// Each part of the book takes a run of Sobol points. A run is evenly spread,
	// so what sets its part apart from the others cancels in the fit.
	const pointsPerPart = 64
	shocks := fitter.FittingShocks()
	losses, err := simulator.ValueRoughly(ctx, len(shocks)/pointsPerPart, effort, montecarlo.CapitalPaths.Seed(seed), workers, func(part int) *montecarlo.Job {
		return Losses.Job(simulator, market, shocks[part*pointsPerPart:][:pointsPerPart])
	})
	if err != nil {
		return nil, err
	}
	var nodes [][]float64
	if proxy, ok := previous.(*capital.Proxy); ok {
		nodes = proxy.Nodes
	}
	return fitter.Fit(losses, nodes), nil
}

// AccountValue returns the total of all accounts at a market, against which a
// proxy's deviations count. Where they are all but empty, a hundredth of the book's size stands in.
func AccountValue(simulator *montecarlo.Simulator, market scenario.Market) float64 {
	book, total := simulator.Book, 0.0
	for fund := range book.Funds {
		held := 0.0
		for _, c := range simulator.Valued {
			held += book.Contracts[c].Count * book.Contracts[c].Holdings[fund]
		}
		total += held * model.FundMove(&book.Funds[fund], market.Moves)
	}
	return max(total, simulator.TotalSize/100)
}
