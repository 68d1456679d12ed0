package montecarlo

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation/internal/contract"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/hullwhite"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/mortality"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// literal follows docs/concepts/model.md word for word along one path, in float64 and
// with none of the kernel's shortcuts. The market takes the given path.
func literal(book *model.Book, c *model.Contract, moves []float64, path scenario.History) (benefits, fees float64) {
	perYear := book.StepsPerYear
	h := 1 / float64(perYear)
	toSteps := func(years float64) int { return max(1, int(math.Round(years/h))) }
	first, last := toSteps(c.TermYears), toSteps(c.TermYears)
	if c.LivingBenefit == model.Accumulation && c.RenewalTermYears > 0 {
		last = max(last, toSteps(book.RenewalHorizonYears))
	}
	holdings := slices.Clone(c.Holdings)
	for f, fund := range book.Funds {
		holdings[f] *= floats.Dot(fund.Mix, moves)
	}
	lives := mortality.NewLives(book.Mortality.Male, 1)
	alive := func(step int) float64 { return lives.At(c.AgeYears+float64(step)*h) / lives.At(c.AgeYears) }
	death, living, balance, maturity := c.DeathBase, c.LivingBase, c.WithdrawalBalance, first

	staying, lapseRate := 1.0, lapseRateOf(book, c, floats.Sum(holdings), death, living, balance)
	for k := 1; k <= last; k++ {
		if k > 1 {
			if (k-1-first)%perYear == 0 {
				lapseRate = lapseRateOf(book, c, floats.Sum(holdings), death, living, balance)
			}
			if floats.Sum(holdings) > 0 {
				staying *= math.Pow(1-lapseRate, h)
			}
		}
		for f, fund := range book.Funds {
			mixed := 0.0
			for i, weight := range fund.Mix {
				if weight *= path.Levels[i][k-1]; k > 1 {
					weight /= path.Levels[i][k-2]
				}
				mixed += weight
			}
			holdings[f] *= mixed * math.Exp(-fund.Fee*h)
		}
		anniversary, weight := (k-first)%perYear == 0, path.Discounts[k-1]*staying
		if fee := c.BaseFee + c.RiderFee; fee > 0 && (anniversary || book.FeeTiming == model.ContinuousFees) {
			share := fee
			if book.FeeTiming == model.ContinuousFees {
				share = 1 - math.Exp(-fee*h)
			}
			fees += weight * alive(k-1) * floats.Sum(holdings) * share * c.RiderFee / fee
			floats.Scale(1-share, holdings)
		}
		account := floats.Sum(holdings)
		if anniversary {
			death, living = moveBase(c.DeathBenefit, death, account, c.RollupRate), moveBase(c.LivingBaseType, living, account, c.RollupRate)
		}
		if c.DeathBenefit == model.BalanceBase {
			death = balance
		}
		if c.DeathBenefit != model.NoBase {
			benefits += weight * (alive(k-1) - alive(k)) * max(death-account, 0)
		}
		weight *= alive(k)
		if taken := min(c.WithdrawalRate*living, balance); anniversary && c.LivingBenefit == model.Withdrawal && taken > 0 {
			benefits += weight * max(taken-account, 0)
			left := max(account-taken, 0) / max(account, 1e-300)
			floats.Scale(left, holdings)
			balance, death, account = balance-taken, death*left, account*left
		}
		if k != maturity {
			continue
		}
		benefits += weight * max(guarantee(book, c, lives, k, path.Factors[k-1], living, balance)-account, 0)
		if living, maturity = max(living, account), min(k+toSteps(c.RenewalTermYears), last); account == 0 {
			floats.AddConst(living/float64(len(holdings)), holdings)
		} else {
			floats.Scale(living/account, holdings)
		}
	}
	return benefits, fees
}

func lapseRateOf(book *model.Book, c *model.Contract, account, death, living, balance float64) float64 {
	rule, guarantee := book.DynamicLapse, 0.0
	if rule == nil {
		return book.LapseRate
	}
	if c.DeathBenefit == model.BalanceBase {
		guarantee = balance
	} else if c.DeathBenefit != model.NoBase {
		guarantee = death
	}
	if c.LivingBenefit == model.Withdrawal {
		guarantee = max(guarantee, balance)
	} else if c.LivingBenefit != model.NoLivingBenefit {
		guarantee = max(guarantee, living)
	}
	rate := 1 - math.Pow(1-book.LapseRate, 1-rule.Sensitivity*(guarantee/max(account, 1e-12)-1))
	return min(max(rate, rule.Floor), rule.Cap)
}

func moveBase(kind model.BaseType, base, account, rollup float64) float64 {
	switch kind {
	case model.RollupBase:
		return base * (1 + rollup)
	case model.RatchetBase:
		return max(base, account)
	default:
		return base
	}
}

func guarantee(book *model.Book, c *model.Contract, lives mortality.Lives, step int, factor, living, balance float64) float64 {
	rates, _ := scenario.RateModel(book)
	annuity := func(rate float64, rates hullwhite.Model, factor float64) float64 {
		age, price := c.AgeYears+float64(step)/float64(book.StepsPerYear), 0.0
		for year := range 140 {
			price += lives.At(age+float64(year)) * math.Exp(-rate*float64(year)) * rates.BondRatio(float64(step)/float64(book.StepsPerYear), float64(year), factor)
		}
		return price
	}
	switch {
	case c.LivingBenefit == model.Accumulation:
		return living
	case c.LivingBenefit == model.Income && c.HasAnnuityRate:
		return living * annuity(book.Rates[0].Value, rates, factor) / annuity(c.AnnuityRate, hullwhite.Model{}, 0)
	case c.LivingBenefit == model.Income:
		return living * c.IncomeRatio
	case c.LivingBenefit == model.Withdrawal && c.SettleBalance:
		return balance
	default:
		return 0
	}
}

func randomBook(random *rand.Rand) *model.Book {
	sometimes := func(limit float64) float64 { return float64(random.IntN(2)) * limit * random.Float64() }
	book := &model.Book{
		Mortality: model.Mortality{Male: mortality.Makeham()}, StepsPerYear: []int{1, 4, 12}[random.IntN(3)],
		FeeTiming: model.FeeTiming(random.IntN(2)), RenewalHorizonYears: 9, LapseRate: sometimes(0.1),
		Indices:     []model.Index{{Volatility: model.Curve{{Value: 0.3}}}, {Volatility: model.Curve{{Value: 0.1}}}},
		Correlation: [][]float64{{1, 0.3}, {0.3, 1}}, Rates: model.Curve{{Value: 0.06*random.Float64() - 0.01}},
		Funds: []model.Fund{{Fee: 0.01, Mix: []float64{1, 0}}, {Mix: []float64{0.4, 0.6}}, {Mix: []float64{0, 1}}, {Fee: 0.002, Mix: []float64{0.9, 0.1}}},
	}
	if random.IntN(2) == 0 {
		book.HullWhite = &model.HullWhite{MeanReversion: sometimes(0.3), Volatility: 0.01, Correlations: []float64{0.4, -0.2}}
	}
	if random.IntN(2) == 0 {
		book.LapseRate, book.DynamicLapse = 0.05, &model.DynamicLapse{Sensitivity: 1.25, Floor: 0.01, Cap: 0.08}
	}
	for range 60 {
		book.Contracts = append(book.Contracts, model.Contract{
			Holdings: []float64{sometimes(50), sometimes(50), sometimes(50), sometimes(50)}, Count: 1,
			AgeYears: 40 + 55*random.Float64(), TermYears: 0.01 + 11*random.Float64(),
			DeathBenefit: model.BaseType(random.IntN(5)), DeathBase: 150 * random.Float64(),
			LivingBenefit: model.LivingBenefit(random.IntN(4)), LivingBaseType: model.BaseType(1 + random.IntN(3)), LivingBase: 150 * random.Float64(),
			RollupRate: 0.05, WithdrawalRate: sometimes(0.4), WithdrawalBalance: 100 * random.Float64(), SettleBalance: random.IntN(2) == 0,
			IncomeRatio: 0.9, AnnuityRate: 0.03, HasAnnuityRate: random.IntN(2) == 0, RenewalTermYears: sometimes(4),
			BaseFee: sometimes(0.03), RiderFee: sometimes(0.02),
		})
	}
	return book
}

func TestKernelsAgreeWithTheModelAsWritten(t *testing.T) {
	compareWithLiteral(t, 12, func(book *model.Book) *model.Book { return book })
}

func TestLongClassicRulesAsScriptsAgreeWithTheModelAsWritten(t *testing.T) {
	longtest.Only(t)
	compareWithLiteral(t, 5, func(book *model.Book) *model.Book {
		book.Contracts = slices.DeleteFunc(book.Contracts, func(c model.Contract) bool { return model.Account(&c) == 0 && c.RenewalTermYears > 0 })
		return contract.AsProducts(book)
	})
}

func compareWithLiteral(t *testing.T, books uint64, valued func(*model.Book) *model.Book) {
	for _, kernels := range kernel.Available() {
		for seed := range books {
			book := randomBook(rand.New(rand.NewPCG(seed, 5)))
			s, moves := New(valued(book), kernels), []float64{0.8, 1.1}
			economy := scenario.NewEconomy(book, s.Grid, scenario.NewMarket(book, nil), nil)
			normals := s.Draw(kernel.Lanes, seed)
			paths, total := Paths{inBlocks(normals)}, make([]float64, kernel.Lanes)
			job := &Job{
				Cases:    []Case{{Economy: economy, Variants: []Variant{{Moves: []float64{1, 1.05}}, {Moves: moves}, {Moves: []float64{1.2, 1}}, {Moves: []float64{1, 0.9}}}}},
				Measures: [][]Term{{{Variant: 1, Benefits: 1}}, {{Variant: 1, Fees: 1}}},
			}
			got, err := s.NewSample(paths, s.Valued, make([]int, len(s.Valued))).Value(t.Context(), job, 1)
			if err != nil {
				t.Fatal(err)
			}
			for i := range book.Contracts {
				c, want := &book.Contracts[i], make([]float64, 2)
				for lane := range kernel.Lanes {
					benefits, fees := literal(book, c, moves, economy.Walk(book, normals[lane]))
					total[lane] += benefits - fees
					floats.AddScaled(want, 1/s.Sizes[i]/kernel.Lanes, []float64{benefits, fees})
				}
				if !floats.EqualApprox([]float64{float64(got[2*i]), float64(got[2*i+1])}, want, 1e-5) {
					t.Fatalf("%s, seed %d: got %v, want %v for %+v", kernels.Name, seed, got[2*i:][:2], want, *c)
				}
			}
			market := scenario.NewMarket(book, nil)
			market.Moves = moves
			flows, _ := s.CashFlows(t.Context(), market, s.Select(len(book.Contracts), 0), normals[:50], 1)
			for lane, path := range flows {
				if got := floats.Sum(path); !scalar.EqualWithinAbs(got, total[lane], 1e-5*s.TotalSize) {
					t.Fatalf("%s, seed %d: the flows of path %d add up to %g, want %g", kernels.Name, seed, lane, got, total[lane])
				}
			}
		}
	}
}

func TestSampledStepsHaveNoBias(t *testing.T) {
	const scramblings = 300
	for seed := range uint64(3) {
		book := randomBook(rand.New(rand.NewPCG(seed, 6)))
		book.StepsPerYear, book.Contracts = 12, book.Contracts[:20]
		s := New(book, kernel.Available()[0])
		job := Job{
			Cases:    []Case{{Economy: scenario.NewEconomy(book, s.Grid, scenario.NewMarket(book, nil), nil), Variants: []Variant{{Moves: []float64{1, 1}}}}},
			Measures: [][]Term{{{Benefits: 1}}, {{Fees: 1}}},
		}
		sampled := job
		sampled.Detail = SampledSteps
		var differences [][]float64
		var exact []float32
		for _, values := range s.valueGroup(watch{t.Context(), func(err error) { t.Fatal(err) }}, []*Job{&job, &sampled}, s.Valued, seed<<20, scramblings, 1) {
			difference := make([]float64, len(values[0]))
			for i := range difference {
				difference[i] = float64(values[1][i] - values[0][i])
			}
			differences, exact = append(differences, difference), values[0]
		}
		mean, noisy := estimate.Mean(differences), 0
		for i := range mean.Values {
			bias, stdError := mean.At(i)
			// Dynamic lapses round to float32 once in each step that is taken.
			if !(math.Abs(bias) <= 4.5*stdError+1e-7+float64(s.LastStep)*6e-8*float64(exact[i])) {
				t.Errorf("seed %d: a bias of %g ± %g for %+v", seed, bias, stdError, book.Contracts[s.Valued[i/2]])
			}
			if stdError > 0 {
				noisy++
			}
		}
		if noisy == 0 {
			t.Errorf("seed %d: no step was sampled", seed)
		}
	}
}

func TestStepsAreSampledOnlyWhereManyContractsShareTheNoise(t *testing.T) {
	book := randomBook(rand.New(rand.NewPCG(0, 6)))
	c := book.Contracts[New(book, kernel.Available()[0]).Valued[0]]
	giant := c
	giant.Count *= 1000
	for name, want := range map[string]struct {
		contracts []model.Contract
		detail    Detail
	}{
		"one":              {[]model.Contract{c}, EveryStep},
		"many":             {slices.Repeat([]model.Contract{c}, 1000), SampledSteps},
		"many and a giant": {append(slices.Repeat([]model.Contract{c}, 1000), giant), EveryStep},
	} {
		book.Contracts = want.contracts
		if got := New(book, kernel.Available()[0]).LeastDetail; got != want.detail {
			t.Errorf("%s: got detail %d, want %d", name, got, want.detail)
		}
	}
}
