package montecarlo

import (
	"context"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/parallel"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Draw returns a row of normals, by step and driver, for each of so many paths of one scrambling.
func (s *Simulator) Draw(paths int, seed uint64) [][]float32 {
	rows, block := make([][]float32, paths), make([]float32, s.sampler.BlockLength())
	for path := range rows {
		if path%kernel.Lanes == 0 {
			s.sampler.Fill(block, seed, path/kernel.Lanes)
		}
		rows[path] = make([]float32, len(block)/kernel.Lanes)
		for i := range rows[path] {
			rows[path][i] = block[i*kernel.Lanes+path%kernel.Lanes]
		}
	}
	return rows
}

// Selection is some contracts, each with the size that it stands for.
type Selection struct {
	Contracts []int32
	Sizes     []float64
}

// Select returns the whole book if it has at most so many contracts, and otherwise so many in proportion to size.
func (s *Simulator) Select(count int, seed uint64) Selection {
	l := s.lineUp()
	if len(l.order) > count {
		return l.sample(count, rand.New(rand.NewPCG(seed, 0x5e1)).Float64())
	}
	whole := Selection{Contracts: l.order}
	for _, c := range l.order {
		whole.Sizes = append(whole.Sizes, s.Sizes[c])
	}
	return whole
}

// lineUp is the valued contracts in an order where neighbours are alike, with their sizes so far.
type lineUp struct {
	order      []int32
	cumulative []float64
}

func (s *Simulator) lineUp() lineUp {
	l, total := lineUp{order: slices.Clone(s.Valued)}, 0.0
	slices.SortFunc(l.order, s.byPattern)
	for _, c := range l.order {
		total += s.Sizes[c]
		l.cumulative = append(l.cumulative, total)
	}
	return l
}

// sample takes contracts at equal spaces of size, the first at some share of a space.
func (l lineUp) sample(count int, offset float64) (s Selection) {
	space := l.cumulative[len(l.order)-1] / float64(count)
	for k := range count {
		s.Contracts = append(s.Contracts, l.order[min(sort.SearchFloat64s(l.cumulative, (float64(k)+offset)*space), len(l.order)-1)])
		s.Sizes = append(s.Sizes, space)
	}
	return s
}

// CashFlows returns, for each path and each step of the grid, some contracts' benefits less fees, in money and
// discounted along the path. A path is a row of normals, as from Draw. Economy.Walk gives its market.
func (s *Simulator) CashFlows(ctx context.Context, market scenario.Market, of Selection, paths [][]float32, workers int) ([][]float64, error) {
	const pathsPerTask = 16 * kernel.Lanes
	steps, flows := s.Grid.Steps(), make([][]float64, len(paths))
	c := &Case{Economy: scenario.NewEconomy(s.Book, s.Grid, market, nil), Variants: []Variant{{Moves: market.Moves}}}
	trace := func(ctx watch, task int) {
		first, end := task*pathsPerTask, min((task+1)*pathsPerTask, len(paths))
		for path := first; path < end; path++ {
			flows[path] = make([]float64, steps)
		}
		w, normals := &worker{Simulator: s, watch: ctx, dynamic: true}, inBlocks(paths[first:end])
		w.dynamics.Flows = make([]float32, steps*kernel.Lanes)
		w.moveFunds(c.Variants)
		for at := 0; at < len(of.Contracts) && ctx.Err() == nil; at += chunkContracts {
			chunk := of.Contracts[at:min(at+chunkContracts, len(of.Contracts))]
			w.plans = w.planAll(s.Planner, chunk, w.plans)
			for start := first; start < end; start += kernel.Lanes {
				w.traceBlock(flows[start:min(start+kernel.Lanes, end)], c, chunk, of.Sizes[at:], normals[(start-first)/kernel.Lanes*s.sampler.BlockLength():])
			}
		}
	}
	return flows, watched(ctx, func(ctx watch) error {
		return parallel.Each(ctx, workers, (len(paths)+pathsPerTask-1)/pathsPerTask, func(task int) { trace(ctx, task) })
	})
}

// traceBlock adds the flows of the worker's plans on the first block of normals.
func (w *worker) traceBlock(flows [][]float64, c *Case, contracts []int32, sizes []float64, normals []float32) {
	reach, table := reachOf(w.plans), &w.policies.Table
	w.grow(c.Economy, normals[:w.sampler.BlockLength()], reach)
	clear(w.dynamics.Flows)
	for step := range reach.policies {
		clear(table.Row(0, table.Flows(), step+1))
	}
	for i := range w.plans {
		var faults [1]sum // a traced run adds nothing else to its sums
		w.dynamics.FlowWeight, w.policies.today.FlowWeight = float32(sizes[i]), sizes[i]/model.UnitSize(&w.Book.Contracts[contracts[i]])
		w.project(faults[:], &w.plans[i], c, reach.classic)
		w.requireFinite(contracts[i], faults[:])
	}
	for lane, path := range flows {
		for step := range path {
			if path[step] += float64(w.dynamics.Flows[step*kernel.Lanes+lane]); step < reach.policies {
				path[step] += float64(table.Row(0, table.Flows(), step+1)[lane])
			}
		}
	}
}
