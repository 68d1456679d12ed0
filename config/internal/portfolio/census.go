package portfolio

import (
	"fmt"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// Census is what is counted as the contracts pass, so that none has to be kept.
type Census struct {
	Count    int
	Policies int // the contracts that have a product
	Endless  int // those of them with neither a term nor deaths

	matured      int
	firstMatured string
	shortTable   string // the message about the first contract that outruns its table
}

func (s *Census) add(c *valuation.Contract, options *Options) {
	s.Count++
	if policy := c.Policy; policy != nil {
		if s.Policies++; policy.ForLife && policy.Product.OmitDeaths {
			s.Endless++
		}
	}
	if yearsLeft(c) <= 0 {
		if s.matured++; s.matured == 1 {
			s.firstMatured = c.ID
		}
		return
	}
	if s.shortTable == "" {
		s.shortTable = outruns(c, c.AgeYears, options.mortalityOf(c.Sex))
	}
	if s.shortTable == "" && c.Policy != nil && c.Policy.HasJoint {
		s.shortTable = outruns(c, c.Policy.JointAgeYears, options.mortalityOf(c.Policy.JointSex))
	}
}

func (s *Census) warnings() (warnings []Warning) {
	if s.matured > 0 {
		warnings = append(warnings, Warning{"matured_contracts", fmt.Sprintf(
			"matured and worth nothing: %d of %d contracts, the first being %s", s.matured, s.Count, table.Quote(s.firstMatured))})
	}
	if s.shortTable != "" {
		warnings = append(warnings, Warning{"mortality_table_short", s.shortTable})
	}
	return warnings
}

// yearsLeft returns the longest that a contract can run.
func yearsLeft(c *valuation.Contract) float64 {
	if c.Policy != nil && c.Policy.ForLife {
		return maxTermYears
	}
	return c.TermYears
}

// outruns tells of a life that runs past a mortality table which stops while
// most people are still alive, as one that is cut short does.
func outruns(c *valuation.Contract, ageYears float64, lives valuation.MortalityTable) string {
	const closingRate = 0.2 // reached in the nineties
	last := len(lives.Rates) - 1
	if last < 0 || lives.Rates[last] >= closingRate || ageYears+yearsLeft(c) <= float64(lives.FirstAge+last) {
		return ""
	}
	return fmt.Sprintf(
		"the mortality table stops at age %d with a rate of only %.3g, and everyone is taken to die then; the first contract that runs so far is %s",
		lives.FirstAge+last, lives.Rates[last], table.Quote(c.ID))
}
