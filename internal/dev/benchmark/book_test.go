package benchmark

import (
	"bytes"
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/internal/demo/synthetic"
)

// bookFile gives the book file for PATH, PATH:CONTRACTS or KIND:CONTRACTS.
func bookFile(tb testing.TB, book string) string {
	colon := strings.LastIndexByte(book, ':')
	contracts, err := strconv.Atoi(book[colon+1:])
	switch {
	case colon < 0 || err != nil:
		return book
	case filepath.IsAbs(book):
		return resizedBook(tb, book[:colon], contracts)
	}
	path, err := synthetic.Write(tb.TempDir(), book[:colon], contracts, 1)
	must(tb, err)
	return path
}

// resizedBook copies a book to a temporary folder, with so many contracts.
func resizedBook(tb testing.TB, original string, contracts int) string {
	content, err := os.ReadFile(original)
	must(tb, err)
	var keys map[string]yaml.Node
	must(tb, yaml.Unmarshal(content, &keys))
	portfolio, mortality := keys["portfolio"], keys["mortality"]
	files := []*yaml.Node{&portfolio, &mortality}
	for i := 1; i < len(mortality.Content); i += 2 {
		files = append(files, mortality.Content[i])
	}
	for _, file := range files {
		beside := filepath.Join(filepath.Dir(original), file.Value)
		if info, err := os.Stat(beside); err == nil && !info.IsDir() {
			file.Value = beside
		}
	}

	folder := tb.TempDir()
	repeated := repeatRows(tb, portfolio.Value, contracts)
	portfolio.Value = filepath.Join(folder, "contracts.csv")
	must(tb, os.WriteFile(portfolio.Value, repeated, 0o600))
	keys["portfolio"], keys["mortality"] = portfolio, mortality
	delete(keys, "portfolio_sha256")
	content, err = yaml.Marshal(keys)
	must(tb, err)
	path := filepath.Join(folder, filepath.Base(original))
	must(tb, os.WriteFile(path, content, 0o600))
	return path
}

// repeatRows goes round the rows of a plain CSV portfolio, giving each a fresh id.
func repeatRows(tb testing.TB, portfolio string, contracts int) []byte {
	content, err := os.ReadFile(portfolio)
	must(tb, err)
	rows, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
	must(tb, err)
	if len(rows) < 2 {
		tb.Fatalf("%s has no rows to repeat", portfolio)
	}
	id := slices.IndexFunc(rows[0], func(name string) bool { return table.Key(name) == "id" || table.Key(name) == "recordid" })
	if id < 0 {
		tb.Fatalf("%s has no column id or recordID", portfolio)
	}
	var repeated bytes.Buffer
	out := csv.NewWriter(&repeated)
	must(tb, out.Write(rows[0]))
	for i := range contracts {
		row := rows[1+i%(len(rows)-1)]
		row[id] = strconv.Itoa(i + 1)
		must(tb, out.Write(row))
	}
	out.Flush()
	return repeated.Bytes()
}

func TestResizedBookRepeatsItsRowsAndTicksOnEveryIndex(t *testing.T) {
	path := bookFile(t, bookFile(t, "funds:3")+":7")
	book, err := config.LoadBook(path)
	must(t, err)
	if c := book.Contracts; len(c) != 7 || c[6].AgeYears != c[0].AgeYears || c[6].AgeYears == c[1].AgeYears {
		t.Errorf("want three contracts repeated up to seven, got %+v", c)
	}
	w, moved := newWalk(t, path), map[string]bool{}
	for range book.Symbols {
		next := w.next(time.Second)
		moved[next.Symbol] = next.Value != book.Symbols[next.Symbol].Close
	}
	for _, index := range book.Indices {
		if !moved[index.Symbol] {
			t.Errorf("no tick moved %s", index.Name)
		}
	}
}
