package config

import (
	"errors"
	"time"

	"github.com/intraval/intraval/valuation"
)

// Book is a book as its file states it: what the engine values, and what the
// service needs around that.
type Book struct {
	*valuation.Book

	// Path is the book file's, as given to LoadBook.
	Path string

	// PortfolioDigest is "sha256:" and the hash of the portfolio file's bytes.
	PortfolioDigest string
	// AssumptionsDigest, in the same form, changes with anything else that
	// changes a figure. Comments, layout and paths do not count.
	AssumptionsDigest string

	// Symbols has every tick symbol that the book follows.
	Symbols map[string]Symbol
	// RollingWindow is the span of market time in the SCR's rolling statistics.
	RollingWindow time.Duration

	// Notes are worth logging once, when the book is loaded.
	Notes []string
	// Warnings belong in every message about the book.
	Warnings []Warning
}

// Warning is a doubt about a book that does not stop its valuation.
type Warning struct {
	Code    string // stable, for programs
	Message string
}

// LoadBook reads a book file with its portfolio and mortality tables.
func LoadBook(path string) (*Book, error) {
	return nil, errors.ErrUnsupported
}
