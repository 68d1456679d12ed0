package productfile

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/intraval/intraval/valuation"
)

const trial = `name: trial
columns:
  base: {kind: amount}
  fee: {default: 1%, min: 0, max: 0.05}
  tracked: {kind: index, default: EU}
  plain:
tables:
  shares: {70: 0.5, 0: 1}
start: first = base
step: |

    # comment
    charge(fee, fee)
    die(shares[age] * max(first - account, 0))
`

var options = Options{Indices: []string{"US", "EU"}, SharedColumns: []string{"id", "count"}}

func readChanged(pairs ...string) (*valuation.Product, error) {
	return Read("p.yaml", strings.NewReader(strings.NewReplacer(pairs...).Replace(trial)), options)
}

func TestRead(t *testing.T) {
	want := &valuation.Product{
		Name: "trial", File: "p.yaml",
		Columns: []valuation.Column{
			{Name: "base", Kind: valuation.AmountColumn},
			{Name: "fee", Default: new(0.01), Min: new(0.0), Max: new(0.05)},
			{Name: "tracked", Kind: valuation.IndexColumn, Default: new(1.0)},
			{Name: "plain"},
		},
		Tables: []valuation.Table{{Name: "shares", Keys: []float64{0, 70}, Values: []float64{1, 0.5}}},
		Start:  valuation.Script{Text: "first = base", Line: 9, Column: 8},
		Step:   valuation.Script{Text: "\n# comment\ncharge(fee, fee)\ndie(shares[age] * max(first - account, 0))\n", Line: 11, Column: 5},
	}
	for _, pairs := range [][]string{nil, {"\n", "\r\n"}, {"name:", "\ufeffname:"}} {
		if got, err := readChanged(pairs...); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, %v", pairs, got, err)
		}
	}
}

func checkFaults(t *testing.T, cases [][3]string) {
	t.Helper()
	for _, c := range cases {
		product, err := readChanged(c[0], c[1])
		if product != nil || err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q for %q: got %v, want only %q", c[1], c[0], err, c[2])
		}
	}
}

func TestFaultsInDeclarations(t *testing.T) {
	checkFaults(t, [][3]string{
		{"tables:", "tabels:", `p.yaml: line 7, column 1: unknown key "tabels": did you mean tables?`},
		{"name: trial", "name: NA", "would pass for an empty cell"},
		{"kind: amount", "kind: amonut", "did you mean amount?"},
		{"{kind: amount}", "amount", "expected keys and values"},
		{"default: 1%", "default: 1", "line 4, column 18: columns.fee.default: 1 is not between 0 and 0.05"},
		{"default: 1%", "default: ", "a value is needed"},
		{"min: 0", "min: 1", "below the least value"},
		{"default: EU", "default: UK", `the book has no index "UK"`},
		{"default: EU", "max: 1", "has no limits"},
		{"plain:", "Count:", "the portfolio has count for every contract"},
		{"plain:", "Base:", "another column is named base"},
		{"plain:", "my rate:", "a script could not write the name"},
		{"plain:", "shares:", "a column is named shares too"},
		{"0: 1}", "70.0: 1}", "another entry has the key 70"},
		{"0: 1}", "0:1}", "with a space after each colon"},
		{"0: 1}", "0: .nan}", "expected a number"},
		{"{70: 0.5, 0: 1}", "{}", "a table needs an entry"},
		{"{70: 0.5, 0: 1}", "[1, 0.5]", "as in {0: 0.04, 65: 0.05}"},
		{"default: 1%", "default: yes", "1 is not between 0 and 0.05"},
		{"default: 1%", "default: [1]", "not a list"},
		{"    die(", "die(", "a script follows a |"},
		{"first = base", ">\n  # comment\n  first = base", "line 9, column 8: start: YAML has joined"},
		{"first = base", "[first = base]", "not a list"},
	})
}

func TestFaultsInScriptsNameTheirPlaceInTheFile(t *testing.T) {
	checkFaults(t, [][3]string{
		{"fee, fee", "fee, fees", "p.yaml:13:17: unknown name fees: did you mean fee?"},
		{"= base", "= bsae", "p.yaml:9:16: unknown name bsae"},
		{"first = base", `"x = 1\nfirst = bsae"`, "p.yaml:9:24: unknown name bsae"},
		{"first = base", "'first =\n  bsae'", "p.yaml:10:3: unknown name bsae"},
		{"first = base", "first = base +", "p.yaml:9:22: "},
		{"first = base", "first = base\ndeaths: false", "p.yaml:15:5: deaths is false"},
		{"die(", "pay(", "p.yaml:11:5: step has no die"},
		{"plain:", "age:", "line 6, column 3: columns: age is a word of the language"},
		{"plain:", "if:", "if is a word of the language"},
	})
}

func TestJoinedLinesAreNamedBesideTheFault(t *testing.T) {
	if _, err := readChanged("first = base", "first =\n  base"); err != nil {
		t.Error(err)
	}
	_, err := readChanged("first = base", "\n  first = base\n  second = base")
	if err == nil || !strings.HasPrefix(err.Error(), "p.yaml:11:") || !strings.Contains(err.Error(), "\np.yaml:10:3: YAML has joined") {
		t.Errorf("got %v", err)
	}
}

func TestLibraryLoads(t *testing.T) {
	names := LibraryNames()
	if want := []string{"buffer", "floor", "greater-of", "lifetime", "segregated-fund"}; !reflect.DeepEqual(names, want) {
		t.Errorf("got %v", names)
	}
	for _, name := range names {
		if product, err := FromLibrary(name, options); err != nil || product.Name != name {
			t.Errorf("%s: got %+v, %v", name, product, err)
		}
	}
}

func TestTheLibrarysPageHasEveryColumnWithItsDefault(t *testing.T) {
	page, err := os.ReadFile("../../../docs/reference/library.md")
	if err != nil {
		t.Fatal(err)
	}
	sections := map[string]string{}
	for section := range strings.SplitSeq(string(page), "\n## ") {
		title, _, _ := strings.Cut(section, "\n")
		for name := range strings.SplitSeq(title, " and ") {
			sections[name] = section
		}
	}
	for _, name := range LibraryNames() {
		product, err := FromLibrary(name, options)
		if err != nil {
			t.Fatal(err)
		}
		for _, column := range product.Columns {
			row := fmt.Sprintf("| `%s` | |", column.Name)
			if column.Default != nil {
				row = fmt.Sprintf("| `%s` | %g |", column.Name, *column.Default)
			}
			if !strings.Contains(sections[name], row) {
				t.Errorf("%s lacks the row %s", name, row)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(trial)
	f.Add("name: a\ndeaths: false\nstart: 'x = ''1'''\nstep: &s !!str \"pay(\\x31)\\n\\\n  y = \\u00e9\"")
	f.Add("name: a\ntables: &t {t: *t}\ncolumns: {<<: {a: {}}}\nstep: >\n  die(0\n  )\n")
	for _, name := range LibraryNames() {
		text, _ := library.ReadFile("library/" + name + ".yaml")
		f.Add(string(text))
	}
	f.Fuzz(func(t *testing.T, content string) {
		product, err := Read("p.yaml", strings.NewReader(content), options)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "p.yaml") {
				t.Errorf("the error does not name the file: %q", err)
			}
			return
		}
		if err := valuation.CheckProduct(product); err != nil {
			t.Error(err)
		}
		for _, column := range product.Columns {
			if least, most := Limits(&column); !(least <= most) || column.Default != nil && !(*column.Default >= least && *column.Default <= most) {
				t.Errorf("%+v was let through", column)
			}
		}
	})
}
