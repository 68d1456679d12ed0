package surrogate

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/estimate"
)

// Values is a way to give the representatives their values.
type Values func(*Model, *Fit) [][]float32

var (
	// Learnt are those that Estimate uses.
	Learnt Values = (*Model).values
	// Own are the representatives' simulated ones, as in the papers.
	Own Values = func(m *Model, fit *Fit) [][]float32 { return m.trusted(fit, m.Frame.ownValues(fit.residuals)) }
	// None leaves the linear fit alone.
	None Values = func(m *Model, fit *Fit) [][]float32 {
		return slices.Repeat([][]float32{make([]float32, m.Frame.Network.Width)}, len(fit.residuals))
	}
)

// EstimateWith is Estimate under other values. It also returns each measure's variance as the sum of
// the strata's, which leaves out the noise that a panel's contracts share but is far steadier than the panels' spread.
func (m *Model) EstimateWith(fit *Fit, choose Values) (measures estimate.Estimate, variances []float64) {
	f, values := m.Frame, choose(m, fit)
	strata, misses := f.holdout.count()/Panels, make([]float64, Panels)
	variances = make([]float64, len(values))
	for measure, predicted := range m.predict(values, f.holdout) {
		for stratum := range strata {
			for panel := range misses {
				i := panel*strata + stratum
				misses[panel] = f.panelWeights[i] * float64(fit.residuals[measure][f.holdout.start+i]-predicted[i])
			}
			variances[measure] += stat.Variance(misses, nil) / Panels
		}
	}
	measures, _ = m.estimate(fit, values)
	return measures, variances
}

// EstimatePlain returns the book's change in each measure from the panels alone, with no model at all.
func (fit *Fit) EstimatePlain() estimate.Estimate {
	f, panels := fit.frame, make([][]float64, Panels)
	regressors := make([]float64, f.terms())
	for panel := range panels {
		panels[panel] = make([]float64, len(fit.residuals))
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
