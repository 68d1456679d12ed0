package montecarlo

import (
	"slices"

	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Job says in which markets to value each contract, and what to make of the values.
type Job struct {
	Cases    []Case
	Measures [][]Term
	Detail   Detail
}

// Detail says which of a contract's steps are projected.
type Detail int

// The details. With annual steps they are the same.
const (
	EveryStep Detail = iota
	// SampledSteps lets one step, drawn afresh for each contract and
	// scrambling, stand for those between two anniversaries. That adds a little noise and no bias.
	SampledSteps
)

// Case is one economy in one or more variants, which share its growth table.
// Either all of them have Rates or none has.
type Case struct {
	Economy  *scenario.Economy
	Variants []Variant
}

// Variant is a market that differs from its case's in index levels or in rates.
type Variant struct {
	Moves []float64         // each index's level over its close
	Rates *scenario.Economy // nil for the case's own; see WithRates

	// SkipSteps lets contracts that end within so many steps count as zero:
	// for the two sides of a difference that cannot move them.
	SkipSteps int

	drift []float32
}

// WithRates returns the variant in an economy that differs from own only in its
// rates. Those scale the growth of every fund alike, so it needs no table of its own.
func (v Variant) WithRates(own, other *scenario.Economy) Variant {
	v.Rates, v.drift = other, make([]float32, len(own.Discount))
	for step := range v.drift {
		v.drift[step] = float32(own.Bonds[step] / other.Bonds[step])
	}
	return v
}

// Term is one value's part in a measure.
type Term struct {
	Case, Variant  int
	Benefits, Fees float64
}

// columns returns where each case's values start in a contract's row, and the row's length.
func (j *Job) columns() (starts []int, count int) {
	for _, c := range j.Cases {
		starts = append(starts, count)
		count += len(c.Variants)
	}
	return starts, count
}

// Append adds another job's cases and measures to the job.
func (j *Job) Append(other *Job) {
	for _, terms := range other.Measures {
		terms = slices.Clone(terms)
		for i := range terms {
			terms[i].Case += len(j.Cases)
		}
		j.Measures = append(j.Measures, terms)
	}
	j.Cases, j.Detail = append(j.Cases, other.Cases...), other.Detail
}

// Valuations returns how many times the job projects each contract.
func (j *Job) Valuations() int {
	_, count := j.columns()
	return count
}
