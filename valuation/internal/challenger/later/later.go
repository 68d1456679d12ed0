// Package later sets the regress-later proxies among the challengers. They estimate only the book's total.
package later

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/parallel"
	"github.com/intraval/intraval/valuation/internal/regresslater"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

const (
	// The first input moves the log of every index today by levelSpread times itself. It takes so many values.
	levels, levelSpread = 16, 0.1
	// pathsMultiple stands for the bumps and shocks under which other methods value each path.
	pathsMultiple   = 8
	scenarios       = 1 << 13
	samplesPerInput = 16
)

type method struct {
	fit        regresslater.Fitter
	iterations int // from cold; a warm start gets a third
	widen      bool
	note       string
}

// Network is the shallow network.
func Network(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	return method{regresslater.FitNetwork, 300, true, fmt.Sprintf("One layer of %d rectified linear units.", regresslater.Units)}.estimate(ctx, p)
}

// Polynomial is the Hermite cubic: in full if that is small, and otherwise with linear dimension reduction.
func Polynomial(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	const mostTerms = 400
	inputs := inputsOf(p)
	if terms := regresslater.Terms(inputs); terms <= mostTerms && regresslater.CheckFullBasis(inputs, pathsOf(p)) == nil {
		return method{fit: regresslater.FitPolynomial, note: fmt.Sprintf("All %d Hermite polynomials up to degree three.", terms)}.estimate(ctx, p)
	}
	return method{regresslater.FitReducedPolynomial, 90, false, fmt.Sprintf(
		"Hermite polynomials up to degree three, in %d fitted directions among %d inputs.", regresslater.Directions, inputs)}.estimate(ctx, p)
}

func inputsOf(p *challenger.Problem) int {
	return 1 + regresslater.NewYears(p.Simulator, p.Markets[0].Market).Known(p.Grid.Years)
}

func pathsOf(p *challenger.Problem) int { return levels * kernel.Pad(pathsMultiple*p.Paths/levels) }

func (m method) estimate(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	if inputs := inputsOf(p); inputs*samplesPerInput > pathsOf(p) {
		return nil, fmt.Errorf("%w: %d paths are too few for %d inputs", challenger.ErrNotApplicable, pathsOf(p), inputs)
	}
	contracts := p.Select(p.Budget, p.Seed)
	answer := &challenger.Answer{Totals: make([]float64, p.Columns()), Notes: []string{m.note, fmt.Sprintf(
		"Fitted at each market to %d paths of %d contracts, drawn in proportion to size. The indices' level is one more input, which gives delta.",
		pathsOf(p), len(contracts.Contracts))}}
	training := regresslater.Training{Kernels: p.Kernels, Seed: p.Seed, Iterations: m.iterations}
	atClose, err := m.solve(ctx, p, contracts, 0, training, answer.Totals)
	if err == nil {
		training.Start, training.Iterations = atClose, m.iterations/3
		failures := make([]error, len(p.Markets))
		failures[0] = parallel.Each(ctx, p.Workers, len(p.Markets)-1, func(i int) {
			_, failures[i+1] = m.solve(ctx, p, contracts, i+1, training, answer.Totals)
		})
		err = cmp.Or(failures...)
	}
	if errors.Is(err, regresslater.ErrNoFit) {
		err = fmt.Errorf("%w: %w", challenger.ErrNotConverged, err)
	}
	if _, varies := scenario.RateModel(p.Book); varies {
		answer.Notes = append(answer.Notes, "The SCR holds the first year's rate normals at zero, which leaves rates slightly above the curve.")
	}
	for _, market := range p.Markets {
		if reason := whyNoSCR(p, regresslater.NewYears(p.Simulator, market.Market)); reason != "" && !slices.Contains(answer.Notes, reason) {
			answer.Notes = append(answer.Notes, reason)
		}
	}
	return answer, err
}

func whyNoSCR(p *challenger.Problem, years *regresslater.Years) string {
	if len(scenario.Factors(p.Book)) > 0 {
		return "No SCR: the book's capital has sources of risk beside the indices, and they are not among the proxy's inputs."
	}
	if names := years.Unreachable(1); names != nil {
		return "No SCR where no risk-neutral path gives the real-world returns of " + strings.Join(names, ", ") + "."
	}
	return ""
}

// solve sets one market's totals, and returns its proxy.
func (m method) solve(ctx context.Context, p *challenger.Problem, contracts montecarlo.Selection, market int,
	training regresslater.Training, totals []float64,
) (regresslater.Proxy, error) {
	years := regresslater.NewYears(p.Simulator, p.Markets[market].Market)
	whole, afterYearOne, err := m.simulate(ctx, p, contracts, p.Markets[market].Market, years)
	if err != nil {
		return nil, err
	}
	proxy, err := m.fit(ctx, whole, training)
	if err != nil {
		return nil, err
	}
	today := func(move float64) float64 { return proxy.Given(1)([]float64{math.Log(move) / levelSpread}) }
	row := totals[challenger.Column(market, 0):]
	row[challenger.Liability], row[challenger.Delta], row[challenger.SCR] = today(1), (today(1.01)-today(0.99))/2, math.NaN()
	if whyNoSCR(p, years) != "" {
		return proxy, nil
	}

	inScenarios := proxy
	if p.Book.Capital.OmitFirstYearCashFlows {
		if inScenarios, err = m.fit(ctx, afterYearOne, training); err != nil {
			return nil, err
		}
	}
	var losses []float64
	value := inScenarios.Given(1 + years.Known(1))
	for _, inputs := range years.Scenarios(scenarios, 1, true, montecarlo.CapitalScenarios.Seed(p.Seed)) {
		losses = append(losses, value(slices.Insert(inputs, 0, 0))-row[challenger.Liability])
	}
	row[challenger.SCR], _ = regresslater.Capital(losses)
	return proxy, nil
}

// simulate gives each level a run of consecutive paths, since such a run is evenly spread by itself.
func (m method) simulate(ctx context.Context, p *challenger.Problem, contracts montecarlo.Selection, market scenario.Market,
	years *regresslater.Years,
) (whole, afterYearOne regresslater.Samples, err error) {
	paths := p.Draw(pathsOf(p), montecarlo.ChallengerPaths.Seed(p.Seed))
	if m.widen {
		years.Widen(paths, 1)
	}
	p.Meter.Add(len(contracts.Contracts), float64(len(paths)))
	for level := range levels {
		input, moved := distuv.UnitNormal.Quantile((float64(level)+0.5)/levels), market
		moved.Moves = floats.ScaleTo(make([]float64, len(market.Moves)), math.Exp(levelSpread*input), market.Moves)
		run := paths[level*len(paths)/levels:][:len(paths)/levels]
		flows, err := p.CashFlows(ctx, moved, contracts, run, 1)
		if err != nil {
			return whole, afterYearOne, err
		}
		for i, path := range run {
			whole.Inputs = append(whole.Inputs, slices.Insert(years.Inputs(path), 0, input))
			whole.Values = append(whole.Values, floats.Sum(flows[i]))
			afterYearOne.Values = append(afterYearOne.Values, floats.Sum(flows[i][p.Grid.StepsPerYear:]))
		}
	}
	afterYearOne.Inputs = whole.Inputs
	return whole, afterYearOne, nil
}
