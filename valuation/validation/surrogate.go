package validation

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/challenger"
)

const surrogateName = "surrogate"

// surrogateRun is the engine as a method. It also keeps the errors that the engine stated.
type surrogateRun struct {
	options   valuation.Options
	progress  func(market string)
	stdErrors []float64 // by column
}

// estimate takes one engine up the ladder, with the tuning that the service does. Its anchor stays at the close.
func (s *surrogateRun) estimate(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	book, quote := fullyQuoted(p.Book)
	engine, err := valuation.NewEngine(ctx, book, valuation.Market{}, s.options)
	if err != nil {
		return nil, err
	}
	a := &challenger.Answer{
		Contracts: mat.NewDense(len(book.Contracts), p.Columns(), nil),
		Notes:     []string{"Its budget includes one anchor, in which every contract is simulated at the close. That anchor is never renewed."},
	}
	for _, record := range engine.Effort().Training {
		a.TrainingCurve = append(a.TrainingCurve, Point{X: float64(record.Iteration), Y: record.Error})
	}
	for place, market := range p.Markets {
		s.progress(ladder[place].name)
		result, err := settle(ctx, engine, quote(market.Market))
		if err != nil {
			return nil, err
		}
		r, scr := result.Revaluation, result.Capital.SCR
		a.Totals = append(a.Totals, r.Liability.Value, r.TotalDelta1Pct.Value, scr.Value)
		s.stdErrors = append(s.stdErrors, r.Liability.StdError, r.TotalDelta1Pct.StdError, scr.StdError)
		for contract, liability := range result.Contracts.Liabilities {
			row := a.Contracts.RawRowView(contract)[challenger.Column(place, 0):]
			row[challenger.Liability] = liability
			for _, deltas := range result.Contracts.Deltas1Pct {
				row[challenger.Delta] += deltas[contract]
			}
		}
	}
	p.Meter.Contracts, p.Meter.Paths = len(p.Valued), engine.Effort().Projections
	// A challenger may omit a figure, but the verdict needs them all.
	if !isFinite(floats.Sum(a.Totals) + floats.Sum(s.stdErrors)) {
		return nil, errNotFinite
	}
	return a, nil
}

// settle returns the figures that the service publishes once its background work has caught up with a market.
func settle(ctx context.Context, engine *valuation.Engine, market valuation.Market) (r valuation.Result, err error) {
	const tunings = 2
	for round := 0; ; round++ {
		if r.Revaluation, err = engine.Revalue(ctx, market); err != nil {
			return r, err
		}
		if r.Capital, err = engine.Capital(ctx, market); err != nil {
			return r, err
		}
		if round == tunings {
			break
		}
		if tuning, err := engine.Tune(ctx); err != nil {
			return r, err
		} else if !tuning.Adopted && !tuning.Retrained {
			break
		}
	}
	r.Contracts, err = engine.Contracts(ctx, market)
	return r, err
}

var measureNames = [challenger.Measures]string{"liability", "delta", "scr"}

// judge fails a surrogate that gave no answer.
func (s *surrogateRun) judge(a *challenger.Answer, reference *challenger.Reference, tolerance valuation.Tolerance) *Verdict {
	v := &Verdict{Passed: a != nil, Checks: []Check{}}
	if a == nil {
		return v
	}
	covered := 0
	for column, total := range a.Totals {
		rung, m, scale := ladder[column/len(measureNames)], column%len(measureNames), reference.Scales[column]
		c := Check{
			Market: rung.name, Figure: measureNames[m], Tolerance: rung.tolerances(tolerance)[m],
			Error: (total - reference.Totals[column]) / scale, StdError: s.stdErrors[column] / scale, ReferenceStdError: reference.StdErrors[column] / scale,
		}
		c.Passed = math.Abs(c.Error) <= c.Tolerance
		if c.Covered = math.Abs(c.Error) <= 2*math.Hypot(c.StdError, c.ReferenceStdError); c.Covered {
			covered++
		}
		v.Passed, v.Checks = v.Passed && c.Passed, append(v.Checks, c)
	}
	v.Coverage = float64(covered) / float64(len(v.Checks))
	return v
}
