// Package tickfile reads recorded ticks, from JSON lines or from a table.
package tickfile

import (
	"errors"
	"time"
)

// Tick is one row of a tick file.
type Tick struct {
	Symbol string
	Value  float64
	Time   time.Time
	Line   int
}

// BadRow is a row that holds no usable tick.
type BadRow struct {
	Line  int
	Cause string
}

// Options settle what a table may leave open. The zero value suits most files.
type Options struct {
	DateOrder   string // "dmy" or "mdy"; the flag --date-order
	DecimalMark string // "point" or "comma"; the flag --decimal-mark
}

// Read returns a file's ticks in the file's order, and the rows that it could
// not use. It fails only when the file is unusable or ambiguous as a whole.
func Read(path string, options Options) ([]Tick, []BadRow, error) {
	return nil, nil, errors.ErrUnsupported
}
