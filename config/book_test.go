package config

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation"
)

const (
	fullBook = `name: trial
as_of: 2020-03-06
portfolio: contracts.csv
mortality: {male: lives.csv, female: makeham}
step: Quarterly
fee_timing: anniversary
lapse: {rate: 4%}
indices:
  - name: US
    symbol: SPX
    close: 2972.37
    volatility:
      - {tenor: 10, value: 0.2}
      - &vix {tenor: 0.25, value: 0.42, symbol: VIX, scale: 0.01}
    real_world: &world {drift: 0.06, volatility: 0.2}
  - {name: EU, close: 100, volatility: *vix, real_world: {<<: *world, drift: 0.05}}
correlation: [[1, 0.8], [0.8, 1]]
funds:
  - {name: 010, fee: 0.006, mix: {EU: 0.25, US: 0.75}}
rates: {value: 0.03, symbol: R}
tolerance: {delta: 0.01}
capital:
  first_year_cash_flows: false
  rolling_window: 1h
  factors: {volatility: {volatility: 0.15}, rates: {volatility: 0.008}}
  correlation: [[rates, US, 0.3]]
screening:
  VIX: {max: 1.5, stale_after: 5m}
`
	contractsFile = "id,sex,birth_date,term,account_value\n1,M,1960-03-06,10,100\n"
)

// loadChanged loads fullBook after replacing old by new, for each such pair, in all its files.
func loadChanged(t *testing.T, pairs ...string) (*Book, error) {
	t.Helper()
	dir, change := t.TempDir(), strings.NewReplacer(pairs...)
	for name, content := range map[string]string{
		"book.yaml": fullBook, "contracts.csv": contractsFile, "lives.csv": "age,qx\n60,0.125\n61,1\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, change.Replace(name)), []byte(change.Replace(content)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return LoadBook(filepath.Join(dir, "book.yaml"))
}

func mustLoadChanged(t *testing.T, pairs ...string) *Book {
	t.Helper()
	book, err := loadChanged(t, pairs...)
	if err != nil {
		t.Fatal(err)
	}
	return book
}

func TestLoadBook(t *testing.T) {
	vix := valuation.CurvePoint{TenorYears: 0.25, Value: 0.42, Symbol: "VIX", Scale: 0.01}
	want := &valuation.Book{
		Name: "trial", AsOf: time.Date(2020, 3, 7, 0, 0, 0, 0, time.UTC),
		Contracts: []valuation.Contract{{ID: "1", AgeYears: 60, TermYears: 10, Count: 1, Holdings: []float64{100}}},
		Mortality: valuation.Mortality{
			Male: valuation.MortalityTable{FirstAge: 60, Rates: []float64{0.125, 1}}, Female: valuation.Makeham().Female,
		},
		StepsPerYear: 4, FeeTiming: valuation.AnniversaryFees, RenewalHorizonYears: 30, LapseRate: 0.04,
		Indices: []valuation.Index{
			{
				Name: "US", Symbol: "SPX", Close: 2972.37, Volatility: valuation.Curve{vix, {TenorYears: 10, Value: 0.2, Scale: 1}},
				RealWorld: valuation.RealWorld{Drift: 0.06, Volatility: 0.2},
			},
			{Name: "EU", Symbol: "EU", Close: 100, Volatility: valuation.Curve{vix}, RealWorld: valuation.RealWorld{Drift: 0.05, Volatility: 0.2}},
		},
		Correlation: [][]float64{{1, 0.8}, {0.8, 1}},
		Funds:       []valuation.Fund{{Name: "010", Fee: 0.006, Mix: []float64{0.75, 0.25}}},
		Rates:       valuation.Curve{{Value: 0.03, Symbol: "R", Scale: 1}},
		Tolerance:   valuation.Tolerance{Liability: 0.001, Delta: 0.01, SCR: 0.005},
		Capital: valuation.CapitalAssumptions{
			OmitFirstYearCashFlows: true,
			Factors:                []valuation.Factor{{Name: "rates", Volatility: 0.008}, {Name: "volatility", Volatility: 0.15}},
			Correlations:           []valuation.FactorCorrelation{{First: "US", Second: "rates", Value: 0.3}},
		},
	}
	digest := fmt.Sprintf("%x", sha256.Sum256([]byte(contractsFile)))
	got := mustLoadChanged(t, "step:", "portfolio_sha256: "+digest+"\nstep:")
	if !reflect.DeepEqual(got.Book, want) {
		t.Errorf("got  %+v\nwant %+v", got.Book, want)
	}
	if got.PortfolioDigest != "sha256:"+digest || got.RollingWindow != time.Hour || len(got.Symbols) != 4 ||
		got.Symbols["VIX"] != (Symbol{VolatilitySymbol, 0.01, 0.42, 0.001, 1.5, 0.5, 0, 0, time.Minute, 5 * time.Minute}) ||
		got.Symbols["R"] != (Symbol{RateSymbol, 1, 0.03, -0.05, 0.25, 0.02, 0, 0, time.Minute, 0}) ||
		got.Symbols["SPX"].StaleAfter != time.Minute || got.Symbols["SPX"].MaxJump != 0.25 {
		t.Errorf("got %+v", got)
	}
}

func TestAgesCountFromTheLocalDateOfATimestamp(t *testing.T) {
	book := mustLoadChanged(t, "as_of: 2020-03-06", "as_of: 2020-03-06 21:00:00 -05:00")
	if !book.AsOf.Equal(time.Date(2020, 3, 7, 2, 0, 0, 0, time.UTC)) || book.Contracts[0].AgeYears != 60 {
		t.Errorf("as of %v, age %v", book.AsOf, book.Contracts[0].AgeYears)
	}
}

func TestBookFaultsNameTheirPlaceAndCause(t *testing.T) {
	for _, c := range [][3]string{
		{"fee_timing", "fee_timming", `book.yaml: line 6, column 1: unknown key "fee_timming": did you mean fee_timing?`},
		{"close: 2972", "clsoe: 2972", `line 11, column 5: indices[0]: unknown key "clsoe": did you mean close?`},
		{"name: trial", "name: trial\nname: again", `line 2, column 1: duplicate key "name", which line 1 has too`},
		{"name: trial\n", "", "the key name is missing"},
		{"as_of: 2020-03-06", "as_of: 2020-02-30", "line 2, column 8: as_of:"},
		{"Quarterly", "weekly", "expected annual, monthly or quarterly"},
		{"2972.37", ".nan", "indices[0].close: expected a number"},
		{"2972.37", "0", "must be above 0"},
		{"value: 0.03", "value: 3", "for 3 percent, write 0.03"},
		{"{rate: 4%}", "0.04", "lapse: expected keys and values"},
		{"tenor: 10", "tenor: 0.25", "another point has the tenor"},
		{"tenor: 10, ", "", "the key tenor is missing"},
		{"symbol: R", "symbol: VIX", "cannot be of two kinds"},
		{"symbol: SPX", "symbol: EU", "another index has the symbol EU"},
		{"[0.8, 1]]", "[0.7, 1]]", "not symmetric: EU with US"},
		{"[0.8, 1]]", "[0.8, 0.9]]", "EU with itself"},
		{"[0.8, 1]]", "[0.8]]", "a number for each of the 2 indices"},
		{"correlation: [[1, 0.8], [0.8, 1]]\n", "", "the key correlation is missing"},
		{"US, 0.3]", "US, 0.9]", "not positive semidefinite: the correlations among US, EU and rates"},
		{"[rates, US", "[lapse, US", `"lapse" is neither an index nor listed`},
		{"[rates, US", "[EU, US", "both indices"},
		{"{volatility: {", "{equity: {", `capital.factors: unknown key "equity"`},
		{"symbol: SPX", "symbol: SPX\n    position_symbol: SPX", "cannot be of two kinds, index and position"},
		{"symbol: SPX", "symbol: SPX\n    position_symbol: R", "cannot be of two kinds, position and rate"},
		{"step:", "grid: [-5, 5%]\nstep:", "for -5 percent, write -0.05"},
		{"step:", "grid: [0.05, 5%]\nstep:", "grid[1]: the move 0.05 is listed twice"},
		{"step:", "grid: [" + strings.Repeat("0, ", 41) + "0]\nstep:", "the limit is 41"},
		{"US: 0.75", "US: 0.7", "sum to 0.95"},
		{"  VIX: {", "  VXI: {", "did you mean VIX?"},
		{"max: 1.5", "max: 0.3", "below the book's own value"},
		{"5m", "5", "a duration with its unit"},
		{"male: lives.csv", "male: gone.csv", "line 4, column 19: mortality.male:"},
		{"step:", "portfolio_sha256: " + strings.Repeat("0", 64) + "\nstep:", "portfolio_sha256 says 000"},
		{"step:", "portfolio_sha256:\nstep:", "a value is needed"},
		{"step:", "encoding: klingon\nstep:", "not a known encoding"},
		{"step:", "---\nstep:", "a second document"},
		{"\n    close", "\n\tclose", "not tabs"},
		{"10,100", "10,-100", "contracts.csv: line 2, column account_value"},
	} {
		book, err := loadChanged(t, c[0], c[1])
		if book != nil || err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q for %q: got %v, want only %q", c[1], c[0], err, c[2])
		}
	}
}

func TestAssumptionsDigest(t *testing.T) {
	base := mustLoadChanged(t).AssumptionsDigest
	// The first release gave this. Any other value discards its checkpoints.
	if base != "sha256:6a681f05723bf1da4d2d2a16dd654c1fa5e17421f62cbb00c80646afb9083e45" {
		t.Errorf("the digest has become %s", base)
	}
	for _, same := range [][]string{
		{"step:", "# a comment\nstep:"}, {"lives.csv", "other.csv"}, {"4%", "0.040"}, {"rates, US", "US, rates"},
		{"10,100", "10,200"}, {"step:", "renewal_horizon: 30\nstep:"}, {"step:", "grid: [0, 5%, 10%, 15%, 20%, -5%, -10%, -15%, -20%]\nstep:"},
	} {
		if mustLoadChanged(t, same...).AssumptionsDigest != base {
			t.Errorf("%q changes the digest", same)
		}
	}
	for _, other := range [][]string{
		{"0.125", "0.126"}, {"makeham", "none"}, {"2972.37", "2972.38"}, {"0.008", "0.009"}, {"0.006", "0.007"},
		{"step:", "date_order: dmy\nstep:"}, {"false", "true"},
		{"step:", "grid: []\nstep:"}, {"step:", "grid: [1%]\nstep:"}, {"symbol: SPX", "symbol: SPX\n    position_symbol: P"},
	} {
		if mustLoadChanged(t, other...).AssumptionsDigest == base {
			t.Errorf("%q leaves the digest", other)
		}
	}
}

func TestGrid(t *testing.T) {
	for key, want := range map[string][]float64{
		"": {-0.2, -0.15, -0.1, -0.05, 0, 0.05, 0.1, 0.15, 0.2}, "grid: []": nil, "grid: [+2.5%, -0.3]": {-0.3, 0.025},
	} {
		if got := mustLoadChanged(t, "step:", key+"\nstep:").GridMoves; !slices.Equal(got, want) {
			t.Errorf("%q: got %v, want %v", key, got, want)
		}
	}
	text := "grid: [1%, 2%, 3%, 4%, 5%, 6%, 7%, 8%, 9%, 10%, 11%, 12%, 13%, 14%, 15%, 16%, 17%]\nindices:\n"
	for i := range maxIndices {
		text += fmt.Sprintf("- {name: I%d, close: 1, volatility: 0.2, real_world: {drift: 0, volatility: 0.2}}\n", i)
	}
	if _, err := parseBookFile("book.yaml", strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), "list at most 16") {
		t.Errorf("17 moves of 32 indices: got %v", err)
	}
}

func TestPositionSymbol(t *testing.T) {
	position := []string{"symbol: SPX", "symbol: SPX\n    position_symbol: P"}
	book := mustLoadChanged(t, append(position, "  VIX: {", "  P: {min: -900, max: -100}\n  VIX: {")...)
	if p := book.Symbols["P"]; book.Indices[0].PositionSymbol != "P" || p.StaleAfter != 0 || p.CheckBounds(-500) != nil || p.CheckBounds(0) == nil {
		t.Errorf("got %+v", p)
	}
	if _, err := loadChanged(t, append(position, "name: EU,", "name: EU, position_symbol: P,")...); err == nil || !strings.Contains(err.Error(), "another index or hedge has the symbol P") {
		t.Errorf("a shared position: got %v", err)
	}
}

func TestCheckBounds(t *testing.T) {
	symbols := mustLoadChanged(t).Symbols
	for name, quotes := range map[string]map[float64]bool{
		"SPX": {0: false, 1e-9: true}, "VIX": {0.1: true, 0.09: false, 150: true, 151: false}, "R": {-0.05: true, 3.1: false},
	} {
		for quote, allowed := range quotes {
			if err := symbols[name].CheckBounds(quote); (err == nil) != allowed {
				t.Errorf("%s at %v: %v", name, quote, err)
			}
		}
	}
}

func TestBookFilesInAConfigMap(t *testing.T) {
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	for _, err := range []error{
		os.Mkdir(in("..2020"), 0o700), os.Mkdir(in("empty.yaml"), 0o700), os.WriteFile(in("..2020/a.yaml"), nil, 0o600),
		os.Symlink("..2020", in("..data")), os.Symlink("..data/a.yaml", in("a.yaml")),
		os.WriteFile(in("b.YML"), nil, 0o600), os.WriteFile(in(".c.yaml"), nil, 0o600), os.WriteFile(in("d.csv"), nil, 0o600),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	if got, err := BookFiles([]string{dir, in("..data/a.yaml")}); err != nil || !slices.Equal(got, []string{in("a.yaml"), in("b.YML")}) {
		t.Errorf("got %v, %v", got, err)
	}
	for _, path := range []string{in("empty.yaml"), in("gone")} {
		if _, err := BookFiles([]string{path}); err == nil {
			t.Errorf("%s: no error", path)
		}
	}
}

func TestLongReferenceAndPublicBooksLoad(t *testing.T) {
	longtest.Only(t)
	data := os.Getenv("INTRAVAL_TEST_DATA")
	if data == "" {
		t.Skip("set INTRAVAL_TEST_DATA to test with the reference and public books")
	}
	for name, contracts := range map[string]int{
		"reference/paper": 100_000, "reference/riders": 10_000, "reference/factors": 2000, "reference/seasoned": 120,
		"reference/funds": 120, "data/gan-valdez/inforce3800": 3800, "data/gan-valdez/published340": 340, "data/market/2020-03-09": 100_000,
		"reference/desk": 60, "reference/textbook": 2, "reference/textbook_term": 2, "reference/textbook_buffer": 1,
	} {
		if book, err := LoadBook(filepath.Join(data, name+".yaml")); err != nil {
			t.Error(err)
		} else if len(book.Contracts) != contracts || len(book.Warnings) > 0 {
			t.Errorf("%s: %d contracts, warnings %v", name, len(book.Contracts), book.Warnings)
		}
	}
}

func FuzzBookFile(f *testing.F) {
	f.Add(fullBook)
	f.Add(company["company.yaml"])
	f.Add("a: &a {<<: *a}\nindices: &b [*b]\n")
	f.Fuzz(func(t *testing.T, content string) {
		parsed, err := parseBookFile("book.yaml", strings.NewReader(content))
		if err != nil || parsed.total != nil {
			return
		}
		// The engine must take whatever the book file's own checks let through.
		parsed.Contracts = []valuation.Contract{{ID: "1", AgeYears: 60, TermYears: 1, Count: 1, Holdings: make([]float64, len(parsed.Funds))}}
		if _, err := parsed.assumptionsDigest(); err != nil {
			t.Error(err)
		}
		if err := valuation.Check(parsed.Book.Book); err != nil {
			t.Error(err)
		}
	})
}
