package replication

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// gram returns the products of a block's columns, with a weight on each row.
func (b block) gram(rowWeights []float64) *mat.SymDense {
	products, weighted := mat.NewSymDense(len(b.columns), nil), make([]float64, len(b.target))
	for i, column := range b.columns {
		floats.MulTo(weighted, rowWeights, column)
		for j := i; j < len(b.columns); j++ {
			products.SetSym(i, j, floats.Dot(weighted, b.columns[j]))
		}
	}
	return products
}

// lasso returns the weights at the knot of the lasso's path that has the least AIC.
func lasso(b block) (best []float64) {
	rows := float64(len(b.target))
	products, moments, norms := b.gram(slices.Repeat([]float64{1}, len(b.target))), []float64{}, []float64{}
	for j, column := range b.columns {
		norms = append(norms, math.Sqrt(products.At(j, j)))
		moments = append(moments, floats.Dot(column, b.target)/norms[j])
	}
	for i := range norms {
		for j := range i + 1 {
			products.SetSym(i, j, products.At(i, j)/(norms[i]*norms[j]))
		}
	}
	total := floats.Dot(b.target, b.target)
	squares := func(weights []float64) float64 {
		w := mat.NewVecDense(len(weights), weights)
		return total - 2*floats.Dot(weights, moments) + mat.Inner(w, products, w)
	}
	held := func(weights []float64) float64 {
		return float64(floats.Count(func(w float64) bool { return w != 0 }, weights))
	}

	// The path ends at least squares, which tells the noise. Below the floor, that is rounding in the simulation.
	const noiseFloor = 1e-8
	knots := lassoPath(products, moments)
	last, least := knots[len(knots)-1], math.Inf(1)
	noise := max(squares(last)/max(rows-held(last), 1), noiseFloor*total/rows)
	for _, weights := range knots {
		if aic := squares(weights)/noise + 2*held(weights); aic < least {
			best, least = weights, aic
		}
	}
	return floats.DivTo(best, best, norms)
}

// lassoPath follows the weights by least-angle regression as the penalty falls to zero, and returns
// them wherever a column enters or leaves. products has a unit diagonal.
func lassoPath(products *mat.SymDense, moments []float64) (knots [][]float64) {
	const collinear = 1e11 // a condition number
	n := len(moments)
	weights, correlations, barred := make([]float64, n), slices.Clone(moments), make([]bool, n)
	knots = append(knots, slices.Clone(weights))
	penalty, left := floats.Norm(moments, math.Inf(1)), -1
	active := []int{slices.IndexFunc(moments, func(m float64) bool { return math.Abs(m) == penalty })}
	for turn := 0; penalty > 0 && len(active) > 0 && turn < 20*n; turn++ {
		var subset mat.SymDense
		var factor mat.Cholesky
		subset.SubsetSym(products, active)
		direction := mat.NewVecDense(len(active), nil)
		for i, j := range active {
			direction.SetVec(i, math.Copysign(1, correlations[j]))
		}
		if !factor.Factorize(&subset) || factor.Cond() > collinear || factor.SolveVecTo(direction, direction) != nil {
			barred[active[len(active)-1]], active = true, active[:len(active)-1]
			continue
		}
		slopes := make([]float64, n)
		for i, j := range active {
			for k := range slopes {
				slopes[k] += products.At(k, j) * direction.AtVec(i)
			}
		}
		fall, changed := penalty, -1
		for j := range n {
			if i := slices.Index(active, j); i >= 0 {
				if toZero := -weights[j] / direction.AtVec(i); toZero > 0 && toZero < fall {
					fall, changed = toZero, j
				}
				continue
			}
			for _, sign := range []float64{1, -1} {
				closing, returning := 1-sign*slopes[j], j == left && sign*correlations[j] > 0
				if toTie := max(penalty-sign*correlations[j], 0) / closing; !barred[j] && !returning && closing > 1e-12 && toTie < fall {
					fall, changed = toTie, j
				}
			}
		}
		for i, j := range active {
			weights[j] += fall * direction.AtVec(i)
		}
		floats.AddScaled(correlations, -fall, slopes)
		penalty, left = penalty-fall, -1
		if i := slices.Index(active, changed); i >= 0 {
			weights[changed], left, active = 0, changed, slices.Delete(active, i, i+1)
			clear(barred)
		} else if changed >= 0 {
			active = append(active, changed)
		}
		knots = append(knots, slices.Clone(weights))
	}
	return knots
}
