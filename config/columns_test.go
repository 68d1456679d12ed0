package config

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// loadExtract loads testdata/extract after replacing old by new, for each such pair, in its text files.
func loadExtract(t *testing.T, pairs ...string) (*Book, error) {
	t.Helper()
	dir, change := t.TempDir(), strings.NewReplacer(pairs...)
	files := map[string]string{"inforce.parquet": readFile(t, "../internal/base/table/testdata/inforce.parquet")}
	for _, name := range []string{"book.yaml", "inforce.csv", "plain.csv"} {
		files[name] = change.Replace(readFile(t, "testdata/extract/"+name))
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return LoadBook(filepath.Join(dir, "book.yaml"))
}

func mustLoadExtract(t *testing.T, pairs ...string) *Book {
	t.Helper()
	book, err := loadExtract(t, pairs...)
	if err != nil {
		t.Fatalf("%q: %v", pairs, err)
	}
	return book
}

func TestAnExtractGivesThePlainPortfolioBitForBit(t *testing.T) {
	_, mapping, _ := strings.Cut(readFile(t, "testdata/extract/book.yaml"), "portfolio: ")
	plain := mustLoadExtract(t, mapping, "plain.csv\n")
	extract := readFile(t, "testdata/extract/inforce.csv")
	for _, pairs := range [][]string{
		{},
		{"inforce.csv", "inforce.parquet"},
		{"inforce.csv", "inforce.parquet\ndecimal_mark: comma"},
		{"inforce.csv", "inforce.parquet", "{1: M, 2: F}", `{"01": M, 2.0: F}`},
		{extract, strings.NewReplacer(",", ";", ".", ",", "20000007", "20.000.007", "1001,2", "1001;2,0").Replace(extract)},
		{extract, "In force at 6 March\n\n" + strings.ReplaceAll(extract, ",,", ",NULL,")},
		{"1001,2,", "1001,2.0,", "1002,1,", "1002,01,", "4442", "4442.75", ",125,", ",1.25E2,"},
		{",AB,", ",,", "AB: accumulation", `"": accumulation`},
		{",AB,", ",NA,", "AB: accumulation", "null: accumulation"},
		{",AB,", ",NA,", "AB: accumulation", "NA: accumulation"},
		{",AB,", ",TRUE,", "AB: accumulation", "true: accumulation"},
		{"from: GNDR", "from: gndr", "  sex:", "  gender:"},
		{"FEE_BP,RIDER", "rider_fee,RIDER", "from: FEE_BP, ", ""},
		{"age,NOTES", "WD,term", "[age, NOTES]", "[WD, term]"},
		{"{from: FEE_BP, scale: 0.0001}", `{from: FEE_BP, values: {125: 1.25%, 57: 57bp, 28.3: 0.00283}}`},
		{"{from: DOB, days_since: 1960-01-01}", "{from: POL_NUM, values: {1001: 1957-09-04, 1002: 1972-02-29, 1003: 1960-01-01, 1004: 1949-12-31}}",
			"[age,", "[DOB, age,"},
	} {
		book := mustLoadExtract(t, pairs...)
		if !reflect.DeepEqual(book.Contracts, plain.Contracts) || len(book.Warnings) > 0 {
			t.Errorf("%q:\ngot  %+v, %v\nwant %+v", pairs, book.Contracts, book.Warnings, plain.Contracts)
		}
	}
}

func TestAParquetPortfolioIsHashedAsStored(t *testing.T) {
	want := fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(readFile(t, "../internal/base/table/testdata/inforce.parquet"))))
	if got := mustLoadExtract(t, "inforce.csv", "inforce.parquet").PortfolioDigest; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFaultsOfAnExtractNameTheirPlace(t *testing.T) {
	for want, pairs := range map[string][]string{
		`inforce.csv: line 3, column GNDR: the code "3" is not under columns.sex.values in the book file: it has 1, 2`: {"1002,1,", "1002,3,"},
		`inforce.parquet: row 1, column GNDR: the code "2" is not`:                                                     {"inforce.csv", "inforce.parquet", "2: F", "3: F"},
		`column GNDR: the code "1.000" is not`:                                                                         {"1002,1,", "1002,1.000,"},
		`column GNDR: the code "1.0" is not`:                                                                           {"1002,1,", "1002,1.0,", "2: F", `2: F, "01": F`},
		`column RIDER: the code "wb" is not under columns.living_benefit.values in the book file: did you mean WB?`:    {",WB,", ",wb,"},
		`column GNDR: M or F is needed, but the cell is empty`:                                                         {"1002,1,", "1002,,"},
		`column GNDR: "X", for the code "1", is not M or F`:                                                            {"1: M", "1: X"},
		`column FEE_BP: "125", scaled to 1.25, is not between 0 and 0.2`:                                               {"0.0001", "0.01"},
		`column FEE_BP: "125bp" has a unit of its own`:                                                                 {",125,", ",125bp,"},
		`column FEE_BP: "NaN" is not a number`:                                                                         {",125,", ",NaN,"},
		`column DOB: "2936549" days since 1960-01-01 is not a date`:                                                    {"4442", "2936549"},
		`column DOB: "1972-02-29" is not a number`:                                                                     {"4442", "1972-02-29"},
		`column age: 40 disagrees with DOB`:                                                                            {"[age, NOTES]", "[NOTES]"},
		`column death_benefit (set in the book file): "retrun" is not`:                                                 {"value: return", "value: retrun"},
		`"1,5" is not a number such as 1234.5`:                                                                         {"  id:", "  count: {value: '1,5'}\n  id:"},
		`"01/02/1960" is not a date such as 2020-03-06`:                                                                {"{from: DOB, days_since: 1960-01-01}", "{value: 01/02/1960}"},
		`inforce.parquet: column NOTES: it holds nested values`:                                                        {"inforce.csv", "inforce.parquet", "  id:", "  segment: NOTES\n  id:"},
		`inforce.parquet: row 3, column GNDR: duplicate id "1", which row 2 has too`:                                   {"inforce.csv", "inforce.parquet", "id: POL_NUM", "id: GNDR"},
		`inforce.csv has no column "GNDER": did you mean GNDR?`:                                                        {"from: GNDR", "from: GNDER"},
		`inforce.csv has "AV" twice, as columns 5 and 11`:                                                              {"age,NOTES", "age,AV"},
		`book.yaml: line 20, column 13: columns.rider_fe: unknown column "rider_fe": did you mean rider_fee?`:          {"rider_fee:", "rider_fe:"},
		`unknown key "scales": did you mean scale?`:                                                                    {"scale: 0.0001", "scales: 0.0001"},
		`columns.rider_fee.scale: a value is needed`:                                                                   {"scale: 0.0001", "scale: "},
		`columns.id: a value is needed`:                                                                                {"id: POL_NUM", "id:"},
		`values.1: a value is needed; for a blank, write ""`:                                                           {"1: M", "1: "},
		`expected a number other than 0, such as 0.0001, or a ratio such as 1/12, not "1/0"`:                           {"1/12", "1/0"},
		`not "0,0001"`:                                  {"0.0001", `"0,0001"`},
		`"1960" is not a date from 1500`:                {"days_since: 1960-01-01", "days_since: 1960"},
		`values and scale cannot go together`:           {"2: F}", "2: F}, scale: 2"},
		`for the meanings of codes, write values`:       {"{value: return}", "{from: RIDER, value: return}"},
		`scale is for a column of numbers, which id is`: {"id: POL_NUM", "id: {from: POL_NUM, scale: 2}"},
		`days_since is for a column of dates`:           {"scale: 1/12", "days_since: 1960-01-01"},
		`id and ID are the same column`:                 {"id: POL_NUM", "id: POL_NUM\n  ID: AV"},
		`columns.gender: this is another name for sex`:  {"id: POL_NUM", "id: POL_NUM\n  gender: GNDR"},
	} {
		if _, err := loadExtract(t, pairs...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\ngot  %v\nwant %s", pairs, err, want)
		}
	}
}

func TestAColumnThatAMappingHidesOrSharesIsNoticed(t *testing.T) {
	hidden := mustLoadExtract(t, "age,NOTES", "age,term")
	if got := fmt.Sprint(hidden.Warnings); !strings.Contains(got, "nothing reads these columns of inforce.csv: term;") {
		t.Errorf("got %s", got)
	}
	shared := mustLoadExtract(t, "RIDER", "segment")
	if got := fmt.Sprint(shared.Notes); shared.Contracts[0].Segment != "WB" || !strings.Contains(got, "gives living_benefit, and by its name segment too") {
		t.Errorf("got %+v, %s", shared.Contracts[0], got)
	}
	if apart := mustLoadExtract(t, "RIDER", "segment", "[age,", "[segment, age,"); apart.Contracts[0].Segment != "" {
		t.Errorf("got %+v", apart.Contracts[0])
	}
}

func TestProductsColumnsAreMapped(t *testing.T) {
	plain := mustLoadMixed(t)
	// One column has the bases of three kinds of contract, and fixed values serve those that have a use for them.
	const extract = `id,PLAN,sex,age,maturity_date,issue_date,joint_birth_date,fund_equity,fund_fixed,GUAR,rider_fee,tracked,start_level,CAP_BP
joint,N1,M,65,,2017-03-06,1958-03-06,1500.5,200,2,,,,
single,N1,F,70,2030-03-06,,,100,0,0.09,2%,us,,
linked,F1,F,60,2023-03-06,,,0,0,5,,,48.5,1200
classic,C,M,50,2040-03-06,,,100,0,0.12,0.005,,,
`
	book := mustLoadMixed(t, readFile(t, "testdata/products/contracts.csv"), extract, "step: quarterly", `step: quarterly
columns:
  product: {from: PLAN, values: {N1: note, F1: floor, C: ""}}
  base: &thousands {from: GUAR, scale: 1000}
  investment: *thousands
  death_base: *thousands
  cap: {from: CAP_BP, scale: 1e-4}
  index: {value: EU}
  joint_sex: {value: F}
  death_benefit: {value: return}`)
	for i, got := range book.Contracts {
		want := plain.Contracts[i]
		if got.Policy != nil {
			got.Policy, want.Policy = withoutProduct(got.Policy), withoutProduct(want.Policy)
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got  %+v, %+v\nwant %+v, %+v", got, got.Policy, want, want.Policy)
		}
	}
}

func TestAColumnThatAllContractsReadNeedsNoBlanks(t *testing.T) {
	book := mustLoadMixed(t, "step: quarterly", "step: quarterly\nignore_columns: [death_base]\ncolumns: {death_base: age}")
	if got := book.Contracts[3].DeathBase; got != 50 {
		t.Errorf("got %v", got)
	}
}

func TestColumnsCountInTheDigestByTheirMeaning(t *testing.T) {
	digest := func(pairs ...string) string { return mustLoadExtract(t, pairs...).AssumptionsDigest }
	base := digest()
	if digest("0.0001", "1e-4", "  id: POL_NUM\n", "", "  account_value: AV", "  account_value: AV\n  id: {from: POL_NUM}") != base {
		t.Error("order and spelling changed the digest")
	}
	for _, pairs := range [][]string{{"0.0001", "0.00001"}, {"1: M", "1: F"}, {"since: 1960", "since: 1961"}, {"value: return", "value: ratchet"}, {": AV", ": FEE_BP", ",,AB", ",1,AB"}} {
		if digest(pairs...) == base {
			t.Errorf("%q left the digest alone", pairs)
		}
	}
}
