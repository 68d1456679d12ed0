package portfolio

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// ownColumns is intraval's own layout. Each field is a column, or table.Absent.
type ownColumns struct {
	*rows
	id, segmentName, sex, count        int
	age, birthDate, term, maturityDate int
	accountValue                       int
	funds                              []int
	baseFee, riderFee                  int
	benefits                           benefitColumns
	policies                           *policyColumns // nil in a book without products
	dayNumbers                         dayNumberBirths
}

// ownColumnNames are enough of the columns to recognise the header by.
func ownColumnNames(book *valuation.Book) []string {
	names := strings.Fields(`id sex age birth_date term maturity_date account_value segment
		death_benefit death_base living_benefit living_base`)
	for _, fund := range book.Funds {
		names = append(names, "fund_"+fund.Name)
	}
	for _, product := range book.Products {
		names = append(names, "product")
		for _, column := range product.Columns {
			names = append(names, column.Name)
		}
	}
	return names
}

var (
	otherIDNames    = []string{"contract_id", "policy_id", "policy_number"}
	otherBirthNames = []string{"date_of_birth", "dob"}
)

func findOwnColumns(h *header, r *rows) *ownColumns {
	number := func(name string) int { return h.numbers(h.optional(name)) }
	at := &ownColumns{
		rows:         r,
		id:           h.required("id", otherIDNames...),
		sex:          h.required("sex", "gender"),
		segmentName:  h.optional("segment"),
		birthDate:    h.dates(h.optional("birth_date", otherBirthNames...)),
		maturityDate: h.dates(h.optional("maturity_date")),
		count:        h.numbers(h.optional("count", otherCountNames...)),
		age:          number("age"), term: number("term"),
		accountValue: number("account_value"),
	}
	shared := len(h.used)
	at.baseFee, at.riderFee, at.benefits = number("base_fee"), number("rider_fee"), findBenefitColumns(h, r)
	if len(r.options.Book.Products) > 0 {
		at.policies = findPolicyColumns(h, at, slices.Clone(h.used[:shared]), slices.Clone(h.used[shared:]))
	}
	if at.age == table.Absent && at.birthDate == table.Absent {
		h.missing("age, nor birth_date")
	}
	switch {
	case at.hasTerms() || at.policies != nil && at.policies.product != table.Absent:
	case at.policies != nil:
		h.missing("product, nor term or maturity_date for classic contracts")
	case h.has("product"):
		h.missing("term, nor maturity_date; for contracts of products, list those under products in the book file")
	default:
		h.missing("term, nor maturity_date")
	}
	fundColumns := at.findFunds(h)
	h.refuse("count", func(name string) string {
		if fundPrefix.MatchString(name) {
			return fmt.Sprintf("the book file has no such fund (%s).", spelling.Hint(name, fundColumns))
		}
		return ""
	})
	if at.policies == nil && at.hasTerms() && h.has("product") && h.faults.Any() {
		h.faults.Add(h.HeaderError(h.optional("product"), "if these are contracts of products, list those under products in the book file"))
	}
	return at
}

var fundPrefix = regexp.MustCompile(`^((?i:fund)\PL|[Ff]und\p{Lu})`)

// findFunds takes the columns of the holdings, and returns their names.
func (at *ownColumns) findFunds(h *header) []string {
	var names, absent []string
	for _, fund := range at.options.Book.Funds {
		name := "fund_" + fund.Name
		column := h.numbers(h.optional(name))
		if column == table.Absent {
			absent = append(absent, name)
		}
		names, at.funds = append(names, name), append(at.funds, column)
	}
	switch {
	case len(absent) == 0:
	case len(names) == 1 && at.accountValue == table.Absent:
		h.missing("account_value")
	case len(names) == 1:
		at.funds[0], at.accountValue = at.accountValue, table.Absent
	case len(absent) == len(names) || at.accountValue == table.Absent:
		// Only beside an account_value can we tell that an absent fund holds nothing.
		h.missing(spelling.List(absent, "or") + ": each fund of the book file needs one")
	}
	return names
}

func (at *ownColumns) hasTerms() bool {
	return at.term != table.Absent || at.maturityDate != table.Absent
}

func (at *ownColumns) idColumn() int { return at.id }

func (at *ownColumns) finish(p *Portfolio) error {
	p.RenamedCount = at.count != table.Absent && table.Key(at.Name(at.count)) != "count"
	if at.policies != nil {
		p.Notes = append(p.Notes, at.policies.notes()...)
	}
	return at.dayNumbers.err()
}

func (at *ownColumns) read(c *valuation.Contract) {
	if at.policies != nil {
		c.Policy = at.policies.readPolicy()
	}
	c.Segment = at.segment(at.segmentName)
	c.Sex = word(at.rows, at.sex, sexes)
	var ageColumn, termColumn int
	today := at.options.Date
	c.AgeYears, ageColumn = at.years(at.age, at.birthDate, func() float64 {
		return YearsBetween(at.readBirth(at.birthDate), today)
	})
	switch {
	case c.Policy != nil && c.Policy.ForLife:
	case !at.hasTerms():
		at.Fail(at.policies.product, "a product is needed: without one this is a classic contract, and the file has no term or maturity_date")
	default:
		c.TermYears, termColumn = at.years(at.term, at.maturityDate, func() float64 {
			return YearsBetween(today, at.readMaturity(at.maturityDate))
		})
	}
	at.checkLife(c, ageColumn, termColumn)
	if at.Fault() == nil && at.IsDayNumber(at.birthDate) {
		at.dayNumbers.add(at.rows, at.birthDate, c.AgeYears)
		at.dayNumbers.confirmed = at.dayNumbers.confirmed || ageColumn == at.age || c.TermYears > 0 && at.IsDayNumber(at.maturityDate)
	}
	at.readHoldings(c)
	c.Count = at.numberOr(at.count, counts, 1)
	if c.Policy != nil {
		at.policies.readJointLife(c)
		at.policies.readDuration(c)
		return
	}
	c.BaseFee = at.numberOr(at.baseFee, fees, 0)
	c.RiderFee = at.numberOr(at.riderFee, fees, 0)
	at.benefits.read(c)
}

// maturityWindowYears is how far ahead a maturity with a two-digit year may lie.
const maturityWindowYears = 89

// years reads an age or a term from its own column or else from a date, and
// says which column gave it.
func (at *ownColumns) years(numberColumn, dateColumn int, fromDate func() float64) (float64, int) {
	switch {
	case numberColumn == table.Absent || at.Blank(numberColumn) && !at.Blank(dateColumn):
		return fromDate(), dateColumn
	case at.Blank(dateColumn):
		return at.quantity(numberColumn), numberColumn
	}
	// An age or a term at issue, mistaken for today's, shows up here.
	stated, dated := at.quantity(numberColumn), fromDate()
	if math.Abs(stated-dated) > 1 && max(stated, dated) > 0 {
		at.Fail(numberColumn, "%g disagrees with %s, which gives %.2f years%s; correct it, or list one of them under ignore_columns",
			stated, at.Name(dateColumn), dated, at.asRead(dateColumn))
	}
	return stated, numberColumn
}

// YearsBetween counts whole calendar years, and the days left over as a share
// of the year that they fall in.
func YearsBetween(from, to time.Time) float64 {
	years := to.Year() - from.Year()
	if from.AddDate(years, 0, 0).After(to) {
		years--
	}
	start, end := from.AddDate(years, 0, 0), from.AddDate(years+1, 0, 0)
	return float64(years) + to.Sub(start).Hours()/end.Sub(start).Hours()
}

func (at *ownColumns) readHoldings(c *valuation.Contract) {
	total, stated := 0.0, false
	for i, column := range at.funds {
		stated = stated || !at.Blank(column)
		c.Holdings[i] = at.numberOr(column, amounts, 0)
		total += c.Holdings[i]
	}
	if at.Blank(at.accountValue) {
		if !stated && (c.Policy == nil || at.policies.usesAccount(c.Policy)) {
			at.Fail(max(at.funds[0], at.accountValue), "an amount is needed; for an empty account, write 0")
		}
		return
	}
	// Each amount may have been rounded to a whole unit.
	if account := at.number(at.accountValue, amounts); math.Abs(account-total) > float64(len(at.funds))/2+0.5 {
		at.Fail(at.accountValue, "%.2f is not the sum of the funds, which is %.2f", account, total)
	}
}
