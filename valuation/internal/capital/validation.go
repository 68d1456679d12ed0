package capital

import (
	"math"

	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Krah, Nikolić and Korn's limits on a deviation, as a share of assets.
const (
	usualDeviation = 0.005
	worstDeviation = 0.01
	usualShare     = 0.9
)

// Validation is a proxy's out-of-sample test. It is stored with an anchor.
type Validation struct {
	Terms  int // of the polynomial
	Points int // that took no part in the fit

	// A deviation is the distance from the polynomial to the loss, as a share of the total account value.
	MeanDeviation, WorstDeviation float64
	// ShareWithinLimit is that of the points whose deviation is at most 0.5%.
	ShareWithinLimit float64

	// Passed says that this share is at least 90%, no deviation is over 1%, and their mean is at most 0.5%.
	Passed bool
}

// validationPoints are the stresses, half of the nodes in the tail, and Sobol points from the whole copula.
func (p *Proxy) validationPoints() [][]float64 {
	const drawn, seed = 16, 0xff
	points := p.space.stressPoints()
	for i := 0; i < len(p.Nodes); i += 2 {
		points = append(points, p.Nodes[i])
	}
	return append(points, p.space.draw(p.fitter.Kernels, 64, p.fitter.Seed<<8+seed, 1, 0)[:drawn]...)
}

// ValidationShocks returns the scenarios whose losses Validate needs. They begin with Stresses.
func (p *Proxy) ValidationShocks() []scenario.Shock { return p.space.Shocks(p.validationPoints()) }

// Validate applies the paper's first two criteria to losses at the market of the fit.
func (p *Proxy) Validate(losses []float64, accountValue float64) *Validation {
	v, within := &Validation{Terms: len(p.Polynomial.Terms), Points: len(losses)}, 0
	for i, point := range p.validationPoints() {
		deviation := math.Abs(losses[i]-p.at(point)) / accountValue
		v.MeanDeviation += deviation / float64(v.Points)
		if v.WorstDeviation = max(v.WorstDeviation, deviation); deviation <= usualDeviation {
			within++
		}
	}
	v.ShareWithinLimit = float64(within) / float64(v.Points)
	v.Passed = v.ShareWithinLimit >= usualShare && v.WorstDeviation <= worstDeviation && v.MeanDeviation <= usualDeviation
	return v
}
