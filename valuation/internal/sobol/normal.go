package sobol

import (
	"sync"

	"gonum.org/v1/gonum/mathext"
)

const (
	cellBits  = 13
	cells     = 1 << cellBits
	tailCells = cells / 128
)

// quantileTable inverts the normal distribution by interpolation, to 1e-5 and
// several times faster than the formula, which is kept for the tails.
type quantileTable [cells]float32

var quantiles = sync.OnceValue(func() *quantileTable {
	var table quantileTable
	for cell := 1; cell < cells; cell++ {
		table[cell] = float32(mathext.NormalQuantile(float64(cell) / cells))
	}
	return &table
})

func (t *quantileTable) normal(fraction uint32) float32 {
	cell := fraction >> (32 - cellBits)
	if cell < tailCells || cell >= cells-tailCells {
		return float32(mathext.NormalQuantile(toUnit(fraction)))
	}
	within := float32(fraction<<cellBits) / (1 << 32)
	return t[cell] + within*(t[cell+1]-t[cell])
}
