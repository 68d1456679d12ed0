// Package estimate carries a vector of estimated values together with their
// joint error, so that any function of them gets a standard error too.
package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// Estimate is a vector whose error has the covariance Σ d dᵀ over its Deviations d.
type Estimate struct {
	Values     []float64
	Deviations [][]float64
}

// Mean estimates the common mean of two or more independent replicates.
func Mean(replicates [][]float64) Estimate {
	n := float64(len(replicates))
	e := Estimate{Values: make([]float64, len(replicates[0]))}
	for _, replicate := range replicates {
		floats.AddScaled(e.Values, 1/n, replicate)
	}
	for _, replicate := range replicates {
		deviation := floats.SubTo(make([]float64, len(replicate)), replicate, e.Values)
		floats.Scale(1/math.Sqrt(n*(n-1)), deviation)
		e.Deviations = append(e.Deviations, deviation)
	}
	return e
}

// Plus returns the sum of two independent estimates. The zero Estimate adds nothing.
func (e Estimate) Plus(other Estimate) Estimate {
	if e.Values == nil {
		return other
	}
	return Estimate{
		Values:     floats.AddTo(make([]float64, len(e.Values)), e.Values, other.Values),
		Deviations: slices.Concat(e.Deviations, other.Deviations),
	}
}

// SumAtWorst adds estimates whose errors may move together. By Cauchy and Schwarz, the error
// of any linear function of it is at least the sum of the parts' own, and it is that if they are alike.
func SumAtWorst(parts []Estimate) (sum Estimate) {
	sizes := make([]float64, len(parts))
	for i, part := range parts {
		sizes[i] = floats.Norm(slices.Concat(part.Deviations...), 2)
	}
	for i, part := range parts {
		if sizes[i] != 0 {
			part = part.WithErrorsScaled(func(int) float64 { return math.Sqrt(floats.Sum(sizes) / sizes[i]) })
		}
		sum = sum.Plus(part)
	}
	return sum
}

// Compact returns the same estimate with no more deviations than values.
func (e Estimate) Compact() Estimate {
	n := len(e.Values)
	if n == 0 || len(e.Deviations) <= n {
		return e
	}
	rows := blas64.General{Rows: len(e.Deviations), Cols: n, Stride: n, Data: slices.Concat(e.Deviations...)}
	lapack64.Geqrf(rows, make([]float64, n), make([]float64, n), n)
	compact := Estimate{Values: e.Values}
	for i := range n {
		deviation := make([]float64, n)
		copy(deviation[i:], rows.Data[i*n+i:(i+1)*n])
		compact.Deviations = append(compact.Deviations, deviation)
	}
	return compact
}

// Join returns the values of independent estimates, one after another.
func Join(parts ...Estimate) (joined Estimate) {
	for _, part := range parts {
		joined.Values = append(joined.Values, part.Values...)
	}
	at := 0
	for _, part := range parts {
		for _, deviation := range part.Deviations {
			wide := make([]float64, len(joined.Values))
			copy(wide[at:], deviation)
			joined.Deviations = append(joined.Deviations, wide)
		}
		at += len(part.Values)
	}
	return joined
}

// Pair is Join for estimates whose deviations come, one for one, from the same replicates,
// so that what their errors share cancels in a difference. Those that an estimate lacks are zero.
func Pair(parts ...Estimate) (paired Estimate) {
	for _, part := range parts {
		paired.Values = append(paired.Values, part.Values...)
	}
	at := 0
	for _, part := range parts {
		for i, deviation := range part.Deviations {
			if i == len(paired.Deviations) {
				paired.Deviations = append(paired.Deviations, make([]float64, len(paired.Values)))
			}
			copy(paired.Deviations[i][at:], deviation)
		}
		at += len(part.Values)
	}
	return paired
}

// Pick returns the values at some places. A negative place gives zero.
func (e Estimate) Pick(places ...int) Estimate {
	return e.rearranged(func(row []float64) []float64 {
		picked := make([]float64, len(places))
		for i, place := range places {
			if place >= 0 {
				picked[i] = row[place]
			}
		}
		return picked
	})
}

// Cut returns the first so many values, and the rest.
func (e Estimate) Cut(count int) (first, rest Estimate) {
	return e.rearranged(func(row []float64) []float64 { return row[:count] }), e.rearranged(func(row []float64) []float64 { return row[count:] })
}

func (e Estimate) rearranged(arrange func(row []float64) []float64) Estimate {
	other := Estimate{Values: arrange(e.Values)}
	for _, deviation := range e.Deviations {
		other.Deviations = append(other.Deviations, arrange(deviation))
	}
	return other
}

// WithErrorsScaled returns the estimate with each value's error multiplied by factor(i).
func (e Estimate) WithErrorsScaled(factor func(i int) float64) Estimate {
	scaled := Estimate{Values: e.Values}
	for _, deviation := range e.Deviations {
		deviation = slices.Clone(deviation)
		for i := range deviation {
			deviation[i] *= factor(i)
		}
		scaled.Deviations = append(scaled.Deviations, deviation)
	}
	return scaled
}

// HasLength reports whether the values and every deviation have that length.
func (e Estimate) HasLength(length int) bool {
	return len(e.Values) == length && !slices.ContainsFunc(e.Deviations, func(d []float64) bool { return len(d) != length })
}

// At returns one value with its standard error.
func (e Estimate) At(i int) (value, stdError float64) {
	variance := 0.0
	for _, deviation := range e.Deviations {
		variance += deviation[i] * deviation[i]
	}
	return e.Values[i], math.Sqrt(variance)
}

// Map returns the estimate of f(values), where f is close to linear within the error.
func (e Estimate) Map(f func(values []float64) []float64) Estimate {
	mapped := Estimate{Values: f(e.Values)}
	moved := make([]float64, len(e.Values))
	for _, deviation := range e.Deviations {
		result := f(floats.AddTo(moved, e.Values, deviation))
		mapped.Deviations = append(mapped.Deviations, floats.SubTo(make([]float64, len(result)), result, mapped.Values))
	}
	return mapped
}
