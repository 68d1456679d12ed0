package portfolio

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

var ganValdezColumnNames = strings.Fields(`recordID survivorShip gender productType issueDate matDate
	currentDate gbAmt gmwbBalance wbWithdrawalRate`)

// ganValdezAnnuityRate is the rate at which their income benefits buy an annuity.
const ganValdezAnnuityRate = 0.05

// product is one of Gan and Valdez's 19 kinds of contract.
type product struct {
	code       string
	death      valuation.BaseType
	living     valuation.LivingBenefit
	livingBase valuation.BaseType
	renews     bool
}

var products = func() vocabulary[product] {
	v := vocabulary[product]{"one of Gan and Valdez's products, such as DBRP or MBSU", map[string]product{}}
	add := func(p product) { v.meanings[p.code], v.meanings[strings.ToLower(p.code)] = p, p }
	bases := map[string]valuation.BaseType{"RP": valuation.ReturnBase, "RU": valuation.RollupBase, "SU": valuation.RatchetBase}
	riders := map[string]valuation.LivingBenefit{
		"MB": valuation.Accumulation, "AB": valuation.Accumulation, "IB": valuation.Income, "WB": valuation.Withdrawal,
	}
	for baseCode, base := range bases {
		add(product{code: "DB" + baseCode, death: base})
	}
	for riderCode, living := range riders {
		renews := riderCode == "AB"
		for baseCode, base := range bases {
			add(product{riderCode + baseCode, valuation.NoBase, living, base, renews})
		}
		death := valuation.RatchetBase
		if living == valuation.Withdrawal {
			death = valuation.BalanceBase
		}
		add(product{"DB" + riderCode, death, living, valuation.RatchetBase, renews})
	}
	return v
}()

// ganValdezColumns is the inforce layout of Gan and Valdez's data set.
type ganValdezColumns struct {
	*rows
	recordID, survivorShip, gender, productType int
	issueDate, matDate, birthDate, currentDate  int
	baseFee, riderFee, rollUpRate               int
	gbAmt, gmwbBalance, wbWithdrawalRate        int
	funds                                       []ganValdezFund
	feeDisagreement, dateDisagreement           string // the first of each
}

type ganValdezFund struct{ value, number, fee int }

// ganValdezExtras are the columns of their files that no value depends on: what
// has been withdrawn so far, what the dates give, and their results.
var ganValdezExtras = regexp.MustCompile(`^(withdrawal|age|ttm|fmv|delta\d|rho\d+y)$`)

var fundValuePattern = regexp.MustCompile(`^fundvalue\d+$`)

func findGanValdezColumns(h *header, r *rows) *ganValdezColumns {
	number := func(name string) int { return h.numbers(h.required(name)) }
	date := func(name string) int { return h.dates(h.required(name)) }
	at := &ganValdezColumns{
		rows:     r,
		recordID: h.required("recordID"), gender: h.required("gender"), productType: h.required("productType"),
		survivorShip: h.numbers(h.optional("survivorShip")),
		issueDate:    date("issueDate"), matDate: date("matDate"), birthDate: date("birthDate"), currentDate: date("currentDate"),
		baseFee: number("baseFee"), riderFee: number("riderFee"), rollUpRate: number("rollUpRate"),
		gbAmt: number("gbAmt"), gmwbBalance: number("gmwbBalance"), wbWithdrawalRate: number("wbWithdrawalRate"),
	}
	for _, fund := range r.options.Book.Funds {
		value := h.numbers(h.optional("FundValue" + fund.Name))
		if value == table.Absent {
			h.missing(fmt.Sprintf("FundValue%s: for Gan and Valdez's layout, the book file names its funds 1 to 10", fund.Name))
		}
		at.funds = append(at.funds, ganValdezFund{
			value, h.optional("FundNum" + fund.Name), h.numbers(h.optional("FundFee" + fund.Name)),
		})
	}
	h.asked = []string{"survivorShip"} // the one column whose loss would go unnoticed
	h.refuse("survivorShip", func(name string) string {
		if fundValuePattern.MatchString(table.Key(name)) {
			return "the book file has no such fund."
		}
		return ""
	})
	return at
}

func (at *ganValdezColumns) idColumn() int { return at.recordID }

func (at *ganValdezColumns) read(c *valuation.Contract) {
	kind := word(at.rows, at.productType, products)
	c.Segment, c.Sex = kind.code, word(at.rows, at.gender, sexes)
	c.Count = at.numberOr(at.survivorShip, counts, 1)

	year := at.options.Date.Year()
	current, maturity := at.Date(at.currentDate, year+1), at.readMaturity(at.matDate)
	c.AgeYears = current.Sub(at.readBirth(at.birthDate)).Hours() / 24 / 365
	// Their events fall at the end of the month that a date names.
	c.TermYears = (monthsBetween(current, maturity) + 1) / 12
	at.checkLife(c, at.birthDate, at.matDate)
	if monthsBetween(current, at.options.Date) != 0 && current.Sub(at.options.Date).Abs() > 24*time.Hour && at.dateDisagreement == "" {
		at.dateDisagreement = fmt.Sprintf("currentDate is %s on line %d of the portfolio, but as_of is %s; ages and terms count from currentDate",
			current.Format(time.DateOnly), at.Line(), at.options.Date.Format(time.DateOnly))
	}
	if kind.renews {
		c.RenewalTermYears = monthsBetween(at.Date(at.issueDate, year+1), maturity) / 12
		if c.RenewalTermYears <= 0 || c.RenewalTermYears > maxTermYears {
			at.Fail(at.issueDate, "it must be from a month to %d years before matDate", maxTermYears)
		}
	}
	c.BaseFee, c.RiderFee = at.number(at.baseFee, fees), at.number(at.riderFee, fees)
	at.readBenefits(c, kind)
	at.readHoldings(c)
}

func monthsBetween(from, to time.Time) float64 {
	return float64(12*(to.Year()-from.Year()) + int(to.Month()-from.Month()))
}

func (at *ganValdezColumns) readBenefits(c *valuation.Contract, kind product) {
	c.DeathBenefit, c.LivingBenefit, c.LivingBaseType = kind.death, kind.living, kind.livingBase
	base := at.number(at.gbAmt, amounts)
	if kind.death != valuation.NoBase {
		c.DeathBase = base
	}
	if kind.living != valuation.NoLivingBenefit {
		c.LivingBase = base
	}
	if kind.death == valuation.RollupBase || kind.livingBase == valuation.RollupBase {
		c.RollupRate = at.number(at.rollUpRate, rollupRates)
	}
	switch kind.living {
	case valuation.Income:
		c.AnnuityRate, c.HasAnnuityRate = ganValdezAnnuityRate, true
	case valuation.Withdrawal:
		c.WithdrawalRate = at.number(at.wbWithdrawalRate, withdrawalRates)
		c.WithdrawalBalance, c.SettleBalance = at.number(at.gmwbBalance, amounts), true
	}
}

func (at *ganValdezColumns) readHoldings(c *valuation.Contract) {
	for i, columns := range at.funds {
		fund := &at.options.Book.Funds[i]
		c.Holdings[i] = at.number(columns.value, amounts)
		if c.Holdings[i] == 0 {
			continue
		}
		if !at.Blank(columns.number) && at.Text(columns.number) != fund.Name && fmt.Sprint(at.Number(columns.number)) != fund.Name {
			at.Fail(columns.number, "%s is not %s: each FundValue column must hold the fund of its own number",
				table.Quote(at.Text(columns.number)), fund.Name)
		}
		if fee := at.numberOr(columns.fee, fees, fund.Fee); math.Abs(fee-fund.Fee) > 1e-9 && at.feeDisagreement == "" {
			at.feeDisagreement = fmt.Sprintf("%s is %g on line %d of the portfolio, but the book file's %g is used",
				at.Name(columns.fee), fee, at.Line(), fund.Fee)
		}
	}
}

func (at *ganValdezColumns) finish(p *Portfolio) error {
	p.Unread = slices.DeleteFunc(p.Unread, func(name string) bool { return ganValdezExtras.MatchString(table.Key(name)) })
	if at.feeDisagreement != "" {
		p.Warnings = append(p.Warnings, Warning{"fund_fee_mismatch", at.feeDisagreement})
	}
	if at.dateDisagreement != "" {
		p.Warnings = append(p.Warnings, Warning{"portfolio_date_mismatch", at.dateDisagreement})
	}
	return nil
}
