package model

import "slices"

// Product says, in two short scripts, what one kind of contract does.
type Product struct {
	Name string
	File string `json:"-"` // for errors to name

	Columns []Column
	Tables  []Table

	// Start runs once, at the quotes that are being valued, and Step at the end of each step.
	Start, Step Script
	// OmitDeaths says that deaths change nothing, so that Step has no die.
	OmitDeaths bool
}

// Script is statements of the product language.
type Script struct {
	Text string
	// Line and Column are where the text starts in its file, and every line of it. Zero counts as one.
	Line, Column int `json:"-"`
}

// Column is a variable that starts at a cell of the portfolio.
type Column struct {
	Name string
	Kind ColumnKind
	// Each of these may be nil.
	Default, Min, Max *float64
}

// ColumnKind says what a column's cells hold.
type ColumnKind uint8

// The kinds of column.
const (
	NumberColumn ColumnKind = iota
	AmountColumn            // money, which counts towards a contract's size
	IndexColumn             // the place of one of the book's indices
)

// Table maps one or more keys, in rising order, to as many values.
type Table struct {
	Name         string
	Keys, Values []float64
}

// Policy is what a contract of a product has beyond its holdings, its life and its term.
type Policy struct {
	Product *Product  // one of the book's
	Cells   []float64 // one for each of its columns

	DurationYears float64 // since the sale
	JointAgeYears float64

	JointSex Sex
	HasJoint bool // the contract lasts until both lives have died
	ForLife  bool // in place of the contract's term
}

// MaxLifeYears ends a contract for life that somebody outlives.
const MaxLifeYears = 100

// ProductNumber returns one more than the place of a contract's product in the book, or zero for a classic contract.
func ProductNumber(book *Book, c *Contract) int {
	if c.Policy == nil {
		return 0
	}
	return 1 + slices.Index(book.Products, c.Policy.Product)
}

// Trait is a number that describes a contract, whatever its size.
type Trait = func(*Contract) float64

// Traits returns those of a product's policies: its amounts as shares of their size, then its
// other columns, the duration and the second life. They are zero for any other contract.
func Traits(product *Product) []Trait {
	var amounts, others []Trait
	for i, column := range product.Columns {
		if column.Kind == AmountColumn {
			amounts = append(amounts, func(c *Contract) float64 { return c.Policy.Cells[i] / UnitSize(c) })
		} else {
			others = append(others, func(c *Contract) float64 { return c.Policy.Cells[i] })
		}
	}
	traits := slices.Concat(amounts, others, []Trait{
		func(c *Contract) float64 { return c.Policy.DurationYears },
		func(c *Contract) float64 { return c.Policy.JointAgeYears },
	})
	for i, trait := range traits {
		traits[i] = func(c *Contract) float64 {
			if c.Policy == nil || c.Policy.Product != product {
				return 0
			}
			return trait(c)
		}
	}
	return traits
}
