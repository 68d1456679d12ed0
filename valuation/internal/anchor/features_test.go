package anchor

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/intraval/intraval/valuation/internal/surrogate"
)

func TestExposureFollowsTheNoiseOfEachProduct(t *testing.T) {
	// Deltas are a line in the probes, plus noise. The last product has too few contracts to tell.
	counts, noises := []int{3000, 3000, 20}, []float64{0.01, 0.1, 1}
	random := rand.New(rand.NewPCG(5, 6))
	f := &features{Population: surrogate.Population{Width: firstOwnFeature + 1, Numeric: firstOwnFeature}}
	for product, count := range counts {
		for range count {
			row := make([]float32, f.Width)
			for i := firstProbeFeature; i < firstOwnFeature; i++ {
				row[i] = float32(random.NormFloat64())
			}
			row[deltaFeature], row[f.Numeric] = 2+3*row[firstProbeFeature]+float32(noises[product]*random.NormFloat64()), float32(product)
			f.Valued, f.Exposures, f.Features = append(f.Valued, int32(len(f.Valued))), append(f.Exposures, 1), append(f.Features, row...)
		}
	}
	delta := float64(f.row(0)[deltaFeature])
	f.favourNoisyProducts()

	mean := (noises[0]*noises[0] + noises[1]*noises[1]) / 2
	factor := func(noise float64) float64 { return math.Sqrt((0.1 + noise*noise/mean) / 1.1) }
	for contract, want := range map[int]float64{0: factor(noises[0]), 3000: factor(noises[1]), 6000: 1} {
		if got := f.Exposures[contract]; !(math.Abs(got/want-1) <= 0.02) {
			t.Errorf("contract %d has an exposure of %g, want %g", contract, got, want)
		}
	}
	if got := f.Exposures[0] * float64(f.row(0)[deltaFeature]); !(math.Abs(got/delta-1) <= 1e-6) {
		t.Errorf("a delta of %g became %g in money", delta, got)
	}
}
