package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/valuation"
)

// company is a total of two books that share the index SPX.
var company = map[string]string{
	"company.yaml": "name: company\ntotal_of: [us.yaml, uk.yaml]\ncorrelation: [[NDX, FTSE, 0.6], [NDX, mortality, 0.1]]\n",
	"us.yaml": `name: us
as_of: 2020-03-06T16:00:00-05:00
currency: USD
portfolio: us.csv
mortality: makeham
indices:
  - {name: SPX, close: 3000, position_symbol: US_SPX, real_world: {drift: 0.06, volatility: 0.2},
     volatility: [{tenor: 1, value: 0.3, symbol: VIX, scale: 0.01}, {tenor: 10, value: 0.2}]}
  - {name: NDX, close: 8000, volatility: 0.25, real_world: {drift: 0.07, volatility: 0.25}}
correlation: [[1, 0.9], [0.9, 1]]
funds: [{name: a, mix: {SPX: 0.5, NDX: 0.5}}]
rates: [{tenor: 1, value: 0.01}, {tenor: 10, value: 0.02, symbol: R}]
hull_white: {mean_reversion: 0.1, volatility: 0.01, correlation: {SPX: 0.1}}
tolerance: {delta: 0.01}
hedges:
  - {name: put, kind: put, index: SPX, strike: 2500, term: 1, units: 5, adjustable: true}
  - {name: future, kind: future, index: SPX, term: 0.25, position_symbol: ES}
capital:
  factors: {lapse: {volatility: 0.3}, volatility: {volatility: 0.15}, rates: {volatility: 0.008}}
  correlation: [[SPX, rates, 0.3]]
screening: {SPX: {max_jump: 0.1, stale_after: 0s, max_spread: 0.5, max_factor: 2}, VIX: {max: 2}}
`,
	"uk.yaml": `name: uk
as_of: 2020-03-06
currency: USD
portfolio: uk.csv
mortality: makeham
lee_carter: {volatility: 0.5}
indices:
  - {name: FTSE, close: 6500, volatility: 0.22, real_world: {drift: 0.05, volatility: 0.18}}
  - {name: SPX, close: 3000, position_symbol: UK_SPX, real_world: {drift: 0.06, volatility: 0.2},
     volatility: [{tenor: 1, value: 0.3, symbol: VIX, scale: 0.01}, {tenor: 5, value: 0.25}]}
correlation: [[1, 0.7], [0.7, 1]]
funds: [{name: b, mix: {FTSE: 1}}]
rates: [{tenor: 10, value: 0.02, symbol: R}, {tenor: 30, value: 0.03}]
hull_white: {mean_reversion: 0.1, volatility: 0.01, correlation: {SPX: 0.1, FTSE: 0.2}}
tolerance: {scr: 0.02}
hedges:
  - {name: put, kind: put, index: FTSE, strike: 6000, term: 1, units: 7}
  - {name: es, kind: future, index: SPX, term: 0.25, position_symbol: ES}
  - {name: swap, kind: swap, fixed_rate: 0.02, term: 10}
capital:
  factors: {mortality: {volatility: 0.1}, lapse: {volatility: 0.2}, rates: {volatility: 0.008}, volatility: {volatility: 0.15}}
  correlation: [[rates, SPX, 0.3], [FTSE, volatility, -0.3]]
screening: {SPX: {min: 100, max_ahead: 5s}, VIX: {min: 0.05}}
`,
	"us.csv":     contractsFile + "2,F,1950-01-01,5,200\n",
	"uk.csv":     "id,sex,age,term,account_value,colour\n1,M,60,10,100,red\n",
	"group.yaml": "name: group\ntotal_of: [company.yaml, more/jp.yaml]\ncorrelation: [[N225, SPX, 0.5], [N225, NDX, 0.5], [N225, FTSE, 0.4], [N225, rates, 0.1]]\n",
	"more/jp.yaml": `{name: jp, as_of: 2020-03-06, currency: USD, portfolio: ../us.csv, mortality: none, rates: {tenor: 2, value: 0.015}, parts: 2,
indices: [{name: N225, close: 20000, volatility: 0.2, real_world: {drift: 0.04, volatility: 0.2}}]}`,
}

// writeCompany writes its files after edits, each a file's name, a text in it and what replaces that. It returns the folder.
func writeCompany(t *testing.T, edits ...string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range company {
		for edit := range slices.Chunk(edits, 3) {
			if edit[0] == name && !strings.Contains(content, edit[1]) {
				t.Fatalf("%s has no %q", name, edit[1])
			} else if edit[0] == name {
				content = strings.Replace(content, edit[1], edit[2], 1)
			}
		}
		writeUnder(t, dir, name, content)
	}
	return dir
}

func writeUnder(t testing.TB, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustLoad(t testing.TB, load func(string) (*Book, error), path ...string) *Book {
	t.Helper()
	book, err := load(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return book
}

func expectEqual(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func TestTotalJoinsItsBooks(t *testing.T) {
	dir := writeCompany(t)
	total := mustLoad(t, LoadBook, dir, "company.yaml")
	us, uk := mustLoad(t, LoadBook, dir, "us.yaml"), mustLoad(t, LoadBook, dir, "uk.yaml")
	expectEqual(t, "members", total.Members, []*Book{us, uk})

	spx := us.Indices[0]
	spx.OtherPositionSymbols = []string{"UK_SPX"}
	spx.Volatility = valuation.Curve{spx.Volatility[0], uk.Indices[1].Volatility[1], spx.Volatility[1]}
	expectEqual(t, "book", *total.Book, valuation.Book{
		Name: "company", AsOf: uk.AsOf, Currency: "USD", Parts: []*valuation.Book{us.Book, uk.Book},
		Indices:     []valuation.Index{spx, us.Indices[1], uk.Indices[0]},
		Correlation: [][]float64{{1, 0.9, 0.7}, {0.9, 1, 0.6}, {0.7, 0.6, 1}},
		Rates:       valuation.Curve{us.Rates[0], us.Rates[1], uk.Rates[1]},
		Tolerance:   valuation.Tolerance{Liability: 0.001, Delta: 0.01, SCR: 0.02},
		LeeCarter:   uk.LeeCarter,
		Capital: valuation.CapitalAssumptions{
			Factors: []valuation.Factor{
				{Name: "rates", Volatility: 0.008}, {Name: "volatility", Volatility: 0.15}, {Name: "mortality", Volatility: 0.1}, {Name: "lapse", Volatility: 0.3},
			},
			Correlations: []valuation.FactorCorrelation{
				{First: "SPX", Second: "rates", Value: 0.3}, {First: "NDX", Second: "mortality", Value: 0.1}, {First: "FTSE", Second: "volatility", Value: -0.3},
			},
		},
		Hedges: []valuation.Hedge{
			{Name: "us/put", Kind: valuation.Put, Strike: 2500, TermYears: 1, Units: 5, Multiplier: 1},
			us.Hedges[1],
			{Name: "uk/put", Kind: valuation.Put, Index: 2, Strike: 6000, TermYears: 1, Units: 7, Multiplier: 1},
			uk.Hedges[2],
		},
	})

	want := us.Symbols["SPX"]
	want.Min, want.MaxAhead, want.StaleAfter, want.MaxSpread = 100, 5*time.Second, time.Minute, 0
	expectEqual(t, "limits of SPX", total.Symbols["SPX"], want)
	expectEqual(t, "bounds of VIX", []float64{total.Symbols["VIX"].Min, total.Symbols["VIX"].Max}, []float64{0.05, 2})
	expectEqual(t, "the rest", fmt.Sprint(len(total.Symbols), total.ContractCount, total.RollingWindow, total.GridMoves, total.AsOfText()),
		fmt.Sprint(8, 3, 15*time.Minute, defaultGridMoves, us.AsOfText()))
	expectEqual(t, "warnings", total.Warnings, []Warning{{"columns_ignored", "uk: " + uk.Warnings[0].Message}})
	expectEqual(t, "notes", total.Notes, []string{"uk: " + uk.Notes[0]})
	expectEqual(t, "files", total.Files(), []string{total.Path, us.Path, uk.Path, us.Files()[1], uk.Files()[1]})
}

func TestTotalOfATotal(t *testing.T) {
	dir := writeCompany(t, "group.yaml", "correlation", "grid: [1%]\ntolerance: {scr: 0.001}\ncapital: {rolling_window: 1h}\ncorrelation")
	group, outline := mustLoad(t, LoadBook, dir, "group.yaml"), mustLoad(t, LoadOutline, dir, "group.yaml")
	expectEqual(t, "correlation", group.Correlation[3], []float64{0.5, 0.5, 0.4, 1})
	expectEqual(t, "holdings", []any{group.Hedges, group.Indices[0]}, []any{group.Members[0].Hedges, group.Members[0].Indices[0]})
	expectEqual(t, "own keys", fmt.Sprint(group.GridMoves, group.Tolerance, group.RollingWindow, group.ContractCount), "[0.01] {0.001 0.01 0.001} 1h0m0s 5")
	expectEqual(t, "note", group.Notes[len(group.Notes)-1],
		group.Path+": correlations that no book and no total gives, taken as 0: N225 with volatility, N225 with mortality and N225 with lapse")

	for _, book := range group.ordinaryBooks() {
		expectEqual(t, "contracts of "+book.Name, len(book.Contracts), book.ContractCount)
		book.Contracts = nil
	}
	expectEqual(t, "outline", outline, group)
}

func TestTotalNotesTwins(t *testing.T) {
	dir := writeCompany(t)
	writeUnder(t, dir, "twin.yaml", strings.Replace(company["us.yaml"], "name: us", "name: twin", 1))
	total := mustLoad(t, LoadBook, writeUnder(t, dir, "both.yaml", "{name: both, total_of: [company.yaml, twin.yaml]}"))
	expectEqual(t, "note", total.Notes[len(total.Notes)-1], total.Path+": us and twin have the same portfolio and assumptions, and both count")
	expectEqual(t, "positions", total.Indices[0].OtherPositionSymbols, []string{"UK_SPX"})
}

func TestTotalDigests(t *testing.T) {
	before := mustLoad(t, LoadBook, writeCompany(t), "group.yaml")
	for _, c := range []struct {
		edits                  []string
		portfolio, assumptions bool // whether each changes
	}{
		{[]string{"group.yaml", "name: group", "name: other # comment"}, false, false},
		{[]string{"group.yaml", "[N225, SPX, 0.5], [N225, NDX, 0.5]", "[NDX, N225, 50%], [SPX, N225, 0.5], [lapse, N225, 0]"}, false, false},
		{[]string{"us.yaml", "USD", "EUR", "uk.yaml", "USD", "EUR", "more/jp.yaml", "USD", "EUR"}, false, false},
		{[]string{"more/jp.yaml", "parts: 2", "parts: 1"}, false, false},
		{[]string{"uk.csv", "100", "101"}, true, false},
		{[]string{"more/jp.yaml", "name: jp", "name: japan"}, true, false},
		{[]string{"uk.yaml", "makeham", "none"}, false, true},
		{[]string{"company.yaml", "0.6", "0.61"}, false, true},
		{[]string{"group.yaml", "rates, 0.1", "rates, 0.2"}, false, true},
		{[]string{"group.yaml", "corr", "grid: []\ncorr"}, false, true},
		{[]string{"group.yaml", "corr", "tolerance: {scr: 0.1}\ncorr"}, false, true},
		{[]string{"group.yaml", "corr", "capital: {rolling_window: 1h}\ncorr"}, false, true},
	} {
		after := mustLoad(t, LoadBook, writeCompany(t, c.edits...), "group.yaml")
		expectEqual(t, fmt.Sprint(c.edits), []bool{after.PortfolioDigest != before.PortfolioDigest, after.AssumptionsDigest != before.AssumptionsDigest},
			[]bool{c.portfolio, c.assumptions})
	}
}

func TestTotalRefusals(t *testing.T) {
	const total, us, uk, jp = "company.yaml", "us.yaml", "uk.yaml", "more/jp.yaml"
	for want, edits := range map[string][]string{
		`line 1, column 1: a total has no key "parts", only name, total_of`: {total, "name", "parts: 2\nname"},
		`a total has no key "portfolio"`:                                    {total, "name", "portfolio: us.csv\nname"},
		`capital: a total has no key "factors", only rolling_window`:        {total, "name", "capital: {factors: {}}\nname"},
		`unknown key "tolerances": did you mean tolerance?`:                 {total, "name", "tolerances: {}\nname"},
		`unknown key "total_off": did you mean total_of?`:                   {total, "total_of", "total_off"},
		`tolerance: unknown key "src"`:                                      {total, "name", "tolerance: {src: 1}\nname"},
		"total_of: the list is empty":                                       {total, "us.yaml, uk.yaml", ""},
		"total_of: the list has 101 items":                                  {total, "uk.yaml", strings.Repeat("uk.yaml, ", 100)},
		"total_of[1]: stat none.yaml":                                       {total, uk, "none.yaml"},
		"uk.csv: line 2":                                                    {"uk.csv", "60", "sixty"},

		"the total group contains itself: group.yaml → company.yaml → more/../group.yaml": {total, uk, "more/../group.yaml"},
		"the book us would count twice in group: ./us.yaml is there already, as us.yaml":  {"group.yaml", jp, "./us.yaml"},
		"us.yaml and more/jp.yaml are both named us":                                      {jp, "name: jp", "name: us"},
		"group.yaml and uk.yaml are both named group":                                     {uk, "name: uk", "name: group"},

		"line 2, column 21: total_of[1]: the books disagree on currency: USD in us, but no currency in uk": {uk, "currency: USD\n", ""},

		"as_of: 2020-03-06 in us, but 2020-03-07 in jp":                     {jp, "03-06", "03-07"},
		"first_year_cash_flows: true in us, but false in uk":                {uk, "capital:", "capital:\n  first_year_cash_flows: false"},
		"the symbol of the index SPX: SPX in us, but GSPC in uk":            {uk, "close: 3000", "close: 3000, symbol: GSPC", uk, "{SPX: {min", "{GSPC: {min"},
		"the close of the index SPX: 3000 in us, but 3000.01 in uk":         {uk, "3000", "3000.01"},
		"dividend_yield of the index SPX: 0 in us, but 0.02 in uk":          {uk, "close: 3000", "close: 3000, dividend_yield: 2%"},
		"real_world drift of the index SPX: 0.06 in us, but 0.07 in uk":     {uk, "0.06", "0.07"},
		"real_world volatility of the index SPX: 0.2 in us, but 0.3 in uk":  {uk, "volatility: 0.2}", "volatility: 0.3}"},
		"SPX at the tenor 10: 0.2 in us, but 0.25 in uk":                    {uk, "tenor: 5", "tenor: 10"},
		"scale: 0.01} in us, but {value: 0.3, symbol: VIX, scale: 1} in uk": {uk, ", scale: 0.01", ""},
		"the index whose symbol is NDX: NDX in us, but FTSE in uk":          {uk, "close: 6500", "close: 6500, symbol: NDX"},
		"the kind of the symbol R: rate in us, but index in jp":             {jp, "close:", "symbol: R, close:"},
		"what lapse is: a capital factor in us, but an index in jp":         {jp, "N225", "lapse"},
		"rates: a curve by tenor in us, but 0.015 at every tenor in jp":     {jp, "tenor: 2, ", ""},
		"rates at the tenor 30: 0.03 in uk, but 0.015 in jp":                {jp, "tenor: 2", "tenor: 30"},
		"{quotes: continuous} in us, but {quotes: annual} in jp":            {jp, "parts: 2", "yield_curve: {quotes: annual}"},
		"hull_white.mean_reversion: 0.1 in us, but 0.2 in jp":               {jp, "parts: 2", "hull_white: {mean_reversion: 0.2, volatility: 0.01}"},
		"hull_white.correlation.SPX: 0.1 in us, but 0 in uk":                {uk, "SPX: 0.1, ", ""},
		"capital.factors.rates.volatility: 0.008 in us, but 0.009 in uk":    {uk, "0.008", "0.009"},
		"the correlation of SPX with rates: 0.3 in us, but 0 in uk":         {uk, "[rates, SPX, 0.3], ", ""},
		"no quote of VIX passes":                                            {us, "max: 2", "max: 0.3", uk, "min: 0.05", "min: 0.3"},

		"no one book has both NDX and FTSE":                                  {total, "[NDX, FTSE, 0.6], ", ""},
		"line 2, column 11: total_of: no one book has both NDX and FTSE":     {total, "correlation", "# "},
		"SPX and FTSE are together in uk, which gives them a correlation of": {total, "[NDX", "[FTSE, SPX, 0.7], [NDX"},
		"NDX and lapse are together in us":                                   {total, "mortality", "lapse"},
		"NDX and FTSE are paired twice":                                      {total, "[NDX", "[FTSE, NDX, 0.6], [NDX"},
		"did you mean FTSE?":                                                 {total, "FTSE", "FTES"},
		"the correlations among SPX, NDX and FTSE cannot all hold":           {total, "0.6", "-0.6"},
		"among SPX, NDX, FTSE, rates, volatility and mortality cannot":       {total, "0.1]", "0.9]"},

		"symbol US_SPX holds: the index SPX in company, but the index N225 in jp":  {jp, "close:", "position_symbol: US_SPX, close:"},
		"units: 0, multiplier: 1, index: SPX} in us, but {kind: future, term: 0.5": {uk, "term: 0.25", "term: 0.5"},
		"multiplier: 1, index: SPX} in us, but the index SPX in uk":                {uk, ", position_symbol: ES", "", uk, "UK_SPX", "ES"},
		"company has the capital factor rates, and jp has hedges but not":          {jp, "parts: 2", "hedges: [{name: f, kind: future, term: 1}]"},
		"a hedge of us and one of uk would both be named us/put":                   {uk, "name: swap", "name: us/put"},
	} {
		t.Chdir(writeCompany(t, edits...))
		if _, err := LoadOutline("group.yaml"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("after %q:\n got %v\nwant %s", edits, err, want)
		}
	}
}

func TestTotalThatLinksToItself(t *testing.T) {
	t.Chdir(writeCompany(t, "company.yaml", "uk.yaml", "link.yaml"))
	if err := os.Symlink("company.yaml", "link.yaml"); err != nil {
		t.Skip(err)
	}
	if _, err := LoadBook("company.yaml"); err == nil || !strings.Contains(err.Error(), "contains itself: company.yaml → link.yaml") {
		t.Errorf("got %v", err)
	}
	files, err := BookFiles([]string{"company.yaml"})
	expectEqual(t, "files", []any{files, err}, []any{[]string{"company.yaml", "us.yaml"}, nil})
}

func TestBookFilesFollowsTotals(t *testing.T) {
	t.Chdir(writeCompany(t, "more/jp.yaml", "parts: 2", "products: [../rider.yaml]", "company.yaml", "us.yaml", "us.yaml, missing.yaml"))
	writeUnder(t, ".", "rider.yaml", "name: rider")
	for path, want := range map[string][]string{
		"group.yaml": {"group.yaml", "company.yaml", "more/jp.yaml", "us.yaml", "uk.yaml"},
		".":          {"company.yaml", "group.yaml", "uk.yaml", "us.yaml", "more/jp.yaml"},
	} {
		files, err := BookFiles([]string{path})
		expectEqual(t, path, []any{files, err}, []any{want, nil})
	}
}
