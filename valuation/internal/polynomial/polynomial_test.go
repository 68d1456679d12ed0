package polynomial

import (
	"math"
	"math/rand/v2"
	"testing"
)

func sample(f func(x []float64) float64, noise float64) (points [][]float64, values []float64) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 4000 {
		x := []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), 0}
		x[3] = x[0]
		points, values = append(points, x), append(values, f(x)+noise*random.NormFloat64())
	}
	return points, values
}

func TestFitFindsAKnownPolynomialWithFewTerms(t *testing.T) {
	f := func(x []float64) float64 {
		return 3 - 2*x[0] + x[1] + 0.5*x[0]*x[0] + 0.3*x[0]*x[1] - 0.1*x[0]*x[0]*x[0]
	}
	for noise, tolerance := range map[float64]float64{0: 1e-9, 0.1: 0.05} {
		p, x := Fit(sample(f, noise)), []float64{-2, 1, 0.5, -2}
		if got := p.At(x); !(math.Abs(got-f(x)) <= tolerance) || len(p.Terms) > 14 {
			t.Errorf("noise %g: got %g, want %g, from %d terms", noise, got, f(x), len(p.Terms))
		}
	}
}

func TestFitOfZeroIsZero(t *testing.T) {
	if p := Fit(sample(func([]float64) float64 { return 0 }, 0)); p.At([]float64{1, -2, 3, 1}) != 0 {
		t.Errorf("got %+v", p)
	}
}

func TestFitFindsABowlThatHasNoSlope(t *testing.T) {
	p := Fit([][]float64{{-2}, {-1}, {0}, {1}, {2}}, []float64{4, 1, 0, 1, 4})
	if got := p.At([]float64{3}); !(math.Abs(got-9) <= 1e-9) {
		t.Errorf("got %g, want 9", got)
	}
}

func TestASumIsItsPartsAtEveryPoint(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var sum *Polynomial
	point, want := []float64{0.9, -1.1, 0.7, 1.2, -0.8}, 0.0
	for range 20 {
		part, places := &Polynomial{Terms: []Term{{}}, Coefficients: []float64{1}}, random.Perm(5)[:3]
		for i := 1; i < 30; i++ {
			part.Terms, part.Coefficients = append(part.Terms, Term{random.IntN(i), random.IntN(3)}), append(part.Coefficients, random.NormFloat64())
		}
		sum, want = sum.Plus(part, places, 5), want+part.At([]float64{point[places[0]], point[places[1]], point[places[2]]})
		if got := sum.At(point); !(math.Abs(got-want) < 1e-9) {
			t.Fatalf("with %d terms the sum is %v, want %v", len(sum.Terms), got, want)
		}
	}
}
