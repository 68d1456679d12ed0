package surrogate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/estimate"
)

// EstimateLinear is Estimate on the same samples without the network.
func (m *Model) EstimateLinear(fit *Fit) (measures, segments estimate.Estimate) {
	return m.estimate(fit, make([]float64, len(fit.values)))
}

// EstimatePlain returns the book's change in each measure from the panels alone, with no model at all.
func (fit *Fit) EstimatePlain() estimate.Estimate {
	f, panels := fit.frame, make([][]float64, Panels)
	regressors := make([]float64, f.terms())
	for panel := range panels {
		panels[panel] = make([]float64, len(fit.values))
	}
	for i, c := range f.Contracts[f.holdout.start:] {
		f.regressors(regressors, c)
		for measure, residuals := range fit.residuals {
			change := floats.Dot(fit.coefficients[measure], regressors) + float64(residuals[f.holdout.start+i])
			panels[i*Panels/f.holdout.count()][measure] += f.panelWeights[i] * change
		}
	}
	return estimate.Mean(panels)
}
