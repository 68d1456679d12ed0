package replication

import "math"

// forwardBond is the price, agreed today for the end of a step, of a bond with so many years to run from there.
func (p *Pricer) forwardBond(step, years int) float64 {
	return p.economy.Bonds[step+years*p.book.StepsPerYear] / p.economy.Bonds[step]
}

// swapRate is the fixed rate at which a swap that starts at the end of a step is worth nothing today.
func (p *Pricer) swapRate(step int) float64 {
	annuity := 0.0
	for year := 1; year <= SwapYears; year++ {
		annuity += p.forwardBond(step, year)
	}
	return (1 - p.forwardBond(step, SwapYears)) / annuity
}

// fixedLeg sums a swap's coupons and principal at their forward prices, each times a weight.
func (p *Pricer) fixedLeg(in Instrument, weight func(years float64) float64) float64 {
	total := p.forwardBond(in.Step, SwapYears) * weight(SwapYears)
	for year := 1; year <= SwapYears; year++ {
		total += in.Strike * p.forwardBond(in.Step, year) * weight(float64(year))
	}
	return total
}

// swap is the value of a swaption's receiver swap at its start, given Hull–White's factor.
func (p *Pricer) swap(in Instrument, factor float64) float64 {
	at := p.randomYears(in.Step)
	return p.fixedLeg(in, func(years float64) float64 { return p.rates.BondRatio(at, years, factor) }) - 1
}

// swaption is Jamshidian's price. The swap changes sign at one factor, even
// with a negative coupon, so the option is a sum of options on its payments.
func (p *Pricer) swaption(in Instrument) float64 {
	at, side, bond := p.randomYears(in.Step), in.side(), p.economy.Bonds[in.Step]
	// These are the factor's moments when the bond of the expiry is the numeraire.
	mean, deviation := -p.rates.Covariance(at), math.Sqrt(p.rates.FactorVariance(at))
	if deviation == 0 {
		return bond * max(side*p.swap(in, 0), 0)
	}
	const farthest = 12.0 // in deviations
	boundary := 0.0
	for step := farthest / 2; step > 1e-7; step /= 2 {
		boundary += math.Copysign(step, p.swap(in, mean+boundary*deviation))
	}
	leg := p.fixedLeg(in, func(years float64) float64 { return normal(side * (boundary + p.rates.Duration(years)*deviation)) })
	return bond * side * (leg - normal(side*boundary))
}
