package capital

import (
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation/internal/estimate"
)

// Shape is a loss as a function and as a distribution, for reports.
type Shape struct {
	// Along gives the loss at a draw of the first index, with all other draws at zero.
	Along func(draw float64) float64
	// Sample has equally likely losses, in rising order.
	Sample []float64
}

// Shape is the spline's.
func (Curve) Shape(losses []float64) Shape {
	s := Shape{Along: spline(losses), Sample: make([]float64, batchSize)}
	for i := range s.Sample {
		s.Sample[i] = s.Along(distuv.UnitNormal.Quantile((float64(i) + 0.5) / batchSize))
	}
	slices.Sort(s.Sample)
	return s
}

// Shape is the polynomial's, with no correction.
func (p *Proxy) Shape([]float64) Shape {
	s := Shape{Along: func(draw float64) float64 { return p.at(p.space.alongAxis(0, draw)) }}
	for _, o := range slices.Backward(p.fitter.batch(p.space, p.at, 0)) {
		s.Sample = append(s.Sample, o.loss)
	}
	return s
}

// Linearise returns weights and an offset such that, near some losses, the SCR is
// the offset plus the weighted sum of the losses. The weights share it out among contracts.
func Linearise(m Method, losses []float64) (weights []float64, offset float64) {
	scr := func(losses []float64) float64 { return m.Figures(estimate.Estimate{Values: losses}).Values[SCR] }
	step := 1e-4*max(floats.Max(losses), -floats.Min(losses)) + 1e-12
	weights = fd.Gradient(nil, scr, losses, &fd.Settings{Formula: fd.Central, Step: step})
	return weights, scr(losses) - floats.Dot(weights, losses)
}
