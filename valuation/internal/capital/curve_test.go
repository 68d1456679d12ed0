package capital

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestCurveAgainstClosedForms(t *testing.T) {
	normal := distuv.UnitNormal
	z99, z995, z9975 := normal.Quantile(0.99), normal.Quantile(0.995), normal.Quantile(0.9975)
	for name, c := range map[string]struct {
		loss           func(z float64) float64
		scr, shortfall float64
	}{
		"falling":    {func(z float64) float64 { return -z }, z995, normal.Prob(z99) / 0.01},
		"lognormal":  {func(z float64) float64 { return math.Exp(0.2 * z) }, math.Exp(0.2 * z995), math.Exp(0.02) * normal.CDF(0.2-z99) / 0.01},
		"both tails": {func(z float64) float64 { return z * z }, z9975 * z9975, 1 + 2*z995*normal.Prob(z995)/0.01},
		"constant":   {func(float64) float64 { return 5 }, 5, 5},
	} {
		var losses []float64
		for _, shock := range (Curve{}).Shocks() {
			losses = append(losses, c.loss(shock.Indices[0]))
		}
		got := curveFigures(losses)
		if near := math.Abs(got[SCR]/c.scr-1) < 2e-4 && math.Abs(got[ExpectedShortfall]/c.shortfall-1) < 2e-4; !near {
			t.Errorf("%s: got %v, want %g and %g", name, got, c.scr, c.shortfall)
		}
	}
}
