package valuation

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

const (
	maxYears    = 150
	maxSegments = 2000
	maxAmount   = 1e18
)

// Check reports the first thing that makes a book unfit for valuation.
func Check(book *Book) error {
	if len(book.Parts) > 0 {
		return fmt.Errorf("%s is a total, and this needs a book with contracts of its own, such as %s", book.Name, book.Parts[0].Name)
	}
	var c checker
	c.require(slices.Contains([]int{1, 4, 12}, book.StepsPerYear), "steps per year must be 1, 4 or 12")
	c.require(book.FeeTiming <= AnniversaryFees, "unknown fee timing")
	c.within("lapse rate", book.LapseRate, 0, 1)
	c.within("renewal horizon", book.RenewalHorizonYears, 0, maxYears)
	c.curve("rate", book.Rates, -1, 1)
	c.mortality(book.Mortality.Male)
	c.mortality(book.Mortality.Female)
	c.indices(book)
	c.funds(book)
	c.dynamics(book)
	c.improvement(book.Improvement)
	c.products(book)
	c.hedges(book)
	c.require(book.Tolerance.Liability > 0 && book.Tolerance.Delta > 0 && book.Tolerance.SCR > 0, "every tolerance must be above zero")
	c.require(len(book.Contracts) > 0, "the portfolio has no contracts")
	if c.err != nil {
		return c.err
	}
	if _, err := capital.NewSpace(book); err != nil {
		return err
	}
	if err := CheckRates(book); err != nil {
		return err
	}
	return checkContracts(book)
}

// checker keeps the first failure.
type checker struct{ err error }

func (c *checker) require(ok bool, problem string) {
	if !ok && c.err == nil {
		c.err = errors.New(problem)
	}
}

// within fails for NaN too.
func (c *checker) within(name string, value, low, high float64) {
	if inside := value >= low && value <= high; !inside && c.err == nil {
		c.err = fmt.Errorf("%s is %g, and must be from %g to %g", name, value, low, high)
	}
}

func (c *checker) curve(name string, curve Curve, low, high float64) {
	c.require(len(curve) > 0, name+" curve has no points")
	for i, point := range curve {
		c.within(name, point.Value, low, high)
		c.within(name+" tenor", point.TenorYears, 0, math.MaxFloat64)
		c.require(i == 0 || point.TenorYears > curve[i-1].TenorYears, name+" tenors must rise")
		c.require(point.Symbol == "" || point.Scale != 0, name+" point that follows a symbol needs a scale")
	}
}

func (c *checker) mortality(table MortalityTable) {
	c.within("the mortality table's last age", float64(table.FirstAge+len(table.Rates)-1), -1, maxYears)
	for _, rate := range table.Rates {
		c.within("mortality rate", rate, 0, 1)
	}
}

func (c *checker) improvement(improvement *Improvement) {
	if improvement == nil {
		return
	}
	c.within("the years since the improvement scale's base year", float64(improvement.YearsSinceBase), -maxYears, maxYears)
	for _, rate := range slices.Concat(improvement.Scale.Male.Rates, improvement.Scale.Female.Rates) {
		c.within("an improvement rate", rate, -0.5, 0.5)
	}
}

func (c *checker) indices(book *Book) {
	count := len(book.Indices)
	c.require(count > 0, "the book has no index")
	for _, index := range book.Indices {
		c.within(index.Name+" close", index.Close, 1/maxAmount, maxAmount)
		c.curve(index.Name+" volatility", index.Volatility, 0, 10)
		c.within(index.Name+" dividend yield", index.DividendYield, -1, 1)
		c.within(index.Name+" real-world drift", index.RealWorld.Drift, -1, 1)
		c.within(index.Name+" real-world volatility", index.RealWorld.Volatility, 0, 10)
	}
	if count == 1 && book.Correlation == nil {
		return
	}
	square := len(book.Correlation) == count && !slices.ContainsFunc(book.Correlation, func(row []float64) bool { return len(row) != count })
	if c.require(square, "correlation needs a row and a column for each index"); c.err != nil {
		return
	}
	for i, row := range book.Correlation {
		for j, value := range row {
			c.within("correlation", value, -1, 1)
			c.require(math.Abs(value-book.Correlation[j][i]) < 1e-6, "correlation is not symmetric")
		}
	}
	if c.err == nil {
		_, _, ok := scenario.Components(scenario.IndexCorrelation(book), slices.Repeat([]float64{1}, count))
		c.require(ok, "correlation is not positive semi-definite")
	}
}

func (c *checker) funds(book *Book) {
	c.require(len(book.Funds) > 0, "the book has no fund")
	for _, fund := range book.Funds {
		c.within("fee of fund "+fund.Name, fund.Fee, 0, 1)
		c.require(len(fund.Mix) == len(book.Indices), "fund "+fund.Name+" needs a weight for each index")
		total := 0.0
		for _, weight := range fund.Mix {
			c.within("a weight of fund "+fund.Name, weight, 0, 1.01)
			total += weight
		}
		if fund.Fixed {
			c.within("the rate of fund "+fund.Name, fund.Rate, -0.5, 1)
			c.require(total == 0, "fund "+fund.Name+" is fixed, so its weights must be zero")
		} else {
			c.within("the sum of the weights of fund "+fund.Name, total, 0.99, 1.01)
		}
	}
}

func (c *checker) dynamics(book *Book) {
	if lapse := book.DynamicLapse; lapse != nil {
		c.within("lapse sensitivity", lapse.Sensitivity, 0, 100)
		c.within("lapse floor", lapse.Floor, 0, book.LapseRate)
		c.within("lapse cap", lapse.Cap, book.LapseRate, 1)
	}
	if trend := book.LeeCarter; trend != nil {
		c.within("Lee–Carter drift", trend.Drift, -10, 10)
		c.within("Lee–Carter volatility", trend.Volatility, 0, 10)
		c.require(len(trend.Sensitivities) > 0, "Lee–Carter mortality needs a sensitivity for at least one age")
		for _, b := range trend.Sensitivities {
			c.within("Lee–Carter sensitivity", b, -1, 1)
			c.within("a Lee–Carter sensitivity times the drift", b*trend.Drift, -0.5, 0.5)
			c.within("a Lee–Carter sensitivity times the volatility", b*trend.Volatility, -0.25, 0.25)
		}
	}
	rates := book.HullWhite
	if rates == nil {
		return
	}
	c.within("Hull–White mean reversion", rates.MeanReversion, 0, 10)
	c.within("Hull–White volatility", rates.Volatility, 0, 0.05)
	c.require(rates.Correlations == nil || len(rates.Correlations) == len(book.Indices), "Hull–White needs a correlation for each index")
	for _, correlation := range rates.Correlations {
		c.within("Hull–White correlation", correlation, -1, 1)
	}
	if c.err == nil {
		_, _, ok := scenario.Components(scenario.DriverCorrelation(book, 1), slices.Repeat([]float64{1}, scenario.Drivers(book)))
		c.require(ok, "the correlations of the indices and the Hull–White rate are not positive semi-definite")
	}
}

func checkContracts(book *Book) error {
	segments := map[string]bool{}
	for i := range book.Contracts {
		var c checker
		contract := &book.Contracts[i]
		if c.contract(book, contract); c.err != nil {
			return fmt.Errorf("contract %q: %w", contract.ID, c.err)
		}
		if segments[contract.Segment] = true; len(segments) > maxSegments {
			return fmt.Errorf("the portfolio has more than %d segments, too many for a message", maxSegments)
		}
	}
	return nil
}

func (c *checker) contract(book *Book, k *Contract) {
	c.require(k.Sex <= Female && k.DeathBenefit <= BalanceBase && k.LivingBenefit <= Withdrawal && k.LivingBaseType < BalanceBase,
		"unknown sex, benefit or base type")
	c.require(len(k.Holdings) == len(book.Funds), "it needs a holding for each fund")
	for _, amount := range k.Holdings {
		c.within("holding", amount, 0, maxAmount)
	}
	c.within("count", k.Count, 0, maxAmount)
	c.within("age", k.AgeYears, 0, maxYears+1)
	c.within("term", k.TermYears, -math.MaxFloat64, maxYears)
	c.within("renewal term", k.RenewalTermYears, 0, maxYears)
	c.within("death base", k.DeathBase, 0, maxAmount)
	c.within("living base", k.LivingBase, 0, maxAmount)
	c.within("withdrawal balance", k.WithdrawalBalance, 0, maxAmount)
	c.within("roll-up rate", k.RollupRate, 0, 1)
	c.within("withdrawal rate", k.WithdrawalRate, 0, 1)
	c.within("income ratio", k.IncomeRatio, 0, 100)
	c.within("annuity rate", k.AnnuityRate, -1, 1)
	c.within("base fee", k.BaseFee, 0, 1)
	c.within("rider fee", k.RiderFee, 0, 1)
	c.require(k.BaseFee+k.RiderFee < 1, "its fees take the whole account")
	if k.Policy != nil {
		c.policy(book, k)
	}
}

// resolve applies a market's quotes to a book.
func resolve(book *Book, market Market) (scenario.Market, error) {
	var c checker
	resolved := scenario.NewMarket(book, market.Quotes)
	for i, index := range book.Indices {
		for _, symbol := range model.PositionSymbols(&index) {
			c.within("the position in "+index.Name, market.Quotes[symbol], -maxAmount, maxAmount)
		}
		c.within(index.Name+" over its close", resolved.Moves[i], 1e-9, 1e9)
		for _, volatility := range resolved.Volatilities[i].Values {
			c.within(index.Name+" volatility", volatility, 0, 10)
		}
	}
	for _, rate := range resolved.Rates.Values {
		c.within("rate", rate, -1, 1)
	}
	for i := range book.Hedges {
		if units := model.UnitsHeld(&book.Hedges[i], market.Quotes); !(math.Abs(units) <= maxAmount) {
			c.within("the holding of "+book.Hedges[i].Name, units, -maxAmount, maxAmount)
		}
	}
	if c.err == nil {
		_, c.err = scenario.NewYields(book, resolved)
	}
	return resolved, c.err
}
