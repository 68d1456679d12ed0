package hedge

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// leastDifference is how far instruments' risks must differ, as shares of their size, before they are set against each other.
const leastDifference = 0.06

// Targets returns the holdings that leave least of some risks, in the sense of least squares, and their standard
// errors. unitRisks has a row for each instrument, which it overwrites. None counts as smaller than its floor.
//
// With each row scaled to one, a direction of singular value σ is taken at σ⁴ / (σ⁴ + leastDifference⁴)
// of its exact holding. That is all of a plain difference, and smoothly nothing of a slight one.
func Targets(unitRisks *mat.Dense, floors, risks, stdErrors []float64) (units, unitErrors []float64) {
	count, width := unitRisks.Dims()
	sizes := make([]float64, count)
	for i := range sizes {
		sizes[i] = max(floats.Norm(unitRisks.RawRowView(i), 2), floors[i])
		floats.Scale(1/sizes[i], unitRisks.RawRowView(i))
	}
	var gram, squared mat.SymDense
	gram.SymOuterK(1, unitRisks.T())
	squared.SymOuterK(1, &gram)
	for i := range width {
		squared.SetSym(i, i, squared.At(i, i)+math.Pow(leastDifference, 4))
	}
	var cholesky mat.Cholesky
	var filter, response mat.Dense
	if !cholesky.Factorize(&squared) || cholesky.SolveTo(&filter, &gram) != nil {
		unknown := slices.Repeat([]float64{math.NaN()}, count) // only risks that are not finite come here
		return unknown, unknown
	}
	response.Mul(unitRisks, &filter)
	for i, size := range sizes {
		row := response.RawRowView(i)
		units = append(units, floats.Dot(row, risks)/size)
		floats.Mul(row, stdErrors)
		unitErrors = append(unitErrors, floats.Norm(row, 2)/size)
	}
	return units, unitErrors
}
