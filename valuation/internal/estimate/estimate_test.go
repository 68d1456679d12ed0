package estimate

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat"
)

func TestErrorsAreThoseOfTheReplicates(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var first, second [][]float64
	var firsts, seconds, differences []float64
	for range 50 {
		shared := random.NormFloat64()
		a, b := 3+shared+0.1*random.NormFloat64(), 5+shared
		first, second = append(first, []float64{a}), append(second, []float64{b})
		firsts, seconds, differences = append(firsts, a), append(seconds, b), append(differences, b-a)
	}
	errorOf := func(x []float64) float64 { return stat.StdErr(stat.StdDev(x, nil), float64(len(x))) }
	difference := func(x []float64) []float64 { return []float64{x[1] - x[0]} }
	for name, c := range map[string]struct {
		got             Estimate
		value, stdError float64
	}{
		"a mean":   {Mean(first), stat.Mean(firsts, nil), errorOf(firsts)},
		"a sum":    {Mean(first).Plus(Mean(second)), stat.Mean(firsts, nil) + stat.Mean(seconds, nil), math.Hypot(errorOf(firsts), errorOf(seconds))},
		"joined":   {Join(Mean(first), Mean(second)).Map(difference), stat.Mean(differences, nil), math.Hypot(errorOf(firsts), errorOf(seconds))},
		"in pairs": {Pair(Mean(first), Mean(second)).Map(difference), stat.Mean(differences, nil), errorOf(differences)},
	} {
		if value, stdError := c.got.At(0); !scalar.EqualWithinAbs(value, c.value, 1e-12) || !scalar.EqualWithinAbs(stdError, c.stdError, 1e-12) {
			t.Errorf("%s: got %g ± %g, want %g ± %g", name, value, stdError, c.value, c.stdError)
		}
	}
}

func TestCompactingKeepsEveryErrorAndTheWorstSumBoundsIt(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	row := func(scale float64) []float64 {
		return []float64{scale * random.NormFloat64(), scale * random.NormFloat64(), scale * random.NormFloat64()}
	}
	for trial := range 100 {
		var parts [2]Estimate
		for i := range parts {
			parts[i].Values = row(1)
			for range trial % 9 {
				parts[i].Deviations = append(parts[i].Deviations, row(float64(1+9*i)))
			}
		}
		weights := row(1)
		errorOf := func(e Estimate) float64 {
			_, stdError := e.Map(func(values []float64) []float64 { return []float64{floats.Dot(weights, values)} }).At(0)
			return stdError
		}
		if compact := parts[0].Compact(); len(compact.Deviations) > 3 || !(math.Abs(errorOf(compact)-errorOf(parts[0])) < 1e-9) {
			t.Errorf("%v was compacted to %v", parts[0], compact)
		}
		if got, least := errorOf(SumAtWorst(parts[:])), errorOf(parts[0])+errorOf(parts[1]); !(got >= least-1e-9) {
			t.Errorf("the sum's error is %v, below the parts' %v", got, least)
		}
	}
}
