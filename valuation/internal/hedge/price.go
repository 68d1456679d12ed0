// Package hedge prices futures, options and swaps, and finds the holdings of them that offset a book's Greeks.
package hedge

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/yield"
)

// Black returns an option's undiscounted price. side is 1 for a call and −1 for a put, and deviation is that of the forward's log.
func Black(side, forward, strike, deviation float64) float64 {
	if deviation == 0 {
		return max(side*(forward-strike), 0)
	}
	d := math.Log(forward/strike)/deviation + deviation/2
	return side * (forward*distuv.UnitNormal.CDF(side*d) - strike*distuv.UnitNormal.CDF(side*(d-deviation)))
}

// Pricer prices one unit of each of a book's hedges. It is safe for concurrent use.
type Pricer struct {
	book *model.Book
	// dates has every time, in years, at which a hedge pays. Most are shared.
	dates           []float64
	payments        [][]payment // by hedge; a future or an option has only its expiry
	closingForwards []float64
}

type payment struct {
	date   int
	amount float64
}

// NewPricer takes a book that has passed its checks.
func NewPricer(book *model.Book) *Pricer {
	p, places := &Pricer{book: book}, map[float64]int{}
	for _, h := range book.Hedges {
		schedule := []yield.Payment{{Years: h.TermYears}}
		if h.Kind == model.Swap {
			schedule = yield.AppendBond(nil, h.TermYears, h.FixedRate, h.PaymentsPerYear)
		}
		var payments []payment
		for _, due := range schedule {
			if _, isKnown := places[due.Years]; !isKnown {
				places[due.Years], p.dates = len(p.dates), append(p.dates, due.Years)
			}
			payments = append(payments, payment{places[due.Years], due.Amount})
		}
		p.payments = append(p.payments, payments)
	}
	closing := scenario.NewMarket(book, nil)
	bonds, _ := p.bonds(closing)
	for i := range book.Hedges {
		p.closingForwards = append(p.closingForwards, p.forward(i, closing, bonds))
	}
	return p
}

// bonds returns the price of one at each date.
func (p *Pricer) bonds(market scenario.Market) ([]float64, error) {
	yields, err := scenario.NewYields(p.book, market)
	bonds := make([]float64, len(p.dates))
	for date, years := range p.dates {
		bonds[date] = math.Exp(-yields.RateTimesTime(years))
	}
	return bonds, err
}

func (p *Pricer) forward(i int, market scenario.Market, bonds []float64) float64 {
	h := &p.book.Hedges[i]
	index := &p.book.Indices[h.Index]
	return index.Close * market.Moves[h.Index] * math.Exp(-index.DividendYield*h.TermYears) / bonds[p.payments[i][0].date]
}

// deviation is that of the log of an option's index, up to some time.
func deviation(h *model.Hedge, market scenario.Market, years float64) float64 {
	return max(math.Sqrt(market.Volatilities[h.Index].TotalVariance(years))+h.VolatilitySpread*math.Sqrt(years), 0)
}

func side(h *model.Hedge) float64 {
	if h.Kind == model.Put {
		return -1
	}
	return 1
}

// price multiplies the hedge's index by a factor.
func (p *Pricer) price(i int, market scenario.Market, bonds []float64, factor float64) (price float64) {
	switch h := &p.book.Hedges[i]; h.Kind {
	case model.Swap:
		for _, due := range p.payments[i] {
			price += due.amount * bonds[due.date]
		}
		if math.Abs(price-1) < 1e-12 {
			return 0 // at par, but for rounding
		}
		return h.Multiplier * (price - 1)
	case model.Future:
		return h.Multiplier * (factor*p.forward(i, market, bonds) - p.closingForwards[i])
	default:
		return h.Multiplier * bonds[p.payments[i][0].date] * Black(side(h), factor*p.forward(i, market, bonds), h.Strike, deviation(h, market, h.TermYears))
	}
}

// Greeks are those of one unit, by the liability's own bumps.
type Greeks struct{ Value, Delta1Pct, Gamma1Pct, Vega1Pt, Rho1Bp float64 }

// Greeks returns each hedge's.
func (p *Pricer) Greeks(market scenario.Market) ([]Greeks, error) {
	bonds, err := p.bonds(market)
	if err != nil {
		return nil, err
	}
	rhos, err := p.rhos(market, market.WithRates)
	all := make([]Greeks, len(rhos))
	for i := range all {
		all[i].Value, all[i].Rho1Bp = p.price(i, market, bonds, 1), rhos[i]
	}
	for index := range market.Moves {
		higher, lower, weight := measure.VegaMarkets(market, index)
		for i := range all {
			h, g := &p.book.Hedges[i], &all[i]
			if h.Kind == model.Swap || h.Index != index {
				continue
			}
			up, down := p.price(i, market, bonds, 1+measure.IndexBump), p.price(i, market, bonds, 1-measure.IndexBump)
			if g.Delta1Pct = (up - down) / 2; h.Kind != model.Future {
				g.Gamma1Pct, g.Vega1Pt = up-2*g.Value+down, weight*(p.price(i, higher, bonds, 1)-p.price(i, lower, bonds, 1))
			}
		}
	}
	return all, err
}

func (p *Pricer) rhos(market scenario.Market, shifted func(shift float64) scenario.Market) ([]float64, error) {
	rhos := make([]float64, len(p.payments))
	for _, shift := range []float64{measure.RateBump, -measure.RateBump} {
		bonds, err := p.bonds(shifted(shift))
		if err != nil {
			return nil, err
		}
		for i := range rhos {
			rhos[i] += p.price(i, market, bonds, 1) * measure.BasisPoint / (2 * shift)
		}
	}
	return rhos, nil
}

// KeyShares returns, for each hedge, its rho in each quote as a share of its whole rho.
// They take far longer than the Greeks, and change far less.
func (p *Pricer) KeyShares(market scenario.Market) ([][]float64, error) {
	whole, err := p.rhos(market, market.WithRates)
	if err != nil {
		return nil, err
	}
	shares := make([][]float64, len(whole))
	for point := range market.Rates.Values {
		rhos, err := p.rhos(market, func(shift float64) scenario.Market { return market.WithKeyRate(point, shift) })
		if err != nil {
			return nil, err
		}
		for i, rho := range rhos {
			shares[i] = append(shares[i], rho/cmp.Or(whole[i], 1))
		}
	}
	return shares, nil
}
