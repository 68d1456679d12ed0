package config

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/intraval/intraval/config/internal/portfolio"
	"github.com/intraval/intraval/valuation"
)

// PartName returns the name of one of the book's parts, counted from 1.
func (b *Book) PartName(number int) string {
	return fmt.Sprintf("%s/%d-of-%d", b.Name, number, b.PartCount)
}

// LoadParts reads the portfolio once more, and returns the given parts in the order asked for.
// It keeps no other contracts, and fails if the file is no longer that of PortfolioDigest.
//
// A part has the whole book's digests, and no hedges. Its tolerances are wider by the root
// of PartCount, since the parts' errors add in squares.
func (b *Book) LoadParts(numbers ...int) ([]*Book, error) {
	parts, hands := make([]*Book, len(numbers)), make([]*hand, b.PartCount)
	for i, number := range numbers {
		if number < 1 || number > b.PartCount || b.PartNumber != 0 {
			return nil, fmt.Errorf("the book %s has no part %d", b.Name, number)
		}
		if hands[number-1] != nil {
			return nil, fmt.Errorf("the part %s is asked for twice", b.PartName(number))
		}
		parts[i] = b.emptyPart(number)
		hands[number-1] = &hand{part: parts[i]}
	}
	if len(parts) == 0 {
		return nil, nil
	}
	if info, err := os.Stat(b.portfolioPath); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s: a portfolio in parts is read more than once, so it must be an ordinary file", b.portfolioPath)
	}

	options, row := b.portfolioOptions, 0
	options.Book, options.SHA256, options.KnownUnique = b.Book, strings.TrimPrefix(b.PortfolioDigest, "sha256:"), true
	options.Visit = func(block []valuation.Contract) {
		for i := range block {
			// Each round starts one part later, so that a pattern in the file does not fall to one part.
			if h := hands[(row+row/b.PartCount)%b.PartCount]; h != nil && row < b.ContractCount {
				h.take(block[i])
			}
			row++
		}
	}
	_, err := portfolio.Read(b.portfolioPath, options)
	if changed, ok := errors.AsType[*portfolio.HashError](err); ok {
		return nil, fmt.Errorf("%s: the portfolio has changed since the book %s was loaded: its SHA-256 was %s, and is now %s",
			changed.Path, b.Name, changed.Wanted, changed.Found)
	} else if err != nil {
		return nil, err
	}
	return parts, nil
}

// emptyPart returns a part with room for its contracts.
func (b *Book) emptyPart(number int) *Book {
	part, book, widening := *b, *b.Book, math.Sqrt(float64(b.PartCount))
	book.Name, book.Hedges = b.PartName(number), nil
	book.Contracts = make([]valuation.Contract, 0, (b.ContractCount+b.PartCount-1)/b.PartCount)
	book.Tolerance = valuation.Tolerance{
		Liability: b.Tolerance.Liability * widening, Delta: b.Tolerance.Delta * widening, SCR: b.Tolerance.SCR * widening,
	}
	part.Book, part.PartNumber, part.ContractCount = &book, number, 0
	part.Notes, part.Warnings = slices.Clone(b.Notes), slices.Clone(b.Warnings)
	return &part
}

// hand copies the contracts that are dealt to a part into blocks of the part's own,
// so that the reader's, which hold every part's, can be freed.
type hand struct {
	part     *Book
	numbers  []float64
	policies []valuation.Policy
}

func (h *hand) take(c valuation.Contract) {
	const blockContracts = 1024
	room := min(blockContracts, cap(h.part.Contracts)-len(h.part.Contracts))
	c.Holdings = copyInto(&h.numbers, room, c.Holdings...)
	if c.Policy != nil {
		c.Policy = &copyInto(&h.policies, room, *c.Policy)[0]
		c.Policy.Cells = copyInto(&h.numbers, room, c.Policy.Cells...)
	}
	h.part.Contracts = append(h.part.Contracts, c)
	h.part.ContractCount++
}

// copyInto copies items to the free end of a block. A full one gives way to a block for so many copies.
func copyInto[T any](free *[]T, copies int, items ...T) []T {
	if len(*free) < len(items) {
		*free = make([]T, copies*len(items))
	}
	kept := (*free)[:len(items):len(items)]
	*free = (*free)[copy(kept, items):]
	return kept
}
