package valuation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

const maxPaths = 1 << 24

// Request says what a full Monte Carlo valuation should give beyond the liability.
type Request struct {
	// Paths is the number for each contract, rounded up to fill whole blocks.
	// Powers of two do best. Zero chooses a number that suits the book.
	Paths int

	// Scenarios, if set, replaces the model's paths with monthly gross returns:
	// by index in the book's order, then path, then month. They stand for the
	// market at the close. Quotes and bumps shift and scale their log returns.
	Scenarios [][][]float64

	Deltas    bool // and the other Greeks
	Capital   bool
	Contracts bool
}

// MonteCarlo values every contract of a book by simulation. The book may be a total.
func MonteCarlo(ctx context.Context, book *Book, market Market, request Request, options Options) (*Result, error) {
	if len(book.Parts) > 0 {
		return monteCarloOfTotal(ctx, book, market, request, options)
	}
	s, err := simulate(ctx, book, market, request, options)
	if err != nil {
		return nil, err
	}
	return s.result, nil
}

func simulate(ctx context.Context, book *Book, market Market, request Request, options Options) (*simulation, error) {
	if request.Paths < 0 || request.Paths > maxPaths {
		return nil, fmt.Errorf("the number of paths must be at most %d, and not negative", maxPaths)
	}
	simulator, err := options.simulator(book)
	if err != nil {
		return nil, err
	}
	resolved, err := resolve(book, market)
	if err != nil {
		return nil, err
	}
	survey := measure.Survey{
		Market: resolved, Quantities: []measure.Quantity{measure.Values},
		Paths: request.Paths, Seed: montecarlo.FullPaths.Seed(options.Seed), Workers: options.workers(), Progress: options.Progress,
	}
	if survey.Paths == 0 {
		survey.Paths = simulator.PathsWithin(4e9, montecarlo.EveryStep, 1<<10, 1<<16)
	}
	if request.Scenarios != nil {
		if survey.Given, err = scenario.ImpliedNormals(book, simulator.Grid, simulator.LastStep, request.Scenarios); err != nil {
			return nil, err
		}
	} else {
		survey.Detail = simulator.DetailFor(survey.Paths)
	}
	var grossDeltas []float64
	if request.Deltas {
		// The liability is always on every step, so it comes with the deltas only if they are too.
		if survey.Detail == montecarlo.EveryStep {
			survey.Quantities = nil
		}
		survey.Quantities = append(append(survey.Quantities, measure.Deltas), measure.Greeks(resolved)...)
		grossDeltas = make([]float64, len(book.Indices))
	}
	var method capital.Method
	var net capital.Net
	if request.Capital {
		if method, err = measure.CapitalMethod(ctx, simulator, resolved, nil, 1, options.Seed, options.workers()); err != nil {
			return nil, err
		}
		net = netOf(book, market, resolved, method)
		survey.Quantities, survey.Shocks = append(survey.Quantities, measure.Losses), slices.Concat(method.Shocks(), net.Shocks)
	}
	contracts := newContractValues(len(book.Contracts), len(grossDeltas))
	survey.Visit = func(q measure.Quantity, contract int, measures []float32) {
		size := simulator.Sizes[contract]
		if q == survey.Quantities[0] {
			contracts.Liabilities[contract] = size * float64(measures[measure.Liability])
		}
		if q != measure.Deltas {
			return
		}
		for index, deltas := range contracts.Deltas1Pct {
			deltas[contract] = size * float64(measures[measure.Delta(index)])
			grossDeltas[index] += math.Abs(deltas[contract])
		}
	}
	totals, err := survey.Run(ctx, simulator)
	if err != nil {
		return nil, err
	}

	result := &Result{Revaluation: newRevaluation(simulator, totals[survey.Quantities[0]])}
	if request.Deltas {
		result.Revaluation.setDeltas(simulator, resolved, totals[measure.Deltas], grossDeltas)
		result.Sensitivities = newSensitivities(book, totals)
		if err := result.Sensitivities.addHedges(book, resolved); err != nil {
			return nil, err
		}
	}
	var losses capitalLosses
	if request.Capital {
		var validation *ProxyValidation
		losses.own, losses.net = totals[measure.Losses].Measures.Cut(len(method.Shocks()))
		if proxy, ok := method.(*capital.Proxy); ok {
			if losses.stresses, validation, err = validateProxy(ctx, simulator, proxy, survey); err != nil {
				return nil, err
			}
		}
		result.Capital = newCapital(book, simulator.TotalSize, method, net, losses, validation)
	}
	if request.Contracts {
		result.Contracts = contracts
	}
	return &simulation{result, simulator, survey, method, losses.own}, nil
}

// validateProxy values a proxy's stresses and other validation points. They are many, so they get fewer paths than the survey.
func validateProxy(ctx context.Context, simulator *montecarlo.Simulator, proxy *capital.Proxy, survey measure.Survey) (estimate.Estimate, *ProxyValidation, error) {
	survey.Quantities, survey.Shocks, survey.Paths = []measure.Quantity{measure.Losses}, proxy.ValidationShocks(), max(survey.Paths/4, 128)
	survey.Visit, survey.Progress = nil, nil
	totals, err := survey.Run(ctx, simulator)
	if err != nil {
		return estimate.Estimate{}, nil, err
	}
	losses := totals[measure.Losses].Measures
	stresses, _ := losses.Cut(len(proxy.Stresses()))
	return stresses, proxy.Validate(losses.Values, measure.AccountValue(simulator, survey.Market)), nil
}
