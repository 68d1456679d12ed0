package network

import (
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// The papers' settings for finding the trend in a noisy error curve.
const (
	smoothingWindow = 10
	trendDegree     = 6
	eventWindow     = 4
)

// levelledFall is the relative fall over the event window below which training has levelled off.
const levelledFall = 0.002

// trend smooths records with a moving average and fits a polynomial to them.
// It returns nil while there are too few to tell.
func trend(records []float64) []float64 {
	count := len(records) - smoothingWindow + 1
	if count < 2*trendDegree {
		return nil
	}
	smoothed, powers := mat.NewVecDense(count, nil), mat.NewDense(count, trendDegree+1, nil)
	for i := range count {
		smoothed.SetVec(i, stat.Mean(records[i:i+smoothingWindow], nil))
		x, power := 2*float64(i)/float64(count-1)-1, 1.0
		for degree := range trendDegree + 1 {
			powers.Set(i, degree, power)
			power *= x
		}
	}
	var coefficients, fitted mat.VecDense
	if err := coefficients.SolveVec(powers, smoothed); err != nil {
		return nil
	}
	fitted.MulVec(powers, &coefficients)
	return fitted.RawVector().Data
}

// hasTurnedUp reports whether the error has risen throughout the event window.
func hasTurnedUp(trend []float64) bool {
	return trend != nil && slices.IsSorted(trend[len(trend)-eventWindow:])
}

// hasLevelled reports whether the error has all but stopped changing.
func hasLevelled(trend []float64) bool {
	if trend == nil {
		return false
	}
	window := trend[len(trend)-eventWindow:]
	return slices.Max(window)-slices.Min(window) <= levelledFall*window[0]
}
