package valuation

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// simulation is a full Monte Carlo valuation, which can answer a total at its own market.
type simulation struct {
	result    *Result
	simulator *montecarlo.Simulator
	survey    measure.Survey
	method    capital.Method
	ownLosses estimate.Estimate
}

func (s *simulation) Revalue(context.Context, Market) (*Revaluation, error) {
	return s.result.Revaluation, nil
}

func (s *simulation) Sensitivities(context.Context, Market) (*Sensitivities, error) {
	return s.result.Sensitivities, nil
}

func (s *simulation) surface(context.Context, Market) (answer, error) {
	return surfaceOf(s.simulator.Book, s.simulator.TotalSize, s.method, s.ownLosses, s.result.Capital), nil
}

func (s *simulation) losses(ctx context.Context, _ Market, shocks []scenario.Shock) (estimate.Estimate, error) {
	if _, isCurve := s.method.(capital.Curve); isCurve {
		return capital.AlongCurve(s.ownLosses.Compact(), shocks), nil
	}
	survey := s.survey
	survey.Quantities, survey.Shocks, survey.Visit, survey.Progress = []measure.Quantity{measure.Losses}, shocks, nil, nil
	totals, err := survey.Run(ctx, s.simulator)
	return totals[measure.Losses].Measures, err
}

func monteCarloOfTotal(ctx context.Context, book *Book, market Market, request Request, options Options) (*Result, error) {
	if request.Contracts {
		return nil, errors.New("a total has no contracts of its own: value each of its books")
	}
	t, err := simulateParts(ctx, book, market, request, options)
	if err != nil {
		return nil, err
	}
	result := &Result{}
	if result.Revaluation, err = t.Revalue(ctx, market); err == nil && request.Deltas {
		result.Sensitivities, err = t.Sensitivities(ctx, market)
	}
	if err == nil && request.Capital {
		result.Capital, err = t.Capital(ctx, market)
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}

func simulateParts(ctx context.Context, book *Book, market Market, request Request, options Options) (*Total, error) {
	if request.Scenarios != nil && len(request.Scenarios) != len(book.Indices) {
		return nil, fmt.Errorf("there are scenarios of %d indices, and the total has %d", len(request.Scenarios), len(book.Indices))
	}
	valuers, parts := make([]valuer, len(book.Parts)), make([]Part, len(book.Parts))
	for i := range parts {
		parts[i] = func(ctx context.Context, question []byte) ([]byte, error) { return reply(ctx, valuers[i], question) }
	}
	t, err := NewTotal(book, parts, options)
	if err != nil {
		return nil, err
	}
	for i, p := range t.parts {
		own, ownOptions := request, options
		if own.Scenarios = slices.Clone(request.Scenarios); own.Scenarios != nil {
			own.Scenarios = own.Scenarios[:0]
			for _, place := range p.indices {
				own.Scenarios = append(own.Scenarios, request.Scenarios[place])
			}
		}
		if options.Progress != nil {
			ownOptions.Progress = func(share float64) { options.Progress((float64(i) + share) / float64(len(parts))) }
		}
		if len(p.book.Parts) > 0 {
			valuers[i], err = simulateParts(ctx, p.book, market, own, ownOptions)
		} else {
			valuers[i], err = simulate(ctx, p.book, market, own, ownOptions)
		}
		if err != nil {
			return nil, fmt.Errorf("book %s: %w", p.book.Name, err)
		}
	}
	return t, nil
}
