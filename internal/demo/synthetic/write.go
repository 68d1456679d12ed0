package synthetic

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/intraval/intraval/valuation"
)

// The files that Write puts in its folder.
const (
	BookFile      = "book.yaml"
	PortfolioFile = "contracts.csv"
	scaleFile     = "improvement.csv"
)

// Write draws a book, and returns the path of its book
// file. It makes dir if need be, and replaces an earlier book there.
func Write(dir, kindName string, contracts int, seed uint64) (bookPath string, err error) {
	k, err := findKind(kindName, contracts)
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	book := k.emptyBook()
	// The book file comes last, so that whoever sees it finds its portfolio whole.
	err = replaceFile(filepath.Join(dir, PortfolioFile), func(w io.Writer) error {
		return writePortfolio(w, k, book.Funds, contracts, seed)
	})
	if err == nil && book.Improvement != nil {
		err = replaceFile(filepath.Join(dir, scaleFile), func(w io.Writer) error { return writeScale(w, book.Improvement.Scale) })
	}
	if err != nil {
		return "", err
	}
	bookPath = filepath.Join(dir, BookFile)
	return bookPath, replaceFile(bookPath, func(w io.Writer) error {
		_, err := fmt.Fprintf(w, "# Made up by: intraval generate --kind %s --contracts %d --seed %d\n%s",
			k.name, contracts, seed, bookText(book))
		return err
	})
}

// replaceFile leaves either the old file or the whole new one.
func replaceFile(path string, write func(io.Writer) error) error {
	partial := fmt.Sprintf("%s.%d.partial", path, os.Getpid())
	file, err := os.Create(partial)
	if err != nil {
		return err
	}
	if err = errors.Join(write(file), file.Close()); err == nil {
		err = os.Rename(partial, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(partial))
	}
	return nil
}

func number(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

func list[T any](items []T, text func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return "[" + strings.Join(texts, ", ") + "]"
}

func bookText(book *valuation.Book) string {
	var lines []string
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	addCurve := func(indent, key string, curve valuation.Curve) {
		if len(curve) == 1 {
			add("%s%s: %s", indent, key, pointText(curve[0]))
			return
		}
		add("%s%s:", indent, key)
		for _, p := range curve {
			add("%s  - %s", indent, pointText(p))
		}
	}
	add("name: %s\nas_of: %s\ncurrency: %s", book.Name, closeDate.Format(time.DateOnly), book.Currency)
	add("portfolio: %s\nmortality: makeham", PortfolioFile)
	if book.Improvement != nil {
		add("mortality_improvement: {scale: %s, base_year: %d}", scaleFile, closeDate.Year()-book.Improvement.YearsSinceBase)
	}
	if len(book.Products) > 0 {
		add("products: %s", list(book.Products, func(p *valuation.Product) string { return p.Name }))
	}
	add("step: %s", map[int]string{1: "annual", 4: "quarterly", 12: "monthly"}[book.StepsPerYear])
	if book.LapseRate > 0 {
		add("lapse: {rate: %g}", book.LapseRate)
	}
	add("indices:")
	for _, index := range book.Indices {
		add("  - name: %s\n    close: %g", index.Name, index.Close)
		addCurve("    ", "volatility", index.Volatility)
		if index.DividendYield != 0 {
			add("    dividend_yield: %g", index.DividendYield)
		}
		add("    real_world: {drift: %g, volatility: %g}", index.RealWorld.Drift, index.RealWorld.Volatility)
	}
	if len(book.Indices) > 1 {
		add("correlation:")
		for _, row := range book.Correlation {
			add("  - %s", list(row, number))
		}
		add("funds:")
		for _, fund := range book.Funds {
			if fund.Fixed {
				add("  - {name: %s, rate: %g}", fund.Name, fund.Rate)
				continue
			}
			var mix []string
			for i, weight := range fund.Mix {
				if weight > 0 {
					mix = append(mix, book.Indices[i].Name+": "+number(weight))
				}
			}
			add("  - {name: %s, fee: %g, mix: {%s}}", fund.Name, fund.Fee, strings.Join(mix, ", "))
		}
	}
	addCurve("", "rates", book.Rates)
	if book.YieldCurve != nil {
		add("yield_curve: {quotes: par}\nhedges:")
	}
	for _, h := range book.Hedges {
		terms := "kind: future, index: " + book.Indices[h.Index].Name
		if h.Kind == valuation.Swap {
			terms = "kind: swap, fixed_rate: " + number(h.FixedRate)
		}
		add("  - {name: %s, %s, term: %g, multiplier: %.0f, units: %g, adjustable: %t}", h.Name, terms, h.TermYears, h.Multiplier, h.Units, h.Adjustable)
	}
	return strings.Join(lines, "\n") + "\n"
}

func pointText(p valuation.CurvePoint) string {
	if p.TenorYears == 0 && p.Symbol == "" {
		return number(p.Value)
	}
	text := "value: " + number(p.Value)
	if p.TenorYears > 0 {
		text = "tenor: " + number(p.TenorYears) + ", " + text
	}
	if p.Symbol != "" {
		text += ", symbol: " + p.Symbol
	}
	return "{" + text + "}"
}

var (
	sexWords      = []string{valuation.Male: "M", valuation.Female: "F"}
	baseTypeWords = []string{
		valuation.ReturnBase: "return", valuation.RollupBase: "rollup",
		valuation.RatchetBase: "ratchet", valuation.BalanceBase: "balance",
	}
	livingBenefitWords = []string{
		valuation.Accumulation: "accumulation", valuation.Income: "income", valuation.Withdrawal: "withdrawal",
	}
)

func writeScale(w io.Writer, scale valuation.Mortality) error {
	rows := [][]string{{"age", "male", "female"}}
	for i, male := range scale.Male.Rates {
		rows = append(rows, []string{strconv.Itoa(scale.Male.FirstAge + i), number(male), number(scale.Female.Rates[i])})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func writePortfolio(w io.Writer, k kind, funds []valuation.Fund, contracts int, seed uint64) error {
	out := csv.NewWriter(w)
	row := slices.Clone(k.columns)
	if len(funds) == 1 {
		row = append(row, "account_value")
	} else {
		for _, fund := range funds {
			row = append(row, "fund_"+fund.Name)
		}
	}
	if err := out.Write(row); err != nil {
		return err
	}
	d, holdings := newDice(seed), make([]float64, len(funds))
	for i := range contracts {
		row = k.draw(d, i, row[:0], holdings)
		for _, amount := range holdings {
			row = append(row, number(amount))
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

var classicColumns = strings.Fields(`id segment sex age term count death_benefit death_base living_benefit
	living_base_type living_base rollup_rate withdrawal_rate withdrawal_balance settle_balance
	income_ratio annuity_rate renewal_term base_fee rider_fee`)

func appendCells(row []string, c *valuation.Contract) []string {
	optional := func(value float64) string {
		if value == 0 {
			return ""
		}
		return number(value)
	}
	settle := ""
	if c.SettleBalance {
		settle = "true"
	}
	return append(row, c.ID, c.Segment, sexWords[c.Sex], number(c.AgeYears), number(c.TermYears), number(c.Count),
		baseTypeWords[c.DeathBenefit], optional(c.DeathBase), livingBenefitWords[c.LivingBenefit],
		baseTypeWords[c.LivingBaseType], optional(c.LivingBase), optional(c.RollupRate),
		optional(c.WithdrawalRate), optional(c.WithdrawalBalance), settle,
		optional(c.IncomeRatio), optional(c.AnnuityRate), optional(c.RenewalTermYears),
		optional(c.BaseFee), optional(c.RiderFee))
}
