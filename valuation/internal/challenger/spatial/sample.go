package spatial

import (
	"math/rand/v2"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/model"
)

func newRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0x5ba71a1)) }

// shuffled returns the places of the valued contracts in a random order.
func shuffled(p *challenger.Problem, random *rand.Rand) []int32 {
	places := make([]int32, len(p.Valued))
	for i, from := range random.Perm(len(places)) {
		places[i] = p.Valued[from]
	}
	return places
}

// singles returns the contracts at some places, each with a count of one.
func singles(p *challenger.Problem, places []int32) []model.Contract {
	contracts := make([]model.Contract, len(places))
	for i, place := range places {
		contracts[i] = p.Book.Contracts[place]
		contracts[i].Count = 1
	}
	return contracts
}

// grid is every combination of some terms, for both sexes, with and without a withdrawal benefit.
type grid struct {
	ages, accounts, guarantees, withdrawalRates, terms []float64
}

// Tables 2 and 3 of both papers.
var (
	representativeGrid = grid{
		ages:            []float64{20, 30, 40, 50, 60},
		accounts:        []float64{1e4, 1e5, 2e5, 3e5, 4e5, 5e5},
		guarantees:      []float64{0.5e4, 1e5, 2e5, 3e5, 4e5, 5e5, 6e5},
		withdrawalRates: []float64{0.04, 0.08},
		terms:           []float64{10, 15, 20, 25},
	}
	trainingGrid = grid{
		ages:            []float64{23, 27, 33, 37, 43, 47, 53, 57},
		accounts:        []float64{0.2e5, 1.5e5, 2.5e5, 3.5e5, 4.5e5},
		guarantees:      []float64{0.5e5, 1.5e5, 2.5e5, 3.5e5, 4.5e5, 5.5e5},
		withdrawalRates: []float64{0.05, 0.06, 0.07},
		terms:           []float64{12, 13, 17, 18, 22, 23},
	}
)

// draw takes combinations without replacement.
func (g grid) draw(count int, random *rand.Rand) []model.Contract {
	combinations := 2 * 2 * len(g.ages) * len(g.accounts) * len(g.guarantees) * len(g.withdrawalRates) * len(g.terms)
	contracts := make([]model.Contract, count)
	for i, code := range random.Perm(combinations)[:count] {
		next := func(choices ...float64) float64 {
			choice := choices[code%len(choices)]
			code /= len(choices)
			return choice
		}
		c := model.Contract{
			Count: 1, Sex: model.Sex(next(0, 1)), AgeYears: next(g.ages...), TermYears: next(g.terms...),
			Holdings: []float64{next(g.accounts...)}, DeathBenefit: model.ReturnBase, DeathBase: next(g.guarantees...),
		}
		if next(0, 1) == 1 {
			c.LivingBenefit, c.LivingBaseType, c.WithdrawalRate = model.Withdrawal, model.ReturnBase, next(g.withdrawalRates...)
			c.LivingBase, c.WithdrawalBalance = c.DeathBase, c.DeathBase
		}
		contracts[i] = c
	}
	return contracts
}

// fitsGrids reports whether a book has only the papers' two products, and spans their grid without leaving it.
func fitsGrids(p *challenger.Problem) bool {
	if len(p.Book.Funds) > 1 || len(p.Valued) < representativeCount+trainingCount+validationCount {
		return false
	}
	for _, place := range p.Valued {
		if !isPapersProduct(&p.Book.Contracts[place]) {
			return false
		}
	}
	spans := func(a attribute, values ...float64) bool {
		first, last := values[0], values[len(values)-1]
		low, high := extent(p, a)
		return low >= first && high <= last && high-low >= 0.9*(last-first)
	}
	g := representativeGrid
	return spans(age, g.ages...) && spans(model.Account, g.accounts...) && spans(deathGuarantee, g.guarantees...) &&
		spans(term, g.terms...) && spans(withdrawalRate, 0, 0.08) && spans(func(c *model.Contract) float64 { return float64(c.Sex) }, 0, 1)
}

func isPapersProduct(c *model.Contract) bool {
	withdraws := c.LivingBenefit == model.Withdrawal && c.LivingBaseType == model.ReturnBase && !c.SettleBalance &&
		c.LivingBase == c.DeathBase && c.WithdrawalBalance == c.DeathBase && c.WithdrawalRate >= representativeGrid.withdrawalRates[0]
	return c.DeathBenefit == model.ReturnBase && c.BaseFee == 0 && c.RiderFee == 0 && (withdraws || c.LivingBenefit == model.NoLivingBenefit)
}
