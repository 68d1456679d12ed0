// Package lsmc is least-squares Monte Carlo as insurers use it between full runs: one
// proxy of the liability and one of the one-year loss, fitted once, and then read at any market.
// Unlike the engine's capital, it revalues nothing directly.
package lsmc

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/polynomial"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// reach is the move at which a coordinate of the fitting space is one, its edge.
var reach = scenario.Move{Index: 0.25, Volatility: 0.12, Rates: 0.0125}

const (
	moveCoordinates = 3
	pointsPerPart   = 64
)

// spreadMoves gives each part of the book a Latin hypercube, so that what sets
// the part apart cancels in the fit. Volatility falls only half as far as it rises.
func spreadMoves(parts int, random *rand.Rand) (moves [][]float64) {
	for range parts {
		orders := [moveCoordinates][]int{random.Perm(pointsPerPart), random.Perm(pointsPerPart), random.Perm(pointsPerPart)}
		for i := range pointsPerPart {
			share := func(coordinate int) float64 {
				return (float64(orders[coordinate][i]) + random.Float64()) / pointsPerPart
			}
			moves = append(moves, []float64{2*share(0) - 1, 1.5*share(1) - 0.5, 2*share(2) - 1})
		}
	}
	return moves
}

// coordinates places a market, which is the close after some move, in the fitting space.
func coordinates(closing, market scenario.Market) []float64 {
	edge, volatility := closing.After(reach), 0.0
	for i, curve := range closing.Volatilities {
		if span := edge.Volatilities[i].Values[0] - curve.Values[0]; span > 0 {
			volatility = (market.Volatilities[i].Values[0] - curve.Values[0]) / span
		}
	}
	return []float64{(market.Moves[0] - 1) / reach.Index, volatility, (market.Rates.Values[0] - closing.Rates.Values[0]) / reach.Rates}
}

// Estimate fits the proxies to rough values at points that each have a move of the market and a first year.
func Estimate(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	space, err := capital.NewSpace(p.Book)
	if err != nil {
		return nil, err
	}
	fitter := capital.Fitter{Space: space, Kernels: p.Kernels, Seed: montecarlo.ChallengerPaths.Seed(p.Seed)}
	box := fitter.BoxPoints()
	closing, shocks, parts := p.Markets[0].Market, space.Shocks(box), len(box)/pointsPerPart
	moves := spreadMoves(parts, rand.New(rand.NewPCG(p.Seed, 0x15c)))
	var points [][]float64
	var markets []scenario.Market
	for i, draws := range box {
		move := moves[i]
		points = append(points, slices.Concat(move, draws))
		markets = append(markets, closing.After(scenario.Move{Index: move[0] * reach.Index, Volatility: move[1] * reach.Volatility, Rates: move[2] * reach.Rates}))
	}

	before := p.Projections.Load()
	rough, err := p.ValueRoughly(ctx, parts, 1, fitter.Seed, p.Workers, func(part int) *montecarlo.Job {
		first, end := part*pointsPerPart, (part+1)*pointsPerPart
		return measure.PointsJob(p.Simulator, markets[first:end], shocks[first:end])
	})
	if err != nil {
		return nil, err
	}
	contracts := min(parts*montecarlo.RoughSampleSize, len(p.Valued))
	p.Meter.Add(contracts, float64(p.Projections.Load()-before)/float64(contracts))
	var liabilities, losses []float64
	for pair := range slices.Chunk(rough, 2) {
		liabilities, losses = append(liabilities, pair[0]), append(losses, pair[1])
	}
	liability, loss := polynomial.Fit(moves, liabilities), polynomial.Fit(points, losses)

	a := &challenger.Answer{Notes: []string{fmt.Sprintf(
		"Polynomials of %d terms for the liability and %d for the loss, chosen by AIC from %d points, each a rough value of %d contracts. No scenario is revalued directly.",
		len(liability.Terms), len(loss.Terms), len(points), montecarlo.RoughSampleSize)}}
	for _, market := range p.Markets {
		valueAfter := func(move float64) float64 {
			return liability.At(coordinates(closing, market.After(scenario.Move{Index: move})))
		}
		point := append(coordinates(closing, market.Market), make([]float64, len(space.Names))...)
		a.Totals = append(a.Totals, valueAfter(0), (valueAfter(0.01)-valueAfter(-0.01))/2, fitter.SCR(func(draws []float64) float64 {
			copy(point[moveCoordinates:], draws)
			return loss.At(point)
		}))
	}
	return a, ctx.Err()
}
