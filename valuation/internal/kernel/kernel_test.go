package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mathext"
)

// guarded returns random values with NaN on both sides, and a check that those are intact.
func guarded(t *testing.T, random *rand.Rand, length int, low, high float32) []float32 {
	t.Helper()
	const guard = 17
	all := slices.Repeat([]float32{float32(math.NaN())}, length+2*guard)
	values := all[guard : guard+length : guard+length]
	for i := range values {
		values[i] = low + (high-low)*random.Float32()
	}
	t.Cleanup(func() {
		for _, x := range slices.Concat(all[:guard], all[guard+length:]) {
			if !math.IsNaN(float64(x)) {
				t.Error("a kernel wrote outside its slice")
			}
		}
	})
	return values
}

// agree runs a kernel on each set with the same random input, and compares it with its pure-Go twin.
func agree(t *testing.T, run func(t *testing.T, set *Set, random *rand.Rand) []float32) {
	if len(Available()) == 1 {
		t.Skip("this processor runs only the pure-Go kernels")
	}
	for _, set := range vectorSets() {
		t.Run(set.Name, func(t *testing.T) {
			for seed := range uint64(200) {
				want := run(t, pureGo, rand.New(rand.NewPCG(seed, 1)))
				for i, got := range run(t, set, rand.New(rand.NewPCG(seed, 1))) {
					if near := math.Abs(float64(got-want[i])) <= 2e-5*(1+math.Abs(float64(want[i]))); !near {
						t.Fatalf("seed %d, value %d: got %g, want %g", seed, i, got, want[i])
					}
				}
			}
		})
	}
}

func randomWeights(random *rand.Rand, rows int) []Weight {
	var weights []Weight
	for row := range rows {
		if random.IntN(2) == 0 || row == rows-1 && weights == nil {
			weights = append(weights, Weight{uint32(row), 0.05 + random.Float32()/float32(rows)})
		}
	}
	return weights
}

func TestKernelProject(t *testing.T) {
	agree(t, func(t *testing.T, set *Set, random *rand.Rand) []float32 {
		funds, steps, blocks := 1+random.IntN(4), 1+random.IntN(20), 1+random.IntN(3)
		p := Projection{
			Terms:    Terms{random.Float32(), 0.1 + random.Float32(), random.Float32(), 1.03, 0.1, 0.9},
			Holdings: randomWeights(random, funds), Discount: guarded(t, random, steps, 0.5, 1),
			Growth: guarded(t, random, blocks*steps*funds*Lanes, 0.3, 2),
			Blocks: blocks, BlockLength: steps * funds * Lanes, StepLength: funds * Lanes,
		}
		for index := random.IntN(2); index < steps; index += 1 + random.IntN(2) {
			ops := Ops(random.Uint32()&random.Uint32()) % (2 * SetLapses)
			p.Steps = append(p.Steps, Step{uint32(index), ops, 0.5 + random.Float32()/2, random.Float32(), random.Float32(), random.Float32(), random.Float32() / 8})
		}
		set.Project(&p)
		blended := guarded(t, random, (2*blocks*steps-1)*Lanes, 0, 0)
		if len(p.Steps) > 0 {
			set.Blend(blended, 2*Lanes, &p)
		}
		plain := []float32{float32(p.Benefits), float32(p.Fees)}

		d := Dynamics{
			Rates: guarded(t, random, blocks*steps*RateRows*Lanes, 0.1, 1.5), FactorScale: 0.8, RatioCurve: [...]float32{-0.3, 0.1, 0.05, -0.02, 0.01, 0.02, -0.01, 0.01},
			Lapses: Lapses{-0.05, -0.2, 0.1, -0.15 * float32(random.IntN(2)), -0.01, random.Float32(), random.Float32(), random.Float32()},
		}
		if random.IntN(2) == 0 {
			d.Flows, d.FlowWeight = guarded(t, random, blocks*steps*Lanes, 0, 1), 0.7
		}
		set.ProjectDynamic(&p, &d)
		return slices.Concat(plain, blended, d.Flows, []float32{float32(p.Benefits), float32(p.Fees)})
	})
}

func TestKernelReturns(t *testing.T) {
	agree(t, func(t *testing.T, set *Set, random *rand.Rand) []float32 {
		moments := make([]Moments, 1+random.IntN(4))
		for i := range moments {
			moments[i] = Moments{random.Float32() - 0.5, float32(math.Exp(8*random.Float64() - 5))}
		}
		dst := guarded(t, random, len(moments)*Lanes, 0, 0)
		set.Returns(dst, guarded(t, random, len(dst), -6, 6), moments)
		return dst
	})
}

func TestKernelCompound(t *testing.T) {
	agree(t, func(t *testing.T, set *Set, random *rand.Rand) []float32 {
		rows, dst := 1+random.IntN(5), guarded(t, random, Lanes, 0, 0)
		previous := guarded(t, random, Lanes, 0, 3)
		previous[1] = math.MaxFloat32
		set.Compound(dst, previous, guarded(t, random, rows*Lanes, 0.5, 2), randomWeights(random, rows))
		compounded := slices.Clone(dst)
		set.Combine(dst, guarded(t, random, rows*Lanes, -2, 2), randomWeights(random, rows))
		return append(compounded, dst...)
	})
}

func TestKernelNormalsInvertTheDistribution(t *testing.T) {
	for _, set := range Available() {
		random := rand.New(rand.NewPCG(1, 2))
		for range 5000 {
			var points [Lanes]uint32
			var got [Lanes]float32
			for i := range points {
				points[i] = random.Uint32()
			}
			shared, key := random.Uint32(), random.Uint64()
			// This gives the smallest fraction of all.
			if random.IntN(100) == 0 {
				points[0], key = shared, key>>32<<32
			}
			set.Normals(&got, &points, shared, key)
			for i, point := range points {
				fraction := (float64(Scramble(point^shared, key)) + 0.5) / (1 << 32)
				if want := mathext.NormalQuantile(fraction); !scalar.EqualWithinAbs(float64(got[i]), want, 1e-5) {
					t.Fatalf("%s: the quantile of %g is %g, want %g", set.Name, fraction, got[i], want)
				}
			}
		}
	}
}

func TestKernelNetwork(t *testing.T) {
	agree(t, func(t *testing.T, set *Set, random *rand.Rand) []float32 {
		width, features := Lanes*(1+random.IntN(3)), 1+random.IntN(6)
		in := &Input{guarded(t, random, features, 0, 3), random.IntN(features + 1), guarded(t, random, features*width, 0, 3)}
		for _, categories := range [][]float32{in.Features[in.Numeric:], in.Centres[in.Numeric*width:]} {
			for i := range categories {
				categories[i] = float32(int(categories[i]))
			}
		}
		outputs, gradient := guarded(t, random, width, 0, 0), guarded(t, random, in.WeightRows()*width, -1, 1)
		set.Scores(outputs, in, guarded(t, random, len(gradient), -5, 1))
		scores := slices.Clone(outputs)
		set.Softmax(outputs)
		set.Backward(gradient, in, outputs, guarded(t, random, width, -1, 1), 0.3)
		return slices.Concat(scores, outputs, gradient)
	})
}

func TestKernelVectors(t *testing.T) {
	agree(t, func(t *testing.T, set *Set, random *rand.Rand) []float32 {
		length := Lanes * (1 + random.IntN(5))
		x, y := guarded(t, random, length, -1, 1), guarded(t, random, length, -1, 1)
		dot := set.Dot(x, y)
		set.Axpby(y, 0.7, x, -1.3)
		return append(slices.Clone(y), dot)
	})
}

func TestKernelRefusesATableThatIsTooShort(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("no panic")
		}
	}()
	Available()[0].Project(&Projection{
		Steps: []Step{{Index: 1}}, Holdings: []Weight{{Value: 1}}, Discount: make([]float32, 2),
		Growth: make([]float32, Lanes), Blocks: 1, BlockLength: Lanes, StepLength: Lanes,
	})
}

func TestKernelSelection(t *testing.T) {
	for _, set := range Available() {
		if got, err := Select(set.Name); got != set {
			t.Errorf("Select(%q) = %v, %v", set.Name, got, err)
		}
	}
	if _, err := Select("sse"); fmt.Sprint(err) != `unknown kernel "sse": choose auto, avx512, avx2, neon or go` {
		t.Errorf("Select(sse) gave the error %v", err)
	}
}
