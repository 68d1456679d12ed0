package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/intraval/intraval/valuation"
)

// copyMixed copies testdata/products after replacing old by new, for each such pair, and returns the book file's path.
func copyMixed(t *testing.T, pairs ...string) string {
	t.Helper()
	dir, change := t.TempDir(), strings.NewReplacer(pairs...)
	for _, name := range []string{"book.yaml", "note.yaml", "contracts.csv", "scale.csv"} {
		content, err := os.ReadFile(filepath.Join("testdata/products", name))
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, change.Replace(name)), []byte(change.Replace(string(content))), 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, "book.yaml")
}

func mustLoadMixed(t *testing.T, pairs ...string) *Book {
	t.Helper()
	book, err := LoadBook(copyMixed(t, pairs...))
	if err != nil {
		t.Fatal(err)
	}
	return book
}

func TestProductsAndClassicContractsMix(t *testing.T) {
	book := mustLoadMixed(t)
	note, floor := book.Products[0], book.Products[1]
	for i, want := range []valuation.Contract{
		{ID: "joint", AgeYears: 65, Count: 1, Holdings: []float64{1500.5, 200}, Policy: &valuation.Policy{
			Product: note, Cells: []float64{2000, 0.01, 1}, ForLife: true, DurationYears: 3,
			HasJoint: true, JointAgeYears: 62, JointSex: valuation.Female,
		}},
		{ID: "single", Sex: valuation.Female, AgeYears: 70, TermYears: 10, Count: 1, Holdings: []float64{100, 0}, Policy: &valuation.Policy{
			Product: note, Cells: []float64{90, 0.02, 0},
		}},
		{ID: "linked", Sex: valuation.Female, AgeYears: 60, TermYears: 3, Count: 1, Holdings: []float64{0, 0}, Policy: &valuation.Policy{
			Product: floor, Cells: []float64{5000, 1, 48.5, 1, 0.12, 0.1, 1},
		}},
		{
			ID: "classic", AgeYears: 50, TermYears: 20, Count: 1, Holdings: []float64{100, 0},
			DeathBenefit: valuation.ReturnBase, DeathBase: 120, RiderFee: 0.005,
		},
	} {
		if got := book.Contracts[i]; !reflect.DeepEqual(got, want) {
			t.Errorf("got  %+v, %+v\nwant %+v, %+v", got, got.Policy, want, want.Policy)
		}
	}
	improvement := &valuation.Improvement{YearsSinceBase: 8, Scale: valuation.Mortality{
		Male:   valuation.MortalityTable{FirstAge: 60, Rates: []float64{0.015, -0.001, 0}},
		Female: valuation.MortalityTable{FirstAge: 60, Rates: []float64{0.012, 0.01, 0}},
	}}
	fixed := valuation.Fund{Name: "fixed", Fixed: true, Rate: 0.02, Mix: []float64{0, 0}}
	if !reflect.DeepEqual(book.Improvement, improvement) || !reflect.DeepEqual(book.Funds[1], fixed) || book.Indices[0].DividendYield != 0.02 {
		t.Errorf("got %+v, %+v, %+v", book.Improvement, book.Funds, book.Indices)
	}
	for _, name := range []string{"note.yaml", "scale.csv"} {
		if !slices.Contains(book.Files(), filepath.Join(filepath.Dir(book.Path), name)) {
			t.Errorf("%s is not among %v", name, book.Files())
		}
	}
	if len(book.Warnings) > 0 || len(book.Notes) != 1 || !strings.Contains(book.Notes[0], "starts at age 60") {
		t.Errorf("got %v, %v", book.Notes, book.Warnings)
	}
}

func TestFaultsInABookOfProducts(t *testing.T) {
	for _, c := range [][3]string{
		{", floor]", ", flor]", "did you mean the built-in product floor?"},
		{", floor]", ", floor, floor]", "products[2]: this product is named floor, and so is floor"},
		{", floor]", ", floor, .]", "is a folder"},
		{"[note.yaml", "[note", "did you mean note.yaml?"},
		{"scale: scale.csv", "scale: 0.01", "a scale is a file"},
		{"1958-03-06", "2020-03-06", "looks like a filler"},
		{",100,0,90", ",,,90", "line 3, column fund_equity: an amount is needed"},
		{", base_year: 2012", "", "the key base_year is missing"},
		{"2012", "2012.5", "not a whole year"},
		{"scale: scale.csv", "scale: makeham", "not an improvement scale"},
		{"60,0.015", "60,1.5", "for 1.5 percent, write 0.015"},
		{"rate: 0.02", "rate: 0.02, mix: {US: 1}", "take one of them out"},
		{"yield: 2%", "yield: 2", "for 2 percent, write 0.02"},
		{"single,Note", "single,nots", `line 3, column product: "nots" is not among the book file's products: did you mean note?`},
		{"90,2%", "90,2", "above 0.05, the most that note allows: for 2 percent, write 0.02"},
		{"90,2%", "-90,2%", "below 0"},
		{"90,2%", ",2%", "line 3, column base: note needs a value here"},
		{"2%,us", "2%,UK", `"UK" is not among the book file's indices`},
		{"us,,", "us,return,", "line 3, column death_benefit: note has no such column"},
		{"0,,,,,,5000", "0,7,,,,,5000", "line 4, column base: floor has no such column"},
		{"0,,0.005", "0,7,0.005", "line 5, column base: a classic contract"},
		{"2040-03-06,,,", "2040-03-06,,1960-01-01,", "line 5, column joint_birth_date: a classic contract"},
		{"2040-03-06", "", "line 5, column maturity_date"},
		{"1958-03-06,F", "1958-03-06,", "line 2, column joint_sex"},
		{"1958-03-06,F", ",F", "a second life needs joint_age"},
		{"1958-03-06", "1900-01-01", "placeholder"},
		{"2017-03-06", "2021-03-06", "is negative"},
		{"2017-03-06", "1930-03-06", "too long for a life aged 65"},
		{",tracked,", ",trackd,", "did you mean tracked?"},
		{",issue_date,", ",isue_date,", "did you mean issue_date?"},
	} {
		book, err := LoadBook(copyMixed(t, c[0], c[1]))
		if book != nil || err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q for %q: got %v, want only %q", c[1], c[0], err, c[2])
		}
	}
}

func TestWhatMaySurpriseIsLogged(t *testing.T) {
	for _, c := range [][3]string{
		{"2040-03-06,", "2040-03-06,2010-01-01", "therefore ignored: 1"},
		{"2023-03-06", "", "run for 100 years, having neither a term nor a product with deaths: 1"},
		{"rates:", "fee_timing: anniversary\nrates:", "fee_timing applies to classic contracts only"},
		{"rates:", "lapse: {rate: 0.04, dynamic: {sensitivity: 1, floor: 0, cap: 0.1}}\nrates:", "lapse.dynamic applies to classic contracts only"},
	} {
		if notes := fmt.Sprint(mustLoadMixed(t, c[0], c[1]).Notes); !strings.Contains(notes, c[2]) {
			t.Errorf("%q: got %s", c[1], notes)
		}
	}
}

func TestOtherSpellingsOfAMixedPortfolio(t *testing.T) {
	want := mustLoadMixed(t).Contracts
	for _, pairs := range [][]string{
		{"joint_birth_date,joint_sex", "Joint DOB,Joint Gender"},
		{",0,0,,,,,,5000", ",,,,,,,,5000"}, // floor has no use for an account
	} {
		got := mustLoadMixed(t, pairs...).Contracts
		for i := range got {
			got[i].Policy, want[i].Policy = withoutProduct(got[i].Policy), withoutProduct(want[i].Policy)
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v", pairs, got)
		}
	}
	if cell := mustLoadMixed(t, "48.5,0.12", "48.5,Yes").Contracts[2].Policy.Cells[4]; cell != 1 {
		t.Errorf("yes gives %g", cell)
	}
}

// withoutProduct leaves out the product, which names a temporary file.
func withoutProduct(policy *valuation.Policy) *valuation.Policy {
	if policy != nil {
		policy.Product = nil
	}
	return policy
}

func TestAForgottenListOfProductsIsSuggested(t *testing.T) {
	_, err := LoadBook(copyMixed(t, "products: [note.yaml, floor]", "", ",rider_fee,", ",fee,"))
	if err == nil || !strings.Contains(err.Error(), "list those under products") {
		t.Errorf("got %v", err)
	}
}

func TestProductsCountInTheDigest(t *testing.T) {
	base := mustLoadMixed(t).AssumptionsDigest
	for _, same := range [][]string{{"note.yaml", "other.yaml"}, {"tables:", "# a comment\ntables:"}, {"70: 0.5, 0: 1", "0: 100%, 70: 0.50"}} {
		if mustLoadMixed(t, same...).AssumptionsDigest != base {
			t.Errorf("%q changes the digest", same)
		}
	}
	for _, other := range [][]string{
		{"account, 0", "account, 1"}, {"first = ", "first = 2 * "}, {"70: 0.5", "71: 0.5"}, {"default: 1%", "default: 3%"}, {"default: EU", "default: US"},
		{"2012", "2013"}, {"-0.001", "0.001"}, {"yield: 2%", "yield: 1%"}, {"rate: 0.02", "rate: 0"},
	} {
		if mustLoadMixed(t, other...).AssumptionsDigest == base {
			t.Errorf("%q leaves the digest", other)
		}
	}
}

func TestAFoldersProductsAreNoBooks(t *testing.T) {
	path := copyMixed(t)
	if got, err := BookFiles([]string{filepath.Dir(path)}); err != nil || !slices.Equal(got, []string{path}) {
		t.Errorf("got %v, %v", got, err)
	}
}
