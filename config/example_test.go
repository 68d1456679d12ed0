package config_test

import (
	"fmt"
	"log"

	"github.com/intraval/intraval/config"
)

// The book file names its portfolio, so one call reads both. Give book.Book to package valuation.
func ExampleLoadBook() {
	book, err := config.LoadBook("testdata/example/book.yaml")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %d contracts as of %s\n", book.Name, len(book.Contracts), book.AsOfText())

	spx := book.Symbols["SPX"]
	fmt.Printf("SPX is an %s, whose ticks are held if they jump by over %.0f%%\n", spx.Kind, 100*spx.MaxJump)
	// Output:
	// annuities: 2 contracts as of 2020-03-06
	// SPX is an index, whose ticks are held if they jump by over 25%
}
