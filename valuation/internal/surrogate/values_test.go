package surrogate

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

// TestLearntValuesSeeThroughNoise gives the network a known curve, which no line fits, under noise as large as the curve.
func TestLearntValuesSeeThroughNoise(t *testing.T) {
	const contracts, noise = 5000, 0.7
	random, kernels := rand.New(rand.NewPCG(1, 2)), kernel.Available()[0]
	p := &Population{Segments: make([]int32, contracts), SegmentCount: 1, Width: 2, Numeric: 2}
	for c := range int32(contracts) {
		p.Valued, p.Exposures = append(p.Valued, c), append(p.Exposures, 1)
		p.Features = append(p.Features, float32(random.NormFloat64()), float32(random.NormFloat64()))
	}
	curve := func(c int32) float64 { return math.Cos(2 * float64(p.features(c)[1])) }
	f := NewFrame(kernels, p, Draw(p, ChooseRepresentatives(kernels, p, 0.25, 1), 0.25, 1))
	changes := make([]float32, len(f.Contracts))
	for slot, c := range f.Contracts {
		changes[slot] = float32(curve(c) + noise*random.NormFloat64())
	}
	fit := f.Fit(changes, nil)
	model, err := f.Adopt(t.Context(), f.Network.NewWeights(6), 1)
	if err != nil {
		t.Fatal(err)
	}
	missOfCurve := func(values Values) (meanSquare float64) {
		for i, predicted := range model.predict(values(model, fit), f.holdout)[0] {
			slot := f.holdout.start + i
			miss := float64(changes[slot]-fit.residuals[0][slot]+predicted) - curve(f.Contracts[slot])
			meanSquare += miss * miss / float64(f.holdout.count())
		}
		return meanSquare
	}
	learnt, own, none := missOfCurve(Learnt), missOfCurve(Own), missOfCurve(None)
	if better := learnt < own/2 && own < none; !better {
		t.Errorf("mean square misses: learnt %g, own %g, linear %g", learnt, own, none)
	}

	// The panels must have no say in the values, or their spread would understate the error.
	for slot := f.holdout.start; slot < f.holdout.end; slot++ {
		changes[slot] = float32(math.NaN())
	}
	before, after := model.values(fit)[0], model.values(f.Fit(changes, nil))[0]
	for j := range before {
		if before[j] != after[j] {
			t.Fatalf("the panels moved a value from %g to %g", before[j], after[j])
		}
	}
}
