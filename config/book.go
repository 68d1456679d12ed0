package config

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/intraval/intraval/config/internal/lifetable"
	"github.com/intraval/intraval/config/internal/portfolio"
	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// Book is a book as its file states it: what the engine values, and what the
// service needs around that.
type Book struct {
	*valuation.Book

	// Path is the book file's, as given to LoadBook.
	Path string

	// Members are the books of total_of, in the file's order. Parts[i] is Members[i].Book.
	Members []*Book
	// PartCount is the file's parts: 0 or 1 for an ordinary book. No digest covers it.
	PartCount int
	// PartNumber runs from 1 to PartCount in a book from LoadParts, and is otherwise 0.
	PartNumber int
	// ContractCount holds even where Contracts is nil. A total's is the sum of its members', and a part's is its own.
	ContractCount int

	// PortfolioDigest is "sha256:" and the hash of the portfolio file's bytes.
	PortfolioDigest string
	// AssumptionsDigest, in the same form, changes with anything else that
	// changes a figure. Comments, layout and paths do not count.
	AssumptionsDigest string

	// Symbols has every tick symbol that the book follows.
	Symbols map[string]Symbol
	// RollingWindow is the span of market time in the SCR's rolling statistics.
	RollingWindow time.Duration
	// GridMoves are the trading grid's moves of each index, as shares of its level, in rising order.
	GridMoves []float64

	// Notes are worth logging once, when the book is loaded.
	Notes []string
	// Warnings belong in every message about the book.
	Warnings []Warning

	asOfText string
	files    []string
	// Where and how LoadParts reads the contracts again. A total has only the options' Date.
	portfolioPath    string
	portfolioOptions portfolio.Options
}

// AsOfText returns as_of for people to read: as the book file writes it. A date
// there stands for the end of its day, so AsOf itself falls on the next.
func (b *Book) AsOfText() string {
	return cmp.Or(b.asOfText, b.AsOf.UTC().Format(time.RFC3339))
}

// AsOfFor returns the time before which the book's own value reflects a symbol's ticks.
// That is AsOf, but in a total the latest among the books that follow the symbol.
func (b *Book) AsOfFor(symbol string) (asOf time.Time) {
	for _, member := range b.Members {
		if _, follows := member.Symbols[symbol]; !follows {
			continue
		}
		if own := member.AsOfFor(symbol); own.After(asOf) {
			asOf = own
		}
	}
	return cmp.Or(asOf, b.AsOf)
}

// Files returns the paths of the book file and of every file that it names.
func (b *Book) Files() []string { return append([]string{b.Path}, b.files...) }

// Warning is a doubt about a book that does not stop its valuation.
type Warning struct {
	Code    string // stable, for programs
	Message string
}

// LoadBook reads a book file with its portfolio, products and tables. It gives
// the whole book or an error, which has a line for each of the first twenty
// faults: the file, the line, the column and the cause.
//
// A total has its members whole, and a book in parts is not dealt.
func LoadBook(path string) (*Book, error) { return new(loader).load(path, nil) }

// LoadOutline is LoadBook, but leaves Contracts nil in a book of several parts and in
// every member of a total. They are checked all the same, a block at a time.
func LoadOutline(path string) (*Book, error) { return (&loader{outline: true}).load(path, nil) }

// loader reads a book file, and those that it is the total of.
type loader struct {
	outline bool
	seen    []*bookFile
}

// load is given the totals that lead to the file, outermost first.
func (l *loader) load(path string, totals []*bookFile) (*Book, error) {
	f, err := openBookFile(path)
	if err != nil {
		return nil, err
	}
	if err := l.admit(f, totals); err != nil {
		return nil, err
	}
	if f.total != nil {
		err = l.loadTotal(f, totals)
	} else {
		err = f.loadOrdinary(l.outline && (f.PartCount > 1 || len(totals) > 0))
	}
	if err != nil {
		return nil, err
	}
	return f.Book, nil
}

func openBookFile(path string) (*bookFile, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("book file: %w", err)
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, fmt.Errorf("book file: %w", err)
	}
	if info.IsDir() {
		return nil, fmt.Errorf("%s is a folder, not a book file", path)
	}
	f, err := parseBookFile(path, file)
	if f != nil {
		f.info = info
	}
	return f, err
}

func (f *bookFile) loadOrdinary(outline bool) (err error) {
	for _, load := range []func() error{f.loadMortality, f.loadImprovement, f.loadProducts} {
		if err := load(); err != nil {
			return err
		}
	}
	var unfit error
	check := func(contracts []valuation.Contract) {
		if unfit == nil {
			book := *f.Book.Book
			book.Contracts = contracts
			unfit = valuation.Check(&book)
		}
	}
	if outline {
		err = f.loadPortfolio(check)
	} else if err = f.loadPortfolio(nil); err == nil {
		check(f.Contracts)
	}
	if err != nil {
		return err
	}
	if unfit != nil {
		return fmt.Errorf("%s: %w", f.Path, unfit)
	}
	if f.PartCount > f.ContractCount {
		f.partsKey.Fail("%d parts need as many contracts, and the portfolio has %d", f.PartCount, f.ContractCount)
		return f.yaml.Err()
	}
	f.AssumptionsDigest, err = f.assumptionsDigest()
	return err
}

// bookFile is a book on its way from the file.
type bookFile struct {
	*Book
	yaml *yamlfile.File
	info os.FileInfo

	total *totalKeys // nil in an ordinary book

	portfolio        reference
	partsKey         yamlfile.Value
	columnKeys       map[string]yamlfile.Value // of the mapped columns, by name
	mortality, scale [2]reference              // by sex
	products         []reference
	renamedCount     bool
}

// reference is a file that a book file names, or a built-in table or product.
type reference struct {
	key     yamlfile.Value
	path    string
	builtIn string
}

// parseBookFile reads the book file alone, and none of those that it names.
func parseBookFile(path string, content io.Reader) (*bookFile, error) {
	parsed, err := yamlfile.Parse(path, content)
	if err != nil {
		return nil, err
	}
	f := &bookFile{
		Book: &Book{Book: &valuation.Book{}, Path: path, Symbols: map[string]Symbol{}},
		yaml: parsed,
	}
	if parsed.GuessedEncoding {
		f.Notes = append(f.Notes, path+": the file is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8")
	}
	top := parsed.Root().Mapping()
	if members := top.Optional("total_of"); members.Present() {
		f.readTotalKeys(top, members)
	} else {
		f.readKeys(top)
	}
	if len(parsed.Valueless) > 0 {
		f.Notes = append(f.Notes, path+": keys without a value, taken as left out: "+table.QuoteAll(parsed.Valueless))
	}
	return f, parsed.Err()
}

// beside resolves a path against the book file's folder. It does not tidy away
// "..", which leads elsewhere when the folder is a link.
func (f *bookFile) beside(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	folder, _ := filepath.Split(f.Path)
	return folder + filepath.FromSlash(path)
}

// addFile lists a file among the book's, and blames its key if it is not there.
func (f *bookFile) addFile(r reference, hint string) error {
	f.files = append(f.files, r.path)
	if _, err := os.Stat(r.path); err != nil {
		r.key.Fail("%v%s", err, hint)
		return f.yaml.Err()
	}
	return nil
}

func (f *bookFile) loadMortality() error {
	return f.loadTables(&f.Mortality, f.mortality, lifetable.Read, " (the built-in tables are makeham, lee-carter and none)")
}

type tableReader func(path string, sex valuation.Sex) (lifetable.Table, error)

func (f *bookFile) loadTables(into *valuation.Mortality, bySex [2]reference, read tableReader, hint string) error {
	tables := [...]*valuation.MortalityTable{valuation.Male: &into.Male, valuation.Female: &into.Female}
	for sex, r := range bySex {
		switch r.builtIn {
		case makehamMortality:
			*tables[sex] = valuation.Makeham().Male
		case leeCarterMortality:
			*tables[sex] = lifetable.LeeCarter()
		}
		if r.builtIn != "" {
			continue
		}
		if err := f.addFile(r, hint); err != nil {
			return err
		}
		loaded, err := read(r.path, valuation.Sex(sex))
		if err != nil {
			return err
		}
		*tables[sex] = loaded.MortalityTable
		f.noticeUnread(r.path, loaded.Unread)
		for _, note := range loaded.Notes {
			if !slices.Contains(f.Notes, note) {
				f.Notes = append(f.Notes, note)
			}
		}
	}
	return nil
}

// loadPortfolio keeps the contracts, unless there is a visit to give them to.
func (f *bookFile) loadPortfolio(visit func([]valuation.Contract)) error {
	if err := f.addFile(f.portfolio, ""); err != nil {
		return err
	}
	options := f.portfolioOptions
	options.Book, options.Visit = f.Book.Book, visit
	loaded, err := portfolio.Read(f.portfolio.path, options)
	if err != nil {
		return f.placeColumnFaults(err)
	}
	f.Contracts, f.PortfolioDigest = loaded.Contracts, "sha256:"+loaded.SHA256
	f.ContractCount, f.portfolioPath = loaded.Count, f.portfolio.path
	f.Notes = append(f.Notes, loaded.Notes...)
	for _, warning := range loaded.Warnings {
		f.Warnings = append(f.Warnings, Warning(warning))
	}
	f.renamedCount = loaded.RenamedCount
	f.noteProducts(loaded.Policies, loaded.Endless)
	f.noticeUnread(f.portfolio.path, loaded.Unread)
	return nil
}

// noticeUnread tells subscribers of the columns that ignore_columns does not list.
func (f *bookFile) noticeUnread(path string, columns []string) {
	listed := map[string]bool{}
	for _, name := range f.portfolioOptions.IgnoreColumns {
		listed[table.Key(name)] = true
	}
	columns = slices.DeleteFunc(columns, func(name string) bool { return listed[table.Key(name)] })
	notice := Warning{"columns_ignored", fmt.Sprintf(
		"nothing reads these columns of %s: %s; if no figure depends on them, list them under ignore_columns in the book file",
		filepath.Base(path), table.QuoteAll(columns))}
	if len(columns) > 0 && !slices.Contains(f.Warnings, notice) {
		f.Warnings = append(f.Warnings, notice)
	}
}

// assumptionsDigest hashes what was read, not how it was written. It takes the
// book whole and leaves out what must not count, so that a new assumption counts
// without anyone thinking of it.
func (f *bookFile) assumptionsDigest() (string, error) {
	book := *f.Book.Book
	book.Name, book.Currency, book.Contracts = "", "", nil
	// A built-in table counts by name: its last bits differ between processors.
	builtIn := [...]string{f.mortality[valuation.Male].builtIn, f.mortality[valuation.Female].builtIn}
	if builtIn[valuation.Male] != "" {
		book.Mortality.Male = valuation.MortalityTable{}
	}
	if builtIn[valuation.Female] != "" {
		book.Mortality.Female = valuation.MortalityTable{}
	}
	reading := f.portfolioOptions
	reading.SHA256 = ""

	assumptions := []any{book, builtIn, reading, f.Symbols, f.RollingWindow}
	// A newer key counts only away from its default, or an upgrade would discard every checkpoint.
	if !slices.Equal(f.GridMoves, defaultGridMoves) {
		assumptions = append(assumptions, f.GridMoves)
	}
	// The first release ignored such counts, so its checkpoints of this portfolio must not match.
	if f.renamedCount {
		assumptions = append(assumptions, "renamed count")
	}
	return f.digest(assumptions)
}

func (f *bookFile) digest(content any) (string, error) {
	hash := sha256.New()
	if err := json.NewEncoder(hash).Encode(content); err != nil {
		return "", fmt.Errorf("%s: %w", f.Path, err)
	}
	return fmt.Sprintf("sha256:%x", hash.Sum(nil)), nil
}
