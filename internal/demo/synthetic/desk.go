package synthetic

import (
	"math"
	"slices"
	"strings"

	"github.com/intraval/intraval/valuation"
)

// deskProducts are built-in ones, each with its share of the contracts.
var deskProducts = []struct {
	name  string
	share float64
	draw  func(*policy)
}{
	{"lifetime", 0.45, drawLifetime},
	{"greater-of", 0.20, drawGreaterOf},
	{"segregated-fund", 0.10, drawSegregatedFund},
	{"buffer", 0.18, func(p *policy) { drawIndexLinked(p, "buffer", pick(p.dice, 0.1, 0.1, 0.15, 0.2), 0.13) }},
	{"floor", 0.07, func(p *policy) { drawIndexLinked(p, "floor", 0.1, 0.10) }},
}

var deskIndices = []valuation.Index{
	withDividends(0.018, index("US", 3000, 0.07, 0.17, point(1, 0.21, "VOL"), point(10, 0.19, ""))),
	withDividends(0.028, index("WORLD", 1800, 0.06, 0.18, point(0, 0.19, ""))),
	index("BOND", 115, 0.02, 0.05, point(0, 0.05, "")),
}

func withDividends(yield float64, index valuation.Index) valuation.Index {
	index.DividendYield = yield
	return index
}

func deskAssumptions() *valuation.Book {
	book := &valuation.Book{
		StepsPerYear: 4,
		LapseRate:    0.05,
		Improvement:  &valuation.Improvement{YearsSinceBase: 5, Scale: valuation.Mortality{Male: scale(0.012), Female: scale(0.01)}},
		Indices:      slices.Clone(deskIndices),
		Correlation:  [][]float64{{1, 0.75, -0.1}, {0.75, 1, 0.05}, {-0.1, 0.05, 1}},
		Funds: []valuation.Fund{
			{Name: "fixed", Fixed: true, Rate: 0.025, Mix: []float64{0, 0, 0}},
			{Name: "equity", Fee: 0.008, Mix: []float64{0.75, 0.25, 0}},
			{Name: "balanced", Fee: 0.006, Mix: []float64{0.45, 0.15, 0.4}},
		},
		Rates: valuation.Curve{point(1, 0.02, "RATE1Y"), point(10, 0.03, "RATE10Y"), point(30, 0.035, "")},
	}
	for _, product := range deskProducts {
		book.Products = append(book.Products, &valuation.Product{Name: product.name})
	}
	return book
}

// scale is a made-up improvement, level until 75 and gone at 105.
func scale(rate float64) valuation.MortalityTable {
	const fadeFrom, fadeTo = 75, 105
	rates := make([]float64, fadeTo+1)
	for age := range rates {
		rates[age] = math.Round(1e4*rate*min(float64(fadeTo-age)/(fadeTo-fadeFrom), 1)) / 1e4
	}
	return valuation.MortalityTable{Rates: rates}
}

var deskColumns = strings.Fields(`id segment product sex age joint_sex joint_age duration term
	premium benefit_base death_base start_age withdrawal_rate rider_fee rollup_base ratchet_base rollup_rate
	maturity_base years_to_guarantee maturity_level investment index start_level segment_years cap buffer floor`)

// policy is a row of a desk book while it is drawn.
type policy struct {
	dice
	cells    []string // one for each of deskColumns
	holdings []float64
	sex      valuation.Sex
}

func (p *policy) setText(column, text string) { p.cells[slices.Index(deskColumns, column)] = text }

func (p *policy) set(column string, value float64) { p.setText(column, number(value)) }

func (p *policy) setRounded(column string, value float64) { p.set(column, cents(value)) }

func deskRow(d dice, position int, row []string, holdings []float64) []string {
	p := policy{d, append(row, make([]string, len(deskColumns))...), holdings, pick(d, valuation.Male, valuation.Female)}
	product, left := deskProducts[0], d.Float64()
	for _, product = range deskProducts {
		if left -= product.share; left < 0 {
			break
		}
	}
	p.setText("id", contractID(position))
	p.setText("segment", product.name)
	p.setText("product", product.name)
	p.setText("sex", sexWords[p.sex])
	clear(holdings)
	product.draw(&p)
	return p.cells
}

// sale is a contract's past.
type sale struct {
	premium, ageYears, durationYears float64
	// The account today and at its highest anniversary, before any withdrawals.
	account, peak float64
}

// sell draws a contract that was sold up to so many years ago, and has lived through a market of its own.
func (p *policy) sell(mostYears float64) sale {
	const drift, volatility = 0.02, 0.11 // net of fees
	s := sale{premium: p.premium(), durationYears: cents(p.between(0, mostYears))}
	s.ageYears = cents(p.between(50, 62) + p.between(0, 12) + s.durationYears)
	s.account, s.peak = s.premium, s.premium
	for left := s.durationYears; left > 0; left-- {
		years := min(left, 1)
		if s.account *= math.Exp(drift*years + volatility*math.Sqrt(years)*p.NormFloat64()); left >= 1 {
			s.peak = max(s.peak, s.account)
		}
	}
	p.set("age", s.ageYears)
	p.set("duration", s.durationYears)
	return s
}

func (p *policy) premium() float64 {
	return 100 * math.Round(min(max(1100*math.Exp(0.7*p.NormFloat64()), 100), 20_000))
}

// invest puts a fifth of the accounts partly in the fixed account, which is the first fund.
func (p *policy) invest(account float64) {
	if p.chance(0.2) {
		p.holdings[0] = cents(account * p.between(0.1, 0.4))
	}
	spread(p.dice, account-p.holdings[0], p.holdings[1:])
}

func drawLifetime(p *policy) {
	const bonusRate, bonusYears = 0.05, 10 // the product's defaults
	s := p.sell(14)
	younger, rate := s.ageYears, 0.05
	if p.chance(1.0 / 3) {
		other, gap := valuation.Female, p.between(-7, 3)
		if p.sex == valuation.Female {
			other, gap = valuation.Male, -gap
		}
		younger, rate = min(younger, cents(s.ageYears+gap)), 0.045
		p.setText("joint_sex", sexWords[other])
		p.setRounded("joint_age", s.ageYears+gap)
	}
	startAge := pick(p.dice, 65.0, 65, 70, 72, 75)
	waitedYears := max(math.Ceil(startAge-(younger-s.durationYears)), 1)
	base := max(s.premium*(1+bonusRate*min(waitedYears, math.Floor(s.durationYears), bonusYears)), s.peak)
	kept := 1.0
	if waitedYears <= s.durationYears {
		p.set("withdrawal_rate", rate)
		kept = max(1-rate*base*(s.durationYears-waitedYears)/s.account, 0)
	}
	if p.chance(0.6) {
		p.setRounded("death_base", kept*s.premium)
	}
	p.set("premium", s.premium)
	p.setRounded("benefit_base", base)
	p.set("start_age", startAge)
	p.set("rider_fee", pick(p.dice, 0.0095, 0.011, 0.0125, 0.014))
	p.invest(kept * s.account)
}

func drawGreaterOf(p *policy) {
	const lastAge, rollupLimit = 92, 2
	s, rate := p.sell(16), pick(p.dice, 0.04, 0.05, 0.06)
	p.setRounded("term", lastAge-s.ageYears+1)
	p.set("premium", s.premium)
	p.set("rollup_rate", rate)
	p.setRounded("rollup_base", s.premium*min(math.Pow(1+rate, math.Floor(s.durationYears)), rollupLimit))
	p.setRounded("ratchet_base", s.peak)
	p.set("rider_fee", pick(p.dice, 0.008, 0.01, 0.0115))
	p.invest(s.account)
}

func drawSegregatedFund(p *policy) {
	const lastAge, guaranteeYears, resetTrigger = 100, 10, 1.15
	s := p.sell(guaranteeYears)
	base, sinceYears := s.premium, s.durationYears
	if s.peak > resetTrigger*s.premium {
		base, sinceYears = s.peak, s.durationYears-p.whole(1, int(s.durationYears))
	}
	level, fee := 0.75, 0.005
	if p.chance(0.3) {
		level, fee = 1, 0.011
	}
	p.setRounded("term", lastAge-s.ageYears)
	p.setRounded("maturity_base", base)
	p.setRounded("death_base", base)
	p.setRounded("years_to_guarantee", guaranteeYears-sinceYears)
	p.set("maturity_level", level)
	p.set("rider_fee", fee)
	p.invest(s.account)
}

// drawIndexLinked draws a six-year contract, whose money is in none of the funds.
func drawIndexLinked(p *policy, protection string, level, yearlyCap float64) {
	const termYears = 6
	durationYears, segmentYears := p.whole(0, 4*termYears-1)/4, 1.0
	if protection == "buffer" {
		segmentYears = pick(p.dice, 1.0, 1, 3, 6)
	}
	index, sinceYears := deskIndices[pick(p.dice, 0, 0, 0, 1)], math.Mod(durationYears, segmentYears)
	growth := index.RealWorld.Drift*sinceYears + index.RealWorld.Volatility*math.Sqrt(sinceYears)*p.NormFloat64()
	p.setRounded("age", p.between(50, 75)+durationYears)
	p.set("duration", durationYears)
	p.set("term", termYears-durationYears)
	p.setRounded("investment", p.premium()*math.Pow(p.between(0.99, 1.08), durationYears-sinceYears))
	p.setText("index", index.Name)
	p.setRounded("start_level", index.Close*math.Exp(-growth))
	p.set("segment_years", segmentYears)
	p.setRounded("cap", math.Pow(1+yearlyCap*p.between(0.85, 1.15), segmentYears)-1)
	p.set(protection, level)
}
