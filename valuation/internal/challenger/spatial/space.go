// Package spatial holds the interpolators of Hejazi and Jackson's papers: kriging, inverse
// distance weighting, radial basis functions and their network. Each estimates a contract's
// value in money from those of simulated contracts with similar terms.
package spatial

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/model"
)

type attribute func(*model.Contract) float64

func term(c *model.Contract) float64 { return c.TermYears }
func age(c *model.Contract) float64  { return c.AgeYears }

func deathGuarantee(c *model.Contract) float64 {
	switch c.DeathBenefit {
	case model.NoBase:
		return 0
	case model.BalanceBase:
		return c.WithdrawalBalance
	}
	return c.DeathBase
}

func livingGuarantee(c *model.Contract) float64 {
	if c.Policy != nil {
		return model.UnitSize(c) - model.Account(c)
	}
	switch c.LivingBenefit {
	case model.NoLivingBenefit:
		return 0
	case model.Withdrawal:
		return c.WithdrawalBalance
	}
	return c.LivingBase
}

func guarantee(c *model.Contract) float64 { return max(deathGuarantee(c), livingGuarantee(c)) }

func withdrawalRate(c *model.Contract) float64 {
	if c.LivingBenefit != model.Withdrawal {
		return 0
	}
	return c.WithdrawalRate
}

func perAccount(amount attribute, highest float64) attribute {
	return func(c *model.Contract) float64 {
		return min(amount(c)/max(model.Account(c), math.SmallestNonzeroFloat64), highest)
	}
}

// amounts are the papers' numeric attributes.
var amounts = []attribute{term, age, model.Account, deathGuarantee, livingGuarantee, withdrawalRate}

// highestRatio is where a guarantee is so deep in the money that more makes little difference. In the papers'
// book a few small accounts take the ratio to 60, and divided by that range all other contracts look alike.
const highestRatio = 5

// ratios are the attributes of the network for delta, with guarantee over account up to a limit.
func ratios(highest float64) []attribute {
	return []attribute{term, age, model.Account, perAccount(deathGuarantee, highest), perAccount(livingGuarantee, highest), withdrawalRate}
}

var categories = []attribute{
	func(c *model.Contract) float64 { return float64(c.Sex) },
	func(c *model.Contract) float64 { return float64(c.DeathBenefit) },
	func(c *model.Contract) float64 {
		if c.LivingBenefit == model.NoLivingBenefit {
			return 0
		}
		rider := 16*float64(c.LivingBenefit) + 2*float64(c.LivingBaseType)
		if c.SettleBalance || c.HasAnnuityRate {
			rider++
		}
		return rider
	},
}

// furtherTerms are those in which the papers' contracts do not differ.
func furtherTerms(book *model.Book) []attribute {
	byHolding := func(ofFund func(model.Fund) float64) attribute {
		return func(c *model.Contract) (mean float64) {
			account := model.Account(c)
			for fund, amount := range c.Holdings {
				if amount > 0 {
					mean += amount / account * ofFund(book.Funds[fund])
				}
			}
			return mean
		}
	}
	terms := []attribute{
		func(c *model.Contract) float64 { return c.BaseFee },
		func(c *model.Contract) float64 { return c.RiderFee },
		func(c *model.Contract) float64 { return c.RollupRate },
		func(c *model.Contract) float64 { return c.IncomeRatio },
		func(c *model.Contract) float64 { return c.AnnuityRate },
		func(c *model.Contract) float64 { return c.RenewalTermYears },
		func(c *model.Contract) float64 { // what has been withdrawn
			if c.LivingBenefit != model.Withdrawal {
				return 0
			}
			return c.LivingBase - c.WithdrawalBalance
		},
	}
	for _, product := range book.Products {
		for _, trait := range model.Traits(product) {
			terms = append(terms, trait)
		}
	}
	if len(book.Funds) > 1 {
		terms = append(terms, byHolding(func(f model.Fund) float64 { return f.Fee }))
		for index := range book.Indices {
			terms = append(terms, byHolding(func(f model.Fund) float64 { return f.Mix[index] }))
		}
	}
	return terms
}

func extent(p *challenger.Problem, a attribute) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, c := range p.Valued {
		x := a(&p.Book.Contracts[c])
		low, high = min(low, x), max(high, x)
	}
	return low, high
}

// scaled maps each attribute's range in the book to the unit interval, and drops those that vary only by rounding.
func scaled(p *challenger.Problem, attributes []attribute) (varying []attribute) {
	for _, a := range attributes {
		if low, high := extent(p, a); high-low > 1e-9*math.Abs(high) {
			varying = append(varying, func(c *model.Contract) float64 { return (a(c) - low) / (high - low) })
		}
	}
	return varying
}

// space sets the distance between contracts: the root of the numeric attributes'
// squared differences plus the number of categories that differ.
type space struct {
	name                string
	numeric, categories []attribute
	// firstWeight, if set, multiplies the first squared difference, once for each of the two contracts.
	firstWeight attribute
}

// rangeSpace has the papers' distance for kriging and radial basis functions.
func rangeSpace(p *challenger.Problem, attributes []attribute) *space {
	s := &space{name: "range-scaled", numeric: scaled(p, slices.Concat(attributes, furtherTerms(p.Book)))}
	if len(s.numeric) == 0 {
		s.numeric = []attribute{term}
	}
	product := func(c *model.Contract) float64 { return float64(model.ProductNumber(p.Book, c)) }
	s.categories = slices.DeleteFunc(append(slices.Clone(categories), product), func(a attribute) bool {
		low, high := extent(p, a)
		return low == high
	})
	return s
}

// moneynessSpace has their distance for inverse distance weighting, which is blind to a contract's size.
func moneynessSpace(p *challenger.Problem) *space {
	s := rangeSpace(p, nil)
	s.name, s.numeric = "moneyness-weighted", nil
	for _, a := range []attribute{age, term, withdrawalRate} {
		s.numeric = append(s.numeric, func(c *model.Contract) float64 {
			return a(c) * math.Exp(-model.Account(c)/max(guarantee(c), math.SmallestNonzeroFloat64))
		})
	}
	s.numeric = append(s.numeric, scaled(p, furtherTerms(p.Book))...)
	_, oldest := extent(p, age)
	s.firstWeight = func(c *model.Contract) float64 { return math.Exp((c.AgeYears - oldest) / 2) }
	return s
}

// features returns a contract as the network takes it.
func (s *space) features(c *model.Contract) []float32 {
	row := make([]float32, 0, len(s.numeric)+len(s.categories))
	for _, attributes := range [][]attribute{s.numeric, s.categories} {
		for _, a := range attributes {
			row = append(row, float32(a(c)))
		}
	}
	return row
}

// sites are some contracts in a space, stored by attribute.
type sites struct {
	*space
	count          int
	numbers, kinds [][]float64
	firstWeights   []float64
}

func (s *space) locate(contracts []model.Contract) *sites {
	columns := func(attributes ...attribute) (columns [][]float64) {
		for _, a := range attributes {
			column := make([]float64, len(contracts))
			for i := range contracts {
				column[i] = a(&contracts[i])
			}
			columns = append(columns, column)
		}
		return columns
	}
	located := &sites{space: s, count: len(contracts), numbers: columns(s.numeric...), kinds: columns(s.categories...)}
	if s.firstWeight != nil {
		located.firstWeights = columns(s.firstWeight)[0]
	}
	return located
}

// squaredDistances sets dst to those from a contract to each site.
func (s *sites) squaredDistances(dst []float64, c *model.Contract) {
	clear(dst)
	for i, a := range s.numeric {
		x := a(c)
		for j, y := range s.numbers[i][:len(dst)] {
			dst[j] += (x - y) * (x - y)
		}
		if i == 0 && s.firstWeight != nil {
			floats.Mul(dst, s.firstWeights)
			floats.Scale(s.firstWeight(c), dst)
		}
	}
	for i, a := range s.categories {
		x := a(c)
		for j, y := range s.kinds[i][:len(dst)] {
			// Categories are whole numbers, so this counts a mismatch without a branch.
			dst[j] += min((x-y)*(x-y), 1)
		}
	}
}
