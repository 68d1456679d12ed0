package scenariofile

import (
	"math"

	"github.com/intraval/intraval/internal/base/table"
)

const (
	netAdvice    = "add 1 to net returns, so that a fall of 2% is 0.98"
	levelsAdvice = "divide each level by the one before, so that a rise of 2% is 1.02"
)

// readPath reads the current row, and marks it if it is no path of gross returns.
func readPath(rows *table.Reader) []float64 {
	// One month may be as wild as a stress needs; most months of a path may not.
	const lowReturn, highReturn = 0.25, 4

	if rows.Number(0) != 1 {
		rows.Fail(0, "a path starts with 1, not %s: give monthly gross returns after it, and no path numbers, month numbers or index levels",
			table.Quote(rows.Text(0)))
	}
	path := make([]float64, len(rows.Header)-1)
	var low, high, lowColumn, highColumn int
	for month := range path {
		column := month + 1
		switch path[month] = rows.Number(column); {
		case rows.Fault() != nil:
			return nil
		case path[month] <= 0:
			rows.Fail(column, "a gross return is above zero, not %s: %s", table.Quote(rows.Text(column)), netAdvice)
		case path[month] < lowReturn:
			low, lowColumn = low+1, column
		case path[month] > highReturn:
			high, highColumn = high+1, column
		}
	}
	switch {
	case 2*low > len(path):
		rows.Fail(lowColumn, "%s and most of its row look like net returns: %s", table.Quote(rows.Text(lowColumn)), netAdvice)
	case 2*high > len(path):
		rows.Fail(highColumn, "%s and most of its row look like index levels: %s", table.Quote(rows.Text(highColumn)), levelsAdvice)
	}
	return path
}

// looksLikeLevels recognises levels that start at 1. They are persistent, they
// fan out, and they go far. The returns of cash do only the first two, and those
// of a steady stress only the first and the last.
func looksLikeLevels(paths [][]float64) bool {
	const farLogReturn = 0.02
	var squares, squaredChanges, firstSquares, lastSquares float64
	for _, path := range paths {
		previous := 0.0
		for _, value := range path {
			current := math.Log(value)
			squares += current * current
			squaredChanges += (current - previous) * (current - previous)
			previous = current
		}
		first := math.Log(path[0])
		firstSquares += first * first
		lastSquares += previous * previous
	}
	persistent := squaredChanges < squares/4
	fansOut := lastSquares > 6*firstSquares
	goesFar := lastSquares > farLogReturn*farLogReturn*float64(len(paths))
	return persistent && fansOut && goesFar
}
