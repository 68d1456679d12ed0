package replication

import (
	"context"
	"fmt"
	"math"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Challenger fits one portfolio to a sample of the contracts, and prices it at each of the problem's markets.
func Challenger(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	u, seed := NewUniverse(p.Simulator, p.Workers), montecarlo.ChallengerPaths.Seed(p.Seed)
	contracts, paths := p.Select(p.Budget, seed), u.PathsFor(3e6, p.Paths)
	p.Meter.Add(len(contracts.Contracts), float64(paths*len(FittedMarkets)))
	sample, err := u.Simulate(ctx, contracts, paths, seed)
	if err != nil {
		return nil, err
	}
	portfolio, err := sample.FitL1(ctx, Limits{Sensitivity: DefaultSensitivity})
	if err != nil {
		return nil, err
	}
	answer := &challenger.Answer{Totals: make([]float64, p.Columns()), Notes: []string{fmt.Sprintf(
		"One L1 fit, on %d paths in each of %d markets around the close, holds %d of %d candidates. All figures come from their closed-form prices.",
		paths, len(FittedMarkets), len(portfolio), u.Candidates())}}
	if len(contracts.Contracts) < len(p.Valued) {
		answer.Notes = append(answer.Notes, "The cash flows are those of a sample of contracts, whose error is in every figure.")
	}
	tradable := true
	for _, factor := range scenario.Factors(p.Book) {
		if factor.Name != model.RatesFactor && factor.Name != model.VolatilityFactor && factor.Volatility > 0 {
			tradable = false
			answer.Notes = append(answer.Notes, fmt.Sprintf("It gives no SCR, as no instrument depends on the %s factor.", factor.Name))
		}
	}
	value := func(market scenario.Market, shock *scenario.Shock) float64 {
		return NewPricer(p.Book, p.Grid, market, shock).Value(portfolio)
	}
	for i, market := range p.Markets {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		const bump = 0.01
		row := answer.Totals[challenger.Column(i, 0):]
		row[challenger.Liability], row[challenger.SCR] = value(market.Market, nil), math.NaN()
		row[challenger.Delta] = (value(market.After(scenario.Move{Index: bump}), nil) - value(market.After(scenario.Move{Index: -bump}), nil)) / 2
		if tradable {
			var losses estimate.Estimate
			for _, shock := range market.Capital.Shocks() {
				losses.Values = append(losses.Values, value(market.Market, &shock)-row[challenger.Liability])
			}
			row[challenger.SCR] = market.Capital.Figures(losses).Values[capital.SCR]
		}
	}
	return answer, nil
}
