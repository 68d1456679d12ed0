// Package hullwhite has the closed forms of the one-factor Hull–White model.
//
// The short rate is φ(t) + x(t), where the factor x starts at zero and
// dx = −a x dt + σ dW. φ is whatever makes bonds match a curve, so every
// formula here is a ratio to that curve, and holds for any.
package hullwhite

import "math"

// Model is a and σ. MeanReversion may be zero.
type Model struct {
	MeanReversion, Volatility float64
}

// seriesBelow is the a × years under which the closed forms cancel too much.
const seriesBelow = 0.01

func decayed(rate, years float64) float64 {
	if rate == 0 {
		return years
	}
	return -math.Expm1(-rate*years) / rate
}

// Duration is how far the log of a bond with so many years to run falls for each unit of the factor.
func (m Model) Duration(years float64) float64 { return decayed(m.MeanReversion, years) }

// DurationIntegral integrates Duration from zero. Times σ, it is the covariance of W and the factor's integral.
func (m Model) DurationIntegral(years float64) float64 {
	if z := m.MeanReversion * years; z < seriesBelow {
		return years * years * (1.0/2 - z/6 + z*z/24 - z*z*z/120)
	}
	return (years - m.Duration(years)) / m.MeanReversion
}

// FactorVariance is that of the factor after so many years.
func (m Model) FactorVariance(years float64) float64 {
	return m.Volatility * m.Volatility * decayed(2*m.MeanReversion, years)
}

// AccrualVariance is that of the factor's integral over so many years. The cash
// account is the curve's times exp(that integral + AccrualVariance / 2).
func (m Model) AccrualVariance(years float64) float64 {
	a, square := m.MeanReversion, m.Volatility*m.Volatility
	if z := a * years; z < seriesBelow {
		return square * years * years * years * (1.0/3 - z/4 + 7*z*z/60 - z*z*z/24)
	}
	return square * (years - 2*m.Duration(years) + decayed(2*a, years)) / (a * a)
}

// Covariance is that of the factor and its integral after so many years.
func (m Model) Covariance(years float64) float64 {
	spread := m.Volatility * m.Duration(years)
	return spread * spread / 2
}

// BondRatio is the price at some time of a bond with so many years to run, over its forward price on the curve.
func (m Model) BondRatio(atYears, yearsToRun, factor float64) float64 {
	duration := m.Duration(yearsToRun)
	return math.Exp(-duration * (factor + m.Covariance(atYears) + duration*m.FactorVariance(atYears)/2))
}

// ForwardVariance is the variance of the log of an index over its bond, up to
// the bond's maturity: what Black's formula needs. The index's own volatility is flat.
func (m Model) ForwardVariance(years, indexVolatility, correlation float64) float64 {
	return indexVolatility*indexVolatility*years + m.AccrualVariance(years) +
		2*correlation*indexVolatility*m.Volatility*m.DurationIntegral(years)
}

// Step moves the factor and its integral on exactly, by two standard normals:
//
//	integral = Duration × x + AccrualDeviation × second
//	x        = Decay × x + FactorDeviation × first
type Step struct {
	Decay, Duration                   float64
	FactorDeviation, AccrualDeviation float64

	// The normals' correlations: with each other, and of each with W's change over the step.
	Correlation, FirstWithW, SecondWithW float64
}

// Step returns the step of so many years.
func (m Model) Step(years float64) Step {
	unit := Model{m.MeanReversion, 1}
	factor, accrual := math.Sqrt(unit.FactorVariance(years)), math.Sqrt(unit.AccrualVariance(years))
	return Step{
		Decay: math.Exp(-m.MeanReversion * years), Duration: m.Duration(years),
		FactorDeviation: m.Volatility * factor, AccrualDeviation: m.Volatility * accrual,
		Correlation: unit.Covariance(years) / (factor * accrual),
		FirstWithW:  m.Duration(years) / (factor * math.Sqrt(years)),
		SecondWithW: m.DurationIntegral(years) / (accrual * math.Sqrt(years)),
	}
}
