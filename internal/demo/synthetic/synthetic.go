// Package synthetic makes up books and trading days, for the demo, for tests
// and for trying intraval without data of one's own. A seed fixes the result.
package synthetic

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/intraval/intraval/valuation"
)

// MaxContracts is the largest book that can be drawn.
const MaxContracts = 50_000_000

// kind is a family of books: its assumptions, and how a contract is drawn.
type kind struct {
	name        string
	assumptions func() *valuation.Book
	columns     []string // but for the holdings
	draw        drawRow
}

// drawRow appends a contract's cells to an empty row, and sets its holdings.
type drawRow func(d dice, position int, row []string, holdings []float64) []string

var kinds = []kind{
	{"paper", oneIndex(0.20, 0.03), classicColumns, classicRows(drawPaper)},
	{"riders", oneIndex(0.15, 0.07), classicColumns, classicRows(drawRiders)},
	{"seasoned", oneIndex(0.18, 0.06), classicColumns, classicRows(drawSeasoned)},
	{"funds", fourFunds, classicColumns, classicRows(drawFunds)},
	{"hedged", hedgedAssumptions, classicColumns, classicRows(drawPaper)},
	{"desk", deskAssumptions, deskColumns, deskRow},
}

// Files names the files that Write would make, or says why no book of this kind and size can be drawn.
func Files(kindName string, contracts int) ([]string, error) {
	k, err := findKind(kindName, contracts)
	if err != nil {
		return nil, err
	}
	if k.assumptions().Improvement != nil {
		return []string{BookFile, PortfolioFile, scaleFile}, nil
	}
	return []string{BookFile, PortfolioFile}, nil
}

func findKind(name string, contracts int) (kind, error) {
	if contracts < 1 || contracts > MaxContracts {
		return kind{}, fmt.Errorf("the number of contracts must be from 1 to %d, not %d", MaxContracts, contracts)
	}
	var names []string
	for _, k := range kinds {
		if k.name == name {
			return k, nil
		}
		names = append(names, k.name)
	}
	return kind{}, fmt.Errorf("unknown kind %q: choose one of %s", name, strings.Join(names, ", "))
}

func contractID(position int) string { return fmt.Sprintf("C%06d", position+1) }

func classicContract(draw func(dice, *valuation.Contract), d dice, position int, holdings []float64) valuation.Contract {
	c := valuation.Contract{ID: contractID(position), Count: 1, Holdings: holdings}
	c.Sex = pick(d, valuation.Male, valuation.Female)
	draw(d, &c)
	return c
}

func classicRows(draw func(dice, *valuation.Contract)) drawRow {
	return func(d dice, position int, row []string, holdings []float64) []string {
		c := classicContract(draw, d, position, holdings)
		return appendCells(row, &c)
	}
}

// closeDate is a Friday. A book is stated at the end of it.
var closeDate = time.Date(2020, time.March, 6, 0, 0, 0, 0, time.UTC)

func (k kind) emptyBook() *valuation.Book {
	book := k.assumptions()
	book.Name = k.name
	book.AsOf = closeDate.AddDate(0, 0, 1)
	book.Currency = "USD"
	book.Mortality = valuation.Makeham()
	book.RenewalHorizonYears = 30
	book.Tolerance = valuation.Tolerance{Liability: 0.001, Delta: 0.003, SCR: 0.005}
	return book
}

func point(tenorYears, value float64, symbol string) valuation.CurvePoint {
	return valuation.CurvePoint{TenorYears: tenorYears, Value: value, Symbol: symbol, Scale: 1}
}

func index(name string, closeLevel, drift, volatility float64, implied ...valuation.CurvePoint) valuation.Index {
	return valuation.Index{
		Name: name, Symbol: name, Close: closeLevel, Volatility: implied,
		RealWorld: valuation.RealWorld{Drift: drift, Volatility: volatility},
	}
}

func oneIndex(volatility, drift float64) func() *valuation.Book {
	return func() *valuation.Book {
		return &valuation.Book{
			StepsPerYear: 1,
			Indices:      []valuation.Index{index("IDX", 100, drift, volatility, point(0, volatility, "VOL"))},
			Funds:        []valuation.Fund{{Name: "IDX", Mix: []float64{1}}},
			Rates:        valuation.Curve{point(0, 0.03, "RATE")},
		}
	}
}

// hedgedAssumptions has holdings that roughly suit 100,000 of the papers' contracts.
func hedgedAssumptions() *valuation.Book {
	book := oneIndex(0.20, 0.03)()
	book.Rates = valuation.Curve{point(10, 0.03, "RATE"), point(30, 0.033, "RATE30Y")}
	book.YieldCurve = &valuation.YieldCurve{Quotes: valuation.ParQuotes, PaymentsPerYear: 1}
	book.Hedges = []valuation.Hedge{
		{Name: "future", Kind: valuation.Future, TermYears: 0.25, Multiplier: 1500, Units: -20500, Adjustable: true},
		{Name: "swap10", Kind: valuation.Swap, TermYears: 10, FixedRate: 0.03, PaymentsPerYear: 1, Multiplier: 1e6, Units: 4300, Adjustable: true},
		{Name: "swap30", Kind: valuation.Swap, TermYears: 30, FixedRate: 0.033, PaymentsPerYear: 1, Multiplier: 1e6, Units: 690, Adjustable: true},
	}
	return book
}

func fourFunds() *valuation.Book {
	return &valuation.Book{
		StepsPerYear: 12,
		LapseRate:    0.04,
		Indices: []valuation.Index{
			index("US", 3000, 0.07, 0.17, point(0.25, 0.30, "VOL"), point(2, 0.23, ""), point(10, 0.21, "")),
			index("WORLD", 60, 0.06, 0.19, point(0, 0.19, "")),
			index("BOND", 115, 0.02, 0.05, point(0, 0.05, "")),
		},
		Correlation: [][]float64{{1, 0.75, -0.1}, {0.75, 1, 0.05}, {-0.1, 0.05, 1}},
		Funds: []valuation.Fund{
			{Name: "equity", Fee: 0.006, Mix: []float64{1, 0, 0}},
			{Name: "global", Fee: 0.009, Mix: []float64{0.4, 0.6, 0}},
			{Name: "balanced", Fee: 0.005, Mix: []float64{0.35, 0.15, 0.5}},
			{Name: "income", Fee: 0.003, Mix: []float64{0, 0, 1}},
		},
		Rates: valuation.Curve{
			point(1, -0.002, "RATE1Y"), point(5, 0.008, "RATE5Y"),
			point(10, 0.017, "RATE10Y"), point(20, 0.024, "RATE20Y"),
		},
	}
}

// dice draws values from a seeded stream.
type dice struct{ *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 0x696e747261))} }

func (d dice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

// whole draws a whole number from low to high, both included.
func (d dice) whole(low, high int) float64 { return float64(low + d.IntN(high-low+1)) }

func (d dice) chance(probability float64) bool { return d.Float64() < probability }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }
