package scenario

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/hullwhite"
	"github.com/intraval/intraval/valuation/internal/model"
)

// RateModel returns a book's Hull–White model, and whether its rates vary at all.
func RateModel(book *model.Book) (hullwhite.Model, bool) {
	if book.HullWhite == nil {
		return hullwhite.Model{}, false
	}
	return hullwhite.Model{MeanReversion: book.HullWhite.MeanReversion, Volatility: book.HullWhite.Volatility}, book.HullWhite.Volatility > 0
}

// RateCorrelation returns that of an index and the short rate.
func RateCorrelation(book *model.Book, index int) float64 {
	if book.HullWhite == nil || book.HullWhite.Correlations == nil {
		return 0
	}
	return book.HullWhite.Correlations[index]
}

// Drivers returns the number of standard normals in one step of a path: one for
// each index and then, if rates vary, the two of a hullwhite.Step.
func Drivers(book *model.Book) int {
	if _, varies := RateModel(book); varies {
		return len(book.Indices) + 2
	}
	return len(book.Indices)
}

// DriverCorrelation returns the correlation matrix of the drivers in a step of so many years.
func DriverCorrelation(book *model.Book, stepYears float64) *mat.SymDense {
	rates, varies := RateModel(book)
	if !varies {
		return IndexCorrelation(book)
	}
	correlation, step := IndexCorrelation(book).GrowSym(2).(*mat.SymDense), rates.Step(stepYears)
	first, second := len(book.Indices), len(book.Indices)+1
	correlation.SetSym(first, first, 1)
	correlation.SetSym(second, second, 1)
	correlation.SetSym(first, second, step.Correlation)
	for index := range book.Indices {
		correlation.SetSym(index, first, RateCorrelation(book, index)*step.FirstWithW)
		correlation.SetSym(index, second, RateCorrelation(book, index)*step.SecondWithW)
	}
	return correlation
}

// driverScales says roughly how far each driver moves an account in a year.
func driverScales(book *model.Book) (scales []float64) {
	for _, index := range book.Indices {
		scales = append(scales, max(index.Volatility[len(index.Volatility)-1].Value, 0.02))
	}
	if rates, varies := RateModel(book); varies {
		// A move of the factor lasts for years, and one of its integral does not.
		lasting := max(rates.Volatility*rates.Duration(10), 0.005)
		scales = append(scales, lasting, lasting/16)
	}
	return scales
}

// History is one path of the market, at the end of each step.
type History struct {
	Levels    [][]float64 // by index, then step: over the index's level today
	Discounts []float64   // one over the cash account
	Factors   []float64   // Hull–White's; zero if rates do not vary
}

// Walk follows one path's normals, by step and driver, in float64.
func (e *Economy) Walk(book *model.Book, normals []float32) History {
	indices, drivers, steps := len(book.Indices), Drivers(book), len(e.Discount)
	h := History{Levels: make([][]float64, indices), Discounts: make([]float64, steps), Factors: make([]float64, steps)}
	for index := range h.Levels {
		h.Levels[index] = make([]float64, steps)
	}
	rates, varies := RateModel(book)
	move, logLevels, factor, accrued := rates.Step(1/float64(book.StepsPerYear)), make([]float64, indices), 0.0, 0.0
	for step := range steps {
		draws := normals[step*drivers:]
		if varies && step >= e.FixedSteps {
			accrued += move.Duration*factor + move.AccrualDeviation*float64(draws[indices+1]) + e.Convexities[step-e.FixedSteps]
			factor = move.Decay*factor + move.FactorDeviation*float64(draws[indices])
		}
		h.Discounts[step], h.Factors[step] = e.Bonds[step]*math.Exp(-accrued), factor
		for index, moments := range e.Moments[step*indices:][:indices] {
			logLevels[index] += float64(moments.Mean) + float64(moments.Deviation)*float64(draws[index])
			h.Levels[index][step] = math.Exp(logLevels[index] + accrued)
		}
	}
	return h
}
