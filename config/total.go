package config

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// totalKeys are what a total's file says. All but the members are read once those are loaded.
type totalKeys struct {
	members                            []reference
	list, correlation, tolerance, grid yamlfile.Value
}

func (f *bookFile) readTotalKeys(top *yamlfile.Mapping, list yamlfile.Value) {
	f.Name = readName(top.Required("name"))
	f.total = &totalKeys{list: list, correlation: top.Optional("correlation"), tolerance: top.Optional("tolerance"), grid: top.Optional("grid")}
	for _, item := range filledList(list, maxMembers) {
		f.total.members = append(f.total.members, reference{key: item, path: f.beside(item.Text())})
	}
	capital := top.Optional("capital").Mapping()
	f.readRollingWindow(capital)
	refuseOtherKeys(capital, "rolling_window")
	refuseOtherKeys(top, "name", "total_of", "correlation", "tolerance", "grid", "capital")
}

// refuseOtherKeys says where a key belongs, unless it looks like a slip for one of the total's own.
func refuseOtherKeys(keys *yamlfile.Mapping, own ...string) {
	if !keys.IsMapping() {
		return
	}
	for key := range keys.Entries(maxListItems) {
		if name := key.Text(); !slices.Contains(own, name) && spelling.Nearest(name, own) == "" {
			keys.Optional(name)
			key.Fail("a total has no key %s, only %s: the rest belongs in its books' own files", table.Quote(name), spelling.List(own, "and"))
		}
	}
}

// admit refuses a total that contains itself, or a book twice.
func (l *loader) admit(f *bookFile, totals []*bookFile) error {
	if len(totals) == 0 {
		l.seen = append(l.seen, f)
		return nil
	}
	isSame := func(other *bookFile) bool { return os.SameFile(f.info, other.info) }
	total := totals[len(totals)-1]
	key := total.total.members[len(total.Members)].key
	if first := slices.IndexFunc(totals, isSame); first >= 0 {
		var chain []string
		for _, link := range totals[first:] {
			chain = append(chain, link.Path)
		}
		key.Fail("the total %s contains itself: %s", f.Name, strings.Join(append(chain, f.Path), " → "))
		return total.yaml.Err()
	}
	for _, other := range l.seen {
		if isSame(other) {
			key.Fail("the book %s would count twice in %s: %s is there already, as %s", f.Name, totals[0].Name, f.Path, other.Path)
		} else if other.Name == f.Name {
			key.Fail("%s and %s are both named %s: a total and each of its books need a name of their own", other.Path, f.Path, f.Name)
		}
	}
	l.seen = append(l.seen, f)
	return total.yaml.Err()
}

func (l *loader) loadTotal(f *bookFile, totals []*bookFile) (err error) {
	for _, r := range f.total.members {
		_ = f.addFile(r, "") // all that are missing are reported together
	}
	if err := f.yaml.Err(); err != nil {
		return err
	}
	for _, r := range f.total.members {
		member, err := l.load(r.path, append(slices.Clip(totals), f))
		if mixed, ok := errors.AsType[*MixedDatesError](err); ok {
			member = mixed.Total // whose books are heard again below
		} else if err != nil {
			return err
		}
		f.Members, f.Parts = append(f.Members, member), append(f.Parts, member.Book)
	}
	if err := f.checkDates(); err != nil {
		return err
	}
	// Each step relies on those before it.
	for _, step := range []func(){f.checkAgreement, f.joinMembers, f.joinMarkets, f.joinCorrelations, f.joinHoldings} {
		if step(); !f.yaml.Sound() {
			break
		}
	}
	if err := f.yaml.Err(); err != nil {
		return err
	}

	var portfolios, assumptions []any
	for _, member := range f.Members {
		portfolios, assumptions = append(portfolios, member.Name, member.PortfolioDigest), append(assumptions, member.AssumptionsDigest)
	}
	if f.PortfolioDigest, err = f.digest(portfolios); err != nil {
		return err
	}
	f.AssumptionsDigest, err = f.digest(append(assumptions, f.Correlation, f.Capital.Correlations, f.Tolerance, f.GridMoves, f.RollingWindow))
	return err
}

// joinMembers gathers all but the market and the holdings.
func (f *bookFile) joinMembers() {
	first := f.Members[0]
	f.AsOf, f.asOfText, f.portfolioOptions.Date = first.AsOf, first.asOfText, first.portfolioOptions.Date
	f.Currency, f.Capital.OmitFirstYearCashFlows = first.Currency, first.Capital.OmitFirstYearCashFlows
	var loosest valuation.Tolerance
	for _, member := range f.Members {
		if member.AsOf.After(f.AsOf) {
			f.AsOf = member.AsOf
		}
		own := member.Tolerance
		loosest = valuation.Tolerance{Liability: max(loosest.Liability, own.Liability), Delta: max(loosest.Delta, own.Delta), SCR: max(loosest.SCR, own.SCR)}
		f.ContractCount += member.ContractCount
		for _, file := range member.files {
			if !slices.Contains(f.files, file) {
				f.files = append(f.files, file)
			}
		}
		for _, note := range member.Notes {
			f.Notes = append(f.Notes, member.Name+": "+note)
		}
		for _, warning := range member.Warnings {
			f.Warnings = append(f.Warnings, Warning{warning.Code, member.Name + ": " + warning.Message})
		}
	}
	f.readTolerance(f.total.tolerance.Mapping(), loosest)
	f.noteTwins()
}

// noteTwins tells of books that differ only in name. A total among the members has told of its own.
func (f *bookFile) noteTwins() {
	firsts := map[[2]string]string{}
	for _, member := range f.Members {
		books := member.ordinaryBooks()
		for _, book := range books {
			if twin, found := firsts[[2]string{book.PortfolioDigest, book.AssumptionsDigest}]; found {
				f.Notes = append(f.Notes, fmt.Sprintf("%s: %s and %s have the same portfolio and assumptions, and both count", f.Path, twin, book.Name))
			}
		}
		for _, book := range books {
			firsts[[2]string{book.PortfolioDigest, book.AssumptionsDigest}] = book.Name
		}
	}
}

// ordinaryBooks returns the book itself, or all that a total adds up at any depth.
func (b *Book) ordinaryBooks() (books []*Book) {
	if b.Members == nil {
		return []*Book{b}
	}
	for _, member := range b.Members {
		books = append(books, member.ordinaryBooks()...)
	}
	return books
}
