package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestNoOutputReplacesAnInput(t *testing.T) {
	book := writePutBook(t)
	folder := filepath.Dir(book)
	writeBeside(t, book, "book.yaml", strings.Replace(putBook, "none", "{male: men.csv, female: women.csv}", 1))
	writeBeside(t, book, "men.csv", "age,qx\n50,1\n")
	writeBeside(t, book, "women.csv", "age,qx\n60,1\n")
	writeBeside(t, book, "IDX.csv", strings.Repeat("1"+strings.Repeat(",1.001", 120)+"\n", 2))
	ticks := writeBeside(t, book, "ticks.csv", "time,symbol,value\n2020-03-09T14:00:00Z,IDX,99\n")

	for own, command := range map[string][]string{
		"IDX.csv":   {"value", "--scenarios", folder, "--measures", "liability", "--contracts"},
		"ticks.csv": {"backtest", "--ticks", ticks, "--report"},
		"book.yaml": {"validate", "--report"},
	} {
		for _, name := range []string{own, "book.yaml", "contracts.csv", "men.csv", "women.csv"} {
			input, links := filepath.Join(folder, name), t.TempDir()
			soft, hard := filepath.Join(links, "soft"), filepath.Join(links, "hard")
			if err := errors.Join(os.Symlink(input, soft), os.Link(input, hard)); err != nil {
				t.Fatal(err)
			}
			for _, output := range []string{input, soft, hard} {
				got := invoke(t.Context(), append(command, output, "--book", book)...)
				if got.code != exitFailure || !strings.Contains(got.stderr, "choose another name") {
					t.Errorf("%s over %s, as %s: %+v", command[0], name, filepath.Base(output), got)
				}
			}
		}
	}
}

func TestAnOutputDoesNotReplaceTheStandardOutput(t *testing.T) {
	book := writePutBook(t)
	redirected, err := os.Create(filepath.Join(t.TempDir(), "out.csv"))
	if err != nil {
		t.Fatal(err)
	}
	stdout := os.Stdout
	os.Stdout = redirected
	got := invoke(t.Context(), "value", "--book", book, "--contracts", redirected.Name())
	os.Stdout = stdout
	if err := redirected.Close(); err != nil || got.code != exitFailure || !strings.Contains(got.stderr, "standard output") {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestTextShowsAsOfAsWritten(t *testing.T) {
	book := writePutBook(t)
	for _, written := range []string{"2020-03-06", "2020-03-06T19:00:00-05:00"} {
		writeBeside(t, book, "book.yaml", strings.Replace(putBook, "2020-03-06", written, 1))
		wantText(t, invoke(t.Context(), "value", "--book", book, "--measures", "liability", "--paths", "64").stdout, "as of "+written+"\n")
	}
}
