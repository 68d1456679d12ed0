package sobol

import (
	"math"
	"math/bits"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

func TestUnscrambledPointsMatchSciPy(t *testing.T) {
	// Point 1000 of scipy.stats.qmc.Sobol(256, scramble=False), which counts in Gray code, times 1024.
	for d, want := range map[int]uint32{0: 225, 1: 99, 2: 531, 5: 929, 13: 393, 40: 935, 100: 787, 255: 255} {
		if got := bits.Reverse32(dimensions()[d].point(1000^500)) >> 22; got != want {
			t.Errorf("dimension %d: got %d, want %d", d, got, want)
		}
	}
}

// uniforms is Normals for points in the open unit cube.
func uniforms(dst []float64, seed uint64, block int) {
	each(len(dst)/kernel.Lanes, seed, block, func(row int, points *[kernel.Lanes]uint32, shared uint32, key uint64) {
		for lane, point := range points {
			dst[row*kernel.Lanes+lane] = (float64(kernel.Scramble(point^shared, key)) + 0.5) / (1 << 32)
		}
	})
}

func points(dimensions, count int, seed uint64) [][]float64 {
	columns, block := make([][]float64, dimensions), make([]float64, dimensions*kernel.Lanes)
	for b := range count / kernel.Lanes {
		uniforms(block, seed, b)
		for d := range columns {
			columns[d] = append(columns[d], block[d*kernel.Lanes:][:kernel.Lanes]...)
		}
	}
	return columns
}

func TestEveryDimensionHasOnePointInEachStratum(t *testing.T) {
	const count = 512
	for d, column := range points(600, count, 7) {
		var seen [count]bool
		for _, u := range column {
			if seen[int(u*count)] {
				t.Fatalf("dimension %d has two points near %g", d, u)
			}
			seen[int(u*count)] = true
		}
	}
}

func TestAPointIsUniformAndItsReusedDimensionsAreUncorrelated(t *testing.T) {
	const seeds = 2000
	var first, reused []float64
	for seed := range uint64(seeds) {
		columns := points(len(dimensions())+1, kernel.Lanes, seed)
		first, reused = append(first, columns[0][0]), append(reused, stat.Correlation(columns[0], columns[len(columns)-1], nil))
	}
	if mean, variance := stat.MeanVariance(first, nil); !(math.Abs(mean-0.5) <= 0.026) || !(math.Abs(variance-1.0/12) <= 0.007) {
		t.Errorf("the first point has mean %g and variance %g", mean, variance)
	}
	if mean, spread := stat.MeanStdDev(reused, nil); !(math.Abs(mean) <= 4*spread/math.Sqrt(seeds)) {
		t.Errorf("mean correlation %g", mean)
	}
}
