package valuation

import (
	"context"

	"github.com/intraval/intraval/valuation/internal/measure"
)

// GridPoint is the book after one index has moved, with all else as it is.
type GridPoint struct {
	Move  float64 // a share of the index's level, such as -0.05
	Level float64 // after the move

	Liability, Delta1Pct, HedgeUnits Figure
}

// Grid returns a point for each move of each index, in the book's order. It
// takes about as long as one Revalue for each move.
func (e *Engine) Grid(ctx context.Context, market Market, moves []float64) ([][]GridPoint, error) {
	book := e.simulator.Book
	resolved, err := resolve(book, market)
	c := checker{err}
	for _, move := range moves {
		c.within("a move of the grid", move, -0.99, 10)
	}
	grid := make([][]GridPoint, len(book.Indices))
	if c.err != nil || len(moves) == 0 {
		return grid, c.err
	}
	b := e.current.Load()
	job, places := measure.GridJob(e.simulator, resolved, moves)
	totals, err := b.Levels(ctx, measure.Deltas, job, places, b.model, e.backgroundWorkers())
	if err != nil {
		return nil, err
	}
	for index := range grid {
		for i, move := range moves {
			at, level := 2*(index*len(moves)+i), book.Indices[index].Close*resolved.Moves[index]*(1+move)
			delta := figureAt(totals, at+1)
			grid[index] = append(grid[index], GridPoint{move, level, figureAt(totals, at), delta, hedgeUnits(delta, level)})
		}
	}
	return grid, nil
}
