package challenger

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Reference is full Monte Carlo's answer to a problem.
type Reference struct {
	Contracts *mat.Dense // with no shares of the SCR

	// By column. A scale is the total, or the gross amount where netting has taken three quarters of that away.
	Totals, StdErrors, Scales []float64

	Shape capital.Shape // of the loss at the close
}

// Solve values every contract at each market on so many paths, and sets the problem's
// Markets. It tells progress of each market that is done.
func (p *Problem) Solve(ctx context.Context, markets []scenario.Market, paths int, progress func(done int)) (*Reference, error) {
	p.Markets = make([]Market, len(markets))
	r := &Reference{Contracts: mat.NewDense(len(p.Sizes), p.Columns(), nil)}
	for i, at := range markets {
		market, err := &p.Markets[i], error(nil)
		if market.Capital, err = measure.CapitalMethod(ctx, p.Simulator, at, nil, 1, p.Seed, p.Workers); err != nil {
			return nil, err
		}
		market.Market = at
		survey := measure.Survey{
			Market: at, Shocks: market.Capital.Shocks(), Quantities: []measure.Quantity{measure.Deltas, measure.Losses},
			Detail: p.DetailFor(paths), Paths: paths, Seed: montecarlo.FullPaths.Seed(p.Seed), Workers: p.Workers,
			Visit: market.Recorder(r.Contracts, i, p.Sizes),
		}
		p.Meter.Add(len(p.Valued), survey.Projections(p.Simulator))
		totals, err := survey.Run(ctx, p.Simulator)
		if err != nil {
			return nil, err
		}
		losses := totals[measure.Losses].Measures.Values
		if market.SCRWeights, market.SCROffset = capital.Linearise(market.Capital, losses); i == 0 {
			r.Shape = market.Capital.Shape(losses)
		}
		r.addMarket(p, i, totals)
		progress(i + 1)
	}
	return r, nil
}

func (r *Reference) addMarket(p *Problem, place int, totals map[measure.Quantity]montecarlo.Totals) {
	add := func(value, stdError, gross, negligibleShare float64) {
		r.Totals, r.StdErrors = append(r.Totals, value), append(r.StdErrors, stdError)
		r.Scales = append(r.Scales, Scale(value, gross, negligibleShare*p.TotalSize))
	}
	deltas := totals[measure.Deltas].Measures
	liability, stdError := deltas.At(measure.Liability)
	add(liability, stdError, liability+2*deltas.Values[measure.Fees], measure.NegligibleValue)

	delta, stdError := measure.TotalDelta(deltas).At(0)
	add(delta, stdError, floats.Norm(mat.Col(nil, Column(place, Delta), r.Contracts), 1), measure.NegligibleDelta)

	scr, stdError := p.Markets[place].Capital.Figures(totals[measure.Losses].Measures).At(capital.SCR)
	add(scr, stdError, 0, measure.NegligibleValue)
}

// Scale returns the amount against which an error in a value counts.
func Scale(value, gross, negligible float64) float64 {
	if math.Abs(value) < gross/4 {
		value = gross
	}
	return max(math.Abs(value), negligible)
}
