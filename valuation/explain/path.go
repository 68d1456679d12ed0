package explain

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/script"
)

// Path is a future of the indices' prices. Funds earn the dividends as well, and rates follow the curve.
// In the zero value the prices are the forwards, as in a valuation with no volatility.
type Path struct {
	// YearlyReturn, if set, is every price's, in place of its forward's.
	YearlyReturn *float64
	// Prices may have some for each of the book's indices, which hold until the last of them.
	Prices  [][]Price
	Crashes []Crash
}

// Price is an index's after so many years. The log of the price is straight from one to the next.
// One at zero years stands for today's level, and the others are then in its units.
type Price struct{ Years, Value float64 }

// Crash moves every price by a share, such as -0.3, in the first step that ends at or after so many years.
type Crash struct{ Years, Move float64 }

func (p *Path) check(book *valuation.Book) error {
	isMove := func(move float64) bool { return move > -1 && !math.IsInf(move, 1) }
	if p.YearlyReturn != nil && !isMove(*p.YearlyReturn) {
		return fmt.Errorf("a yearly return must be above -100%%, not %g%%", 100**p.YearlyReturn)
	}
	for _, crash := range p.Crashes {
		if isSound := isMove(crash.Move) && crash.Years > 0; !isSound {
			return fmt.Errorf("a crash is a move above -100%% after more than zero years, not %g%% after %g", 100*crash.Move, crash.Years)
		}
	}
	if len(p.Prices) > len(book.Indices) {
		return errors.New("the path has prices for more indices than the book has")
	}
	for index, prices := range p.Prices {
		for i, price := range prices {
			if isSound := isMove(price.Value-1) && price.Years >= 0 && (i == 0 || price.Years > prices[i-1].Years); !isSound {
				return fmt.Errorf("the prices of %s must be above zero, at rising times from today", book.Indices[index].Name)
			}
		}
	}
	return nil
}

// walk is a path as one contract meets it.
type walk struct {
	*Path
	book         *valuation.Book
	market       scenario.Market
	yields       scenario.Yields
	stepsPerYear int

	account   float64
	shares    []float64 // of the account, by fund
	annuities []float64 // by step
	// evenOutAfter is the step in which a renewal fills a classic contract's empty account.
	evenOutAfter int
}

func newWalk(book *valuation.Book, market scenario.Market, path *Path, c *model.Contract, terms script.Terms) (*walk, error) {
	yields, err := scenario.NewYields(book, market)
	w := &walk{Path: path, book: book, market: market, yields: yields, stepsPerYear: terms.StepsPerYear, shares: make([]float64, len(book.Funds))}
	for fund, amount := range c.Holdings {
		w.shares[fund] = amount * model.FundMove(&book.Funds[fund], market.Moves)
	}
	if w.account = floats.Sum(w.shares); w.account == 0 {
		w.evenOut()
	} else {
		floats.Scale(1/w.account, w.shares)
	}
	w.annuities = script.AnnuityPrices(nil, terms.Survivors, w.stepsPerYear, func(step int) float64 {
		return w.discount(step) / w.discount(step+w.stepsPerYear)
	})
	return w, err
}

func (w *walk) evenOut() {
	w.shares = slices.Repeat([]float64{1 / float64(len(w.shares))}, len(w.shares))
}

func (w *walk) years(step int) float64 { return float64(step) / float64(w.stepsPerYear) }

func (w *walk) discount(step int) float64 {
	return math.Exp(-w.yields.RateTimesTime(w.years(step)))
}

func (w *walk) Account() float64 { return w.account }

func (w *walk) Annuity(step int) float64 { return w.annuities[step] }

// Return must be asked for once in each step, in their order.
func (w *walk) Return(step int) float64 {
	returns := make([]float64, len(w.book.Indices))
	for i, index := range w.book.Indices {
		returns[i] = w.Level(i, step) / w.Level(i, step-1) * math.Exp(index.DividendYield*w.years(1))
	}
	for i, fund := range w.book.Funds {
		w.shares[i] *= model.FundMove(&fund, returns) * math.Pow(1+fund.Rate, w.years(1)) * math.Exp(-fund.Fee*w.years(1))
	}
	gross := floats.Sum(w.shares)
	if floats.Scale(1/gross, w.shares); step == w.evenOutAfter {
		w.evenOut()
	}
	return gross
}

func (w *walk) Level(index, step int) float64 {
	const roundingYears = 1e-6
	years, today := w.years(step), w.book.Indices[index].Close*w.market.Moves[index]
	given := []Price{{0, today}}
	if index < len(w.Prices) && len(w.Prices[index]) > 0 {
		if w.Prices[index][0].Years == 0 {
			given = nil
		}
		given = append(given, w.Prices[index]...)
	}
	next := sort.Search(len(given), func(i int) bool { return given[i].Years > years })
	last := given[next-1]
	level := last.Value * (today / given[0].Value)
	if next < len(given) {
		level *= math.Pow(given[next].Value/last.Value, (years-last.Years)/(given[next].Years-last.Years))
	} else {
		level *= math.Exp(w.logGrowth(index, years) - w.logGrowth(index, last.Years))
	}
	for _, crash := range w.Crashes {
		if step > 0 && years+roundingYears >= crash.Years {
			level *= 1 + crash.Move
		}
	}
	return level
}

// logGrowth is that of a price from today, where none is given.
func (w *walk) logGrowth(index int, years float64) float64 {
	if w.YearlyReturn != nil {
		return math.Log1p(*w.YearlyReturn) * years
	}
	return w.yields.RateTimesTime(years) - w.book.Indices[index].DividendYield*years
}
