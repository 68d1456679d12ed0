package scenario

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/model"
)

// IndexCorrelation returns the correlation matrix of a book's indices.
func IndexCorrelation(book *model.Book) *mat.SymDense {
	correlation := mat.NewSymDense(len(book.Indices), nil)
	for i := range book.Indices {
		correlation.SetSym(i, i, 1)
		for j := range i {
			correlation.SetSym(i, j, book.Correlation[i][j])
		}
	}
	return correlation
}

// Components splits correlated standard normals into independent ones:
// variable i is the sum over k of loadings[i][k] times component k. The first
// components explain the most of the variables times their scales, and sizes
// says how much. ok is false unless correlation is positive semi-definite.
func Components(correlation *mat.SymDense, scales []float64) (loadings [][]float64, sizes []float64, ok bool) {
	n := len(scales)
	covariance := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			covariance.SetSym(i, j, scales[i]*scales[j]*correlation.At(i, j))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(covariance, true) {
		return nil, nil, false
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	variances := eigen.Values(nil) // rising
	loadings = make([][]float64, n)
	for k := n - 1; k >= 0; k-- {
		size := math.Sqrt(max(variances[k], 0))
		sizes = append(sizes, size)
		for i := range n {
			loadings[i] = append(loadings[i], vectors.At(i, k)*size/scales[i])
		}
	}
	return loadings, sizes, variances[0] >= -1e-8*variances[n-1]
}
