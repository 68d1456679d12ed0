package valuation

import (
	"fmt"
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/product"
)

// CheckProduct reports the faults in a product's scripts, each on a line with its file, line and column.
func CheckProduct(source *Product) error {
	_, err := product.Compile(source, product.Target{StepsPerYear: 1})
	return err
}

func (c *checker) products(book *Book) {
	names := map[string]bool{}
	for _, p := range book.Products {
		if c.require(p != nil && p.Name != "", "a product needs a name"); c.err != nil {
			return
		}
		c.require(!names[p.Name], "two products are named "+p.Name)
		if names[p.Name] = true; c.err == nil {
			c.err = CheckProduct(p)
		}
	}
}

func (c *checker) policy(book *Book, k *Contract) {
	policy := k.Policy
	c.require(slices.Contains(book.Products, policy.Product), "its product is not one of the book's")
	if c.err != nil {
		return
	}
	c.require(k.DeathBenefit == NoBase && k.LivingBenefit == NoLivingBenefit && k.BaseFee == 0 && k.RiderFee == 0,
		"it has a product, and also the benefits or fees of a classic contract")
	c.require(policy.JointSex <= Female, "unknown sex of the second life")
	c.within("duration", policy.DurationYears, 0, maxYears)
	c.within("joint age", policy.JointAgeYears, 0, maxYears+1)
	if c.require(len(policy.Cells) == len(policy.Product.Columns), "it needs a cell for each column of its product"); c.err != nil {
		return
	}
	for i, column := range policy.Product.Columns {
		low, high, cell := -maxAmount, maxAmount, policy.Cells[i]
		if column.Kind == model.IndexColumn {
			if low, high = 0, float64(len(book.Indices)-1); cell != math.Trunc(cell) && c.err == nil {
				c.err = fmt.Errorf("%s is %g, and must be the place of an index", column.Name, cell)
			}
		}
		if column.Min != nil {
			low = max(low, *column.Min)
		}
		if column.Max != nil {
			high = min(high, *column.Max)
		}
		c.within(column.Name, cell, low, high)
	}
}
