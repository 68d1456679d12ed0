package portfolio

import (
	"fmt"
	"slices"
	"strings"

	"github.com/intraval/intraval/config/internal/productfile"
	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// SharedColumns returns every name of the columns that mean the same for all products.
func SharedColumns(funds []valuation.Fund) []string {
	names := slices.Concat(otherIDNames, otherBirthNames, otherJointBirthNames, otherCountNames, strings.Fields(`id segment sex gender count age birth_date
		term maturity_date account_value product duration issue_date joint_age joint_birth_date joint_sex joint_gender`))
	for _, fund := range funds {
		names = append(names, "fund_"+fund.Name)
	}
	return names
}

var otherJointBirthNames = []string{"joint_date_of_birth", "joint_dob"}

// policyColumns are what a book with products adds to intraval's own layout.
type policyColumns struct {
	*ownColumns
	product, duration, issueDate       int
	jointAge, jointBirthDate, jointSex int

	products map[string]*productColumns // by name, and by its spelling.Key
	// notClassic are the columns that a classic contract must leave blank.
	notClassic []int
	// classicDurations counts the classic contracts that state one.
	classicDurations int

	// Room for the policies to come, made in blocks.
	policies []valuation.Policy
	cells    []float64
}

// productColumns says where the file has a product's own columns, and which it must leave blank.
type productColumns struct {
	*valuation.Product
	own, others []int
	usesAccount bool
}

// findPolicyColumns is given the columns that all contracts have, and those that only classic ones do.
func findPolicyColumns(h *header, own *ownColumns, shared, classic []int) *policyColumns {
	at := &policyColumns{
		ownColumns: own,
		product:    h.optional("product"),
		duration:   h.numbers(h.optional("duration")), issueDate: h.dates(h.optional("issue_date")),
		jointAge: h.numbers(h.optional("joint_age")), jointBirthDate: h.dates(h.optional("joint_birth_date", otherJointBirthNames...)),
		jointSex: h.optional("joint_sex", "joint_gender"),
		products: map[string]*productColumns{},
	}
	found := map[string]int{}
	var all []int
	for _, product := range own.options.Book.Products {
		p := &productColumns{Product: product, usesAccount: productfile.UsesAccount(product)}
		for _, column := range product.Columns {
			place, known := found[column.Name]
			if !known {
				place = h.optional(column.Name)
				found[column.Name] = place
			}
			if column.Kind != valuation.IndexColumn {
				h.numbers(place)
			}
			p.own = append(p.own, place)
		}
		all = append(all, p.own...)
		at.products[product.Name], at.products[spelling.Key(product.Name)] = p, p
	}
	for _, p := range at.products {
		p.others = h.without(slices.Concat(all, classic), slices.Concat(shared, p.own))
	}
	at.notClassic = h.without(append(all, at.jointAge, at.jointBirthDate, at.jointSex), slices.Concat(shared, classic))
	return at
}

// without returns, in order and once each, the columns that are present and not excepted.
// One of the file's may serve several products under several names, and a fixed value serves those that have its column.
func (h *header) without(columns, excepted []int) []int {
	slices.Sort(columns)
	return slices.DeleteFunc(slices.Compact(columns), func(c int) bool {
		return h.Origin(c) == table.Absent || slices.ContainsFunc(excepted, func(e int) bool { return h.Origin(e) == h.Origin(c) })
	})
}

// readPolicy returns the row's policy, as far as its product's own columns go. It is nil for a classic contract.
func (at *policyColumns) readPolicy() *valuation.Policy {
	if at.Blank(at.product) {
		at.requireBlank(at.notClassic, "a classic contract, which a row without a product is,")
		if !at.Blank(at.duration) || !at.Blank(at.issueDate) {
			at.classicDurations++
		}
		return nil
	}
	p := at.productNamed(at.Text(at.product))
	if p == nil {
		return nil
	}
	policy := at.newPolicy(p.Product)
	for i, column := range p.own {
		policy.Cells[i] = at.readCell(p.Product, &p.Columns[i], column)
	}
	at.requireBlank(p.others, p.Name)
	policy.ForLife = at.Blank(at.term) && at.Blank(at.maturityDate)
	return policy
}

func (at *policyColumns) usesAccount(policy *valuation.Policy) bool {
	return at.products[policy.Product.Name].usesAccount
}

func (at *policyColumns) productNamed(name string) *productColumns {
	p := at.products[name]
	if p == nil {
		p = at.products[spelling.Key(name)]
	}
	if p == nil {
		var names []string
		for _, product := range at.options.Book.Products {
			names = append(names, product.Name)
		}
		at.Fail(at.product, "%s is not among the book file's products: %s", table.Quote(name), spelling.Hint(name, names))
	}
	return p
}

func (at *policyColumns) requireBlank(columns []int, user string) {
	for _, column := range columns {
		if !at.Blank(column) {
			at.Fail(column, "%s has no such column, so %s would count for nothing: leave the cell empty, or correct the product",
				user, at.Shown(column))
		}
	}
}

func (at *policyColumns) newPolicy(product *valuation.Product) *valuation.Policy {
	if len(at.policies) == 0 {
		at.policies = make([]valuation.Policy, blockContracts)
	}
	count := len(product.Columns)
	if len(at.cells) < count {
		at.cells = make([]float64, count*blockContracts)
	}
	policy := &at.policies[0]
	policy.Product, policy.Cells = product, at.cells[:count:count]
	at.policies, at.cells = at.policies[1:], at.cells[count:]
	return policy
}

func (at *policyColumns) readCell(product *valuation.Product, declared *valuation.Column, column int) float64 {
	if declared.Kind == valuation.IndexColumn {
		if place := at.indexNamed(column); place >= 0 {
			return float64(place)
		}
	}
	switch {
	case !at.Blank(column):
		return at.readNumber(product, declared, column)
	case declared.Default != nil:
		return *declared.Default
	case column == table.Absent:
		at.Fail(at.product, "%s needs %s, which has no default, but the file has no such column", product.Name, declared.Name)
	default:
		at.Fail(column, "%s needs a value here, as it has no default", product.Name)
	}
	return 0
}

// indexNamed returns the place of the index that a cell names, in any case, or else -1.
func (at *policyColumns) indexNamed(column int) int {
	cell, indices := at.Text(column), at.options.Book.Indices
	place, alike := -1, 0
	for i := range indices {
		if indices[i].Name == cell {
			return i
		} else if strings.EqualFold(indices[i].Name, cell) {
			place, alike = i, alike+1
		}
	}
	if alike == 1 {
		return place
	}
	if !at.Blank(column) {
		var names []string
		for _, index := range indices {
			names = append(names, index.Name)
		}
		at.Fail(column, "%s is not among the book file's indices: %s", table.Quote(cell), spelling.Hint(cell, names))
	}
	return -1
}

func (at *policyColumns) readNumber(product *valuation.Product, declared *valuation.Column, column int) (value float64) {
	cell, isNumber := at.Text(column), declared.Kind == valuation.NumberColumn
	switch truth, isTruth := truths.meanings[strings.ToLower(cell)]; {
	case isNumber && isTruth:
		if truth {
			value = 1
		}
	case isNumber && strings.HasSuffix(cell, "%"):
		value = at.Number(column)
	default:
		value = at.quantity(column)
	}
	switch least, most := productfile.Limits(declared); {
	case value < least:
		at.Fail(column, "%s is below %g, the least that %s allows", at.Shown(column), least, product.Name)
	case value > most:
		hint := ""
		if isNumber && most <= 1 && value/100 <= most && !strings.Contains(cell, "%") && !at.IsScaled(column) {
			hint = fmt.Sprintf(": for %g percent, write %.10g or %g%%", value, value/100, value)
		}
		at.Fail(column, "%s is above %g, the most that %s allows%s", at.Shown(column), most, product.Name, hint)
	}
	return value
}

func (at *policyColumns) readJointLife(c *valuation.Contract) {
	policy := c.Policy
	if policy.HasJoint = !at.Blank(at.jointAge) || !at.Blank(at.jointBirthDate); !policy.HasJoint {
		if !at.Blank(at.jointSex) && at.Origin(at.jointSex) != table.Absent {
			at.Fail(at.jointSex, "a second life needs joint_age or joint_birth_date too; for a single life, leave the cell empty")
		}
		return
	}
	var column int
	policy.JointAgeYears, column = at.years(at.jointAge, at.jointBirthDate, func() float64 {
		return YearsBetween(at.readBirth(at.jointBirthDate), at.options.Date)
	})
	if policy.JointAgeYears == 0 {
		at.Fail(column, "an age of 0 looks like a filler: for a single life, leave the cell empty")
	}
	if at.jointSex == table.Absent {
		at.Fail(column, "a second life needs joint_sex, but the file has no such column")
	}
	policy.JointSex = word(at.rows, at.jointSex, sexes)
	at.checkAge(policy.JointAgeYears, policy.JointSex, yearsLeft(c) > 0, column)
	if at.Fault() == nil && at.IsDayNumber(at.jointBirthDate) {
		at.dayNumbers.add(at.rows, at.jointBirthDate, policy.JointAgeYears)
		at.dayNumbers.confirmed = at.dayNumbers.confirmed || column == at.jointAge
	}
}

func (at *policyColumns) readDuration(c *valuation.Contract) {
	if at.Blank(at.duration) && at.Blank(at.issueDate) {
		return
	}
	years, column := at.years(at.duration, at.issueDate, func() float64 {
		return YearsBetween(at.readIssue(at.issueDate), at.options.Date)
	})
	// An age may have been rounded down.
	switch oldest := max(c.AgeYears, c.Policy.JointAgeYears); {
	case years < 0:
		at.Fail(column, "the duration %.6g is negative, as if the sale were still to come%s", years, at.asRead(column))
	case years > maxTermYears || years > oldest+1:
		at.Fail(column, "a duration of %.6g years is too long for a life aged %.6g; give years, not months%s", years, oldest, at.asRead(column))
	}
	c.Policy.DurationYears = years
}

func (at *policyColumns) notes() []string {
	if at.classicDurations == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%s: classic contracts count their anniversaries from maturity; those whose duration or issue_date is therefore ignored: %d",
		at.name, at.classicDurations)}
}
