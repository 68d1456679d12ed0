// Package challenger holds the other ways to value a book from a few simulations,
// against which the surrogate is validated. None is used in the stream.
package challenger

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"
)

// Method estimates a problem's measures. It may only learn them through the problem's simulations.
type Method func(ctx context.Context, p *Problem) (*Answer, error)

// Errors that a method wraps, with the cause.
var (
	ErrNotConverged  = errors.New("did not converge")
	ErrNotApplicable = errors.New("does not apply to this book")
)

// Answer is a method's estimate.
type Answer struct {
	// Contracts has a row for each of the book's contracts and a column for each
	// measure, in money. It is nil for a method that only estimates the whole book.
	Contracts *mat.Dense
	// Totals is the book's own row, with the SCR itself in each SCR column. It may be
	// nil if the contracts add up to it. NaN marks a measure that the method does not give.
	Totals []float64

	Notes []string // settings and departures that a reader needs

	// For the report, where the method has them.
	TrainingCurve []Point // iteration and validation error
	LossCurve     []Point // the first index's draw and the loss, at the close
}

// Point is one of a curve.
type Point struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
}
