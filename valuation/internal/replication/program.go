package replication

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/challenger"
)

// program is the linear program that chooses weights w to minimise
//
//	Σ |target − columns·w| over the blocks' rows + tieCost Σ |target − coefficients·w| + holdingCosts·|w|
//
// subject to budget·|w| ≤ 1 for each budget. Each block has weights of its own,
// no weight is in two budgets, and there is at least one tie.
type program struct {
	blocks       []block
	ties         []tie
	budgets      [][]float64
	holdingCosts []float64
	tieCost      float64
}

// tie is a row that spans the weights of all blocks.
type tie struct {
	coefficients []float64
	target       float64
}

// variables is the program in standard form, where all are positive: a weight is long − short,
// a row's miss is under − over, and spare is what a budget has left. The ties are the last rows.
type variables struct {
	all, long, short, under, over, spare []float64
}

// interior is the state of Mehrotra's predictor–corrector method.
type interior struct {
	*program
	workers               int
	firstColumn, firstRow []int // by block, and one more
	columns, rows         int

	targets    []float64
	cost, x, z variables // z is the reduced costs
	prices     []float64 // of the rows, then the budgets
}

func (s *interior) newVariables() variables {
	n, m := s.columns, s.rows
	all := make([]float64, 2*n+2*m+len(s.budgets))
	return variables{all, all[:n], all[n : 2*n], all[2*n:][:m], all[2*n+m:][:m], all[2*n+2*m:]}
}

// start returns a point that meets the constraints, with weights of zero.
func (p *program) start(workers int) *interior {
	s := &interior{program: p, workers: workers, firstColumn: []int{0}, firstRow: []int{0}}
	for _, b := range p.blocks {
		s.columns, s.targets = s.columns+len(b.columns), append(s.targets, b.target...)
		s.firstColumn, s.firstRow = append(s.firstColumn, s.columns), append(s.firstRow, len(s.targets))
	}
	rowCosts := slices.Concat(slices.Repeat([]float64{1}, len(s.targets)), slices.Repeat([]float64{p.tieCost}, len(p.ties)))
	for _, t := range p.ties {
		s.targets = append(s.targets, t.target)
	}
	s.rows = len(s.targets)
	s.cost, s.x, s.z, s.prices = s.newVariables(), s.newVariables(), s.newVariables(), make([]float64, s.rows+len(p.budgets))
	for i, target := range s.targets {
		s.cost.under[i], s.cost.over[i], s.z.under[i], s.z.over[i] = rowCosts[i], rowCosts[i], rowCosts[i], rowCosts[i]
		s.x.under[i], s.x.over[i] = max(target, 0)+1, max(-target, 0)+1
	}
	for j := range s.columns {
		position := 1.0
		for _, budget := range p.budgets {
			position = min(position, 1/(4*budget[j]*float64(s.columns)))
		}
		s.cost.long[j], s.cost.short[j], s.x.long[j], s.x.short[j] = p.holdingCosts[j], p.holdingCosts[j], position, position
		s.z.long[j], s.z.short[j] = p.holdingCosts[j]+1/position, p.holdingCosts[j]+1/position
	}
	for k, budget := range p.budgets {
		s.x.spare[k], s.z.spare[k] = 1-2*floats.Dot(budget, s.x.long), 1
	}
	return s
}

// solve returns the best weights.
func (p *program) solve(ctx context.Context, workers int) ([]float64, error) {
	// The gap bounds how far the objective is from its least. It is a share of that of holding nothing.
	const maxIterations, closedGap, usableGap, toBoundary = 200, 1e-9, 1e-5, 0.995
	s := p.start(workers)
	n := newNewton(s)
	whole, gap := floats.Norm(s.targets, 1), math.Inf(1)
	x, z, dx, dz, aims := s.x.all, s.z.all, n.dx.all, n.dz.all, make([]float64, len(s.x.all))
	for range maxIterations {
		products := floats.Dot(x, z)
		if gap = products / whole; gap < closedGap || !n.prepare(ctx) {
			break
		}
		clear(aims)
		n.direct(aims)
		primal, dual, after := min(reach(x, dx), 1), min(reach(z, dz), 1), 0.0
		for i := range x {
			after += (x[i] + primal*dx[i]) * (z[i] + dual*dz[i])
		}
		centre := after / products * after / float64(len(x))
		for i := range aims {
			aims[i] = centre - primal*dual*dx[i]*dz[i]
		}
		n.direct(aims)
		if math.IsNaN(floats.Sum(dx) + floats.Sum(dz)) {
			break
		}
		primal, dual = min(toBoundary*reach(x, dx), 1), min(toBoundary*reach(z, dz), 1)
		floats.AddScaled(x, primal, dx)
		floats.AddScaled(z, dual, dz)
		floats.AddScaled(s.prices, dual, n.dPrices)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if gap < usableGap {
		return floats.SubTo(make([]float64, s.columns), s.x.long, s.x.short), nil
	}
	return nil, fmt.Errorf("the L1 fit %w: its duality gap is still %.1g", challenger.ErrNotConverged, gap)
}

// reach returns how far positive values can go in a direction.
func reach(values, direction []float64) float64 {
	far := math.MaxFloat32
	for i, d := range direction {
		if values[i]+far*d < 0 {
			far = -values[i] / d
		}
	}
	return far
}

// addFitted adds to the blocks' rows of dst a multiple of what some weights give there.
func (s *interior) addFitted(dst []float64, multiple float64, weights []float64) {
	for i, b := range s.blocks {
		for j, column := range b.columns {
			floats.AddScaled(dst[s.firstRow[i]:s.firstRow[i+1]], multiple*weights[s.firstColumn[i]+j], column)
		}
	}
}

// products returns each column's product with its block's part of some rows.
func (s *interior) products(rows []float64) (byColumn []float64) {
	for i, b := range s.blocks {
		for _, column := range b.columns {
			byColumn = append(byColumn, floats.Dot(column, rows[s.firstRow[i]:s.firstRow[i+1]]))
		}
	}
	return byColumn
}
