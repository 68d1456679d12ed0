// Package booktest gives tests made-up books.
package booktest

import (
	"testing"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/demo/synthetic"
	"github.com/intraval/intraval/valuation"
)

// Generate returns the book that "intraval generate" would write.
func Generate(t testing.TB, kind string, contracts int, seed uint64) *valuation.Book {
	t.Helper()
	path, err := synthetic.Write(t.TempDir(), kind, contracts, seed)
	if err != nil {
		t.Fatal(err)
	}
	book, err := config.LoadBook(path)
	if err != nil {
		t.Fatal(err)
	}
	return book.Book
}
