package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// loadFault loads the book of testdata/faults with some text replaced, and with more files beside it.
func loadFault(t *testing.T, from, to string, files map[string]string) (*Book, error) {
	t.Helper()
	folder := t.TempDir()
	if err := os.CopyFS(folder, os.DirFS("testdata/faults")); err != nil {
		t.Fatal(err)
	}
	write := func(name, content string) {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	text, err := os.ReadFile("testdata/faults/book.yaml")
	if err != nil {
		t.Fatal(err)
	}
	write("book.yaml", strings.Replace(string(text), from, to, 1))
	for name, content := range files {
		write(name, content)
	}
	return LoadBook(filepath.Join(folder, "book.yaml"))
}

func mustLoadFault(t *testing.T, from, to string, files map[string]string) *Book {
	t.Helper()
	book, err := loadFault(t, from, to, files)
	if err != nil {
		t.Fatal(err)
	}
	return book
}

func TestMisleadingFilesAreRefused(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{"contracts.csv", "damaged.xlsx", `"xl/worksheets/sheet1.xml": sheet "Sheet", row 4: XML syntax error`},
		{"contracts.csv", "day-numbers.csv", `"2313" was read as 1906-05-01`},
		{"contracts.csv", "placeholder-date.csv", "1900-01-01 is a placeholder"},
		{"makeham", "turnover.xml", `a table of "Termination Voluntary"`},
		{"makeham", "survival.csv", "chances of surviving"},
		{"0.012", "!percent 0.012", `the tag "!percent"`},
	} {
		if _, err := loadFault(t, c.from, c.to, nil); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.to, err, c.want)
		}
	}
}

func TestWomenGetTheirOwnRates(t *testing.T) {
	for _, file := range []string{"qx-qy.csv", "side-by-side.csv"} {
		book := mustLoadFault(t, "makeham", file, nil)
		if male, female := book.Mortality.Male.Rates[0], book.Mortality.Female.Rates[0]; male != 0.003922 || female != 0.002587 || len(book.Warnings) > 0 {
			t.Errorf("%s: %v for men and %v for women, with %v", file, male, female, book.Warnings)
		}
	}
}

func TestPolicyCountIsReadAndOutdatesCheckpoints(t *testing.T) {
	book := mustLoadFault(t, "contracts.csv", "weights.csv", nil)
	if book.Contracts[0].Count != 100 || book.Contracts[1].Count != 250 {
		t.Errorf("got %+v", book.Contracts)
	}
	if book.AssumptionsDigest == mustLoadFault(t, "", "", nil).AssumptionsDigest {
		t.Error("a checkpoint that was valued without the counts would match")
	}
}

func TestIgnoredColumnsAreNoticedUntilListed(t *testing.T) {
	files := map[string]string{
		"contracts.csv": ",id,sex,age,term,account_value,joint_age,lifetime,\n0,A,F,62,10,100,60,true,x\n",
		"lives.csv":     "age,qx,lx,loading\n62,1,9,2\n",
	}
	// The digests are those of the first release.
	for _, c := range []struct {
		listed, digest string
		want           []string
	}{
		{"", "a14f91af9bd1bea0ee645763dc83cd3ff3ddfe206cc7361be2ac8058d7835eaf", []string{"lives.csv: loading;", "contracts.csv: joint_age, lifetime, column 9;"}},
		{"Joint Age, loading", "fe61ef87d7ede1c5826c2d9eed6f654ce1fcf5377a0e1a02d22376962827cec2", []string{"contracts.csv: lifetime, column 9;"}},
		{"joint_age, lifetime, column 9, loading", "893f3f9ae0fa6693fa05d0cbed3793f462e1195c272c66334def967e1fce2320", nil},
	} {
		book := mustLoadFault(t, "makeham", "lives.csv\nignore_columns: ["+c.listed+"]", files)
		if !slices.EqualFunc(book.Warnings, c.want, func(got Warning, want string) bool {
			return got.Code == "columns_ignored" && strings.Contains(got.Message, want)
		}) {
			t.Errorf("listing %q: got %v, want %q", c.listed, book.Warnings, c.want)
		}
		if notes := fmt.Sprint(book.Notes); !strings.Contains(notes, "ignored: lx, loading") || !strings.Contains(notes, "ignored: column 1, joint_age") {
			t.Errorf("listing %q: the log says %s", c.listed, notes)
		}
		if book.AssumptionsDigest != "sha256:"+c.digest {
			t.Errorf("listing %q: the digest has become %s", c.listed, book.AssumptionsDigest)
		}
	}
}

func TestAShortMortalityTableIsNoticed(t *testing.T) {
	book := mustLoadFault(t, "makeham", "lives.csv", map[string]string{
		"contracts.csv": "id,sex,age,term,account_value\nA,F,62,1,100\nB,F,62,10,100\n", "lives.csv": "age,qx\n62,0.01\n63,0.011\n",
	})
	if got := fmt.Sprint(book.Warnings); !strings.Contains(got, "mortality_table_short") || !strings.Contains(got, `"B"`) {
		t.Errorf("got %s", got)
	}
}

func TestAKeyWithoutAValueIsLogged(t *testing.T) {
	if notes := fmt.Sprint(mustLoadFault(t, "step:", "lapse:\nstep:", nil).Notes); !strings.Contains(notes, "taken as left out: lapse") {
		t.Errorf("got %s", notes)
	}
}
