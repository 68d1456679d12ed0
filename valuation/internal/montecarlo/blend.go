package montecarlo

import (
	"github.com/intraval/intraval/valuation/internal/contract"
	"github.com/intraval/intraval/valuation/internal/kernel"
)

// blend spares the passes of a contract in many funds from each adding its funds up.
// It points the projection at a table whose first row is the first pass's account. A
// further row for each index is the account's change per unit of that index's move.
func (w *worker) blend(p *kernel.Projection, plan *contract.Plan, passes []pass) {
	const fewFunds = 2
	if len(plan.Holdings) <= fewFunds || len(passes) < 2 {
		return
	}
	first, rows := &passes[0], 1
	if first.Rates == nil {
		if len(passes) <= 3 {
			return
		}
		rows += len(w.Book.Indices)
	}
	stepLength, steps := rows*kernel.Lanes, p.BlockLength/p.StepLength
	w.blended = resize(w.blended, p.Blocks*steps*stepLength)
	p.Holdings = first.holdings
	w.Kernels.Blend(w.blended, stepLength, p)
	for i := range passes {
		passes[i].holdings = append(passes[i].holdings[:0], kernel.Weight{Value: 1})
	}
	for index := range rows - 1 {
		if p.Holdings = w.holdingsIn(index, plan); len(p.Holdings) == 0 {
			continue
		}
		w.Kernels.Blend(w.blended[(1+index)*kernel.Lanes:], stepLength, p)
		for i := range passes {
			if change := passes[i].Moves[index] - first.Moves[index]; change != 0 {
				passes[i].holdings = append(passes[i].holdings, kernel.Weight{Row: uint32(1 + index), Value: float32(change)})
			}
		}
	}
	p.Growth, p.StepLength, p.BlockLength = w.blended, stepLength, steps*stepLength
}

// holdingsIn returns the part of each holding that follows an index.
func (w *worker) holdingsIn(index int, plan *contract.Plan) []kernel.Weight {
	w.blendHoldings = w.blendHoldings[:0]
	for _, holding := range plan.Holdings {
		if share := w.Book.Funds[holding.Row].Mix[index]; share != 0 {
			w.blendHoldings = append(w.blendHoldings, kernel.Weight{Row: holding.Row, Value: holding.Value * float32(share)})
		}
	}
	return w.blendHoldings
}
