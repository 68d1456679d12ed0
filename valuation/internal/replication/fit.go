package replication

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/parallel"
)

// Limits bound the L1 fit. They are multiples of the liability at the close, and zero means none.
type Limits struct {
	Notional    float64 // on the long plus the short notionals of each kind
	Sensitivity float64 // on the error in the change of value from the close to each other fitted market
}

// DefaultSensitivity is the usual Limits.Sensitivity.
const DefaultSensitivity = 0.001

const (
	// holdingCost, for each unit of a position's gross value, settles a tie in favour of small positions.
	holdingCost = 1e-4
	// gridCost is for each unit of notional in an option that is not the book's own. Without it, the fit
	// meets its limits by large spreads of short options, which are wrong between the fitted markets.
	gridCost = 0.002
	// breachCost makes a unit of value beyond a limit dearer than so many units of mismatch in every
	// row. A limit then holds unless it is all but out of reach, and there is a portfolio even so.
	breachCost = 50
	// negligibleWeight is the share of a date's mean cash flow below which a position is rounding error.
	negligibleWeight = 2e-5
)

// design is a sample's regressions in units where targets and columns have a mean size of one.
// It leaves out the dates and the candidates that never pay.
type design struct {
	blocks []block
	units  []Holding // by column, through all blocks: what a weight of one stands for
	costs  []float64 // by column: of a weight of one, for each row
	money  float64   // what a target of one stands for
}

func (s *Sample) design() (d design) {
	size := func(column []float64) float64 { return floats.Norm(column, 1) / float64(len(column)) }
	over := func(column []float64, divisor float64) []float64 {
		return floats.ScaleTo(make([]float64, len(column)), 1/divisor, column)
	}
	for _, b := range s.blocks {
		d.money += size(b.target) / float64(len(s.blocks))
	}
	for i, b := range s.blocks {
		if size(b.target) == 0 {
			continue
		}
		scaled := block{target: over(b.target, d.money)}
		for j, column := range b.columns {
			if mean := size(column); mean > 0 {
				scaled.columns = append(scaled.columns, over(column, mean))
				d.units = append(d.units, Holding{s.dates[i].candidates[j], d.money / mean})
				cost := holdingCost
				if j >= s.dates[i].firstOnGrid {
					cost += gridCost / mean
				}
				d.costs = append(d.costs, cost)
			}
		}
		d.blocks = append(d.blocks, scaled)
	}
	return d
}

func (d design) portfolio(weights []float64) (holdings []Holding) {
	for j, unit := range d.units {
		if math.Abs(weights[j]) > negligibleWeight {
			holdings = append(holdings, Holding{unit.Instrument, unit.Notional * weights[j]})
		}
	}
	return holdings
}

// FitLasso minimises each date's squared differences, with the lasso penalty that has the least AIC.
func (s *Sample) FitLasso(ctx context.Context) ([]Holding, error) {
	d := s.design()
	byDate := make([][]float64, len(d.blocks))
	if err := parallel.Each(ctx, s.workers, len(d.blocks), func(i int) { byDate[i] = lasso(d.blocks[i]) }); err != nil {
		return nil, err
	}
	var weights []float64
	for _, some := range byDate {
		weights = append(weights, some...)
	}
	return d.portfolio(weights), nil
}

// FitL1 minimises the absolute differences within some limits. That alone would match
// medians and so miss the liability, which is a mean; hence it also matches the mean at the close.
func (s *Sample) FitL1(ctx context.Context, limits Limits) ([]Holding, error) {
	d := s.design()
	if len(d.blocks) == 0 {
		return nil, nil
	}
	rows := float64(len(d.blocks[0].target))
	p := &program{blocks: d.blocks, holdingCosts: floats.ScaleTo(d.costs, rows, d.costs), tieCost: breachCost * rows / 2}
	atClose := s.meanRow(d, 0)
	p.ties = append(p.ties, atClose)
	for market := 1; market < len(FittedMarkets) && limits.Sensitivity > 0; market++ {
		// The distances to the two ends of an interval add up to a constant within it, and to more outside.
		row, width := s.meanRow(d, market), limits.Sensitivity*s.scale()/d.money
		floats.Sub(row.coefficients, atClose.coefficients)
		movement := row.target - atClose.target
		p.ties = append(p.ties, tie{row.coefficients, movement - width}, tie{row.coefficients, movement + width})
	}
	for kind := Kind(0); kind < kinds && limits.Notional > 0; kind++ {
		shares := make([]float64, len(d.units))
		for j, unit := range d.units {
			if unit.Kind == kind {
				shares[j] = unit.Notional / (limits.Notional * s.scale())
			}
		}
		p.budgets = append(p.budgets, shares)
	}
	weights, err := p.solve(ctx, s.workers)
	if err != nil {
		return nil, err
	}
	return d.portfolio(weights), nil
}

// meanRow returns the values in one market of all columns and of the book.
func (s *Sample) meanRow(d design, market int) (row tie) {
	for _, b := range d.blocks {
		row.target += s.mean(b.target, market)
		for _, column := range b.columns {
			row.coefficients = append(row.coefficients, s.mean(column, market))
		}
	}
	return row
}
