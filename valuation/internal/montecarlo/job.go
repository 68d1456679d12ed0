package montecarlo

import "github.com/intraval/intraval/valuation/internal/scenario"

// Job says in which markets to value each contract, and what to make of the values.
type Job struct {
	Cases    []Case
	Measures [][]Term
}

// Case is one economy at one or more sets of index levels, which share its growth table.
type Case struct {
	Economy *scenario.Economy
	Moves   [][]float64 // each index's level over its close

	// SkipYears lets contracts that end within so many years count as zero:
	// for the two sides of a difference that cannot move them.
	SkipYears float64
}

// Term is one value's part in a measure.
type Term struct {
	Case, Move     int
	Benefits, Fees float64
}

// columns returns where each case's values start in a contract's row, and the row's length.
func (j *Job) columns() (starts []int, count int) {
	for _, c := range j.Cases {
		starts = append(starts, count)
		count += len(c.Moves)
	}
	return starts, count
}

// Valuations returns how many times the job projects each contract.
func (j *Job) Valuations() int {
	_, count := j.columns()
	return count
}
