// Package capital turns losses under a few real-world shocks into the
// quantile and the expected shortfall of the one-year loss.
package capital

import (
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// The confidence levels of the two figures.
const (
	QuantileConfidence  = 0.995
	ShortfallConfidence = 0.99
)

// The places of the figures in what a method returns.
const (
	SCR = iota
	ExpectedShortfall
)

// Method is a Curve or a Proxy.
type Method interface {
	// Shocks returns the scenarios whose losses Figures needs.
	Shocks() []scenario.Shock
	// Tails returns the places among them of a low market and of a high one.
	Tails() (low, high int)
	Figures(losses estimate.Estimate) estimate.Estimate

	// Stresses returns the further scenarios whose losses Breakdown needs.
	Stresses() []scenario.Shock
	Breakdown(losses, stresses estimate.Estimate) estimate.Estimate

	Net(Hedge) Net
	Shape(losses []float64) Shape
}
