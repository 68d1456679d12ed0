package portfolio

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/intraval/intraval/internal/base/table"
)

const (
	// Hardly anyone has been older, so a birth date that says so is a mistake.
	maxDatedAgeYears = 115
	// An in-force file may hold contracts that have just ended, but none from decades ago.
	maxMaturedYears = 20
)

// placeholderBirths are the zeros of databases and spreadsheets, and what clerks type for "unknown".
var placeholderBirths = []string{"1899-12-30", "1899-12-31", "1900-01-01", "1900-01-02", "1901-01-01", "1904-01-01", "1911-11-11"}

// readDate is a date of the current row, kept for messages.
type readDate struct {
	line, column int
	date         time.Time
}

func (r *rows) readBirth(column int) time.Time {
	today := r.options.Date
	born := r.Date(column, today.Year())
	r.birth = readDate{r.Line(), column, born}
	switch {
	case born.Year() <= 1911 && slices.Contains(placeholderBirths, born.Format(time.DateOnly)):
		r.Fail(column, "%s is a placeholder for an unknown date: give the real date of birth", born.Format(time.DateOnly))
	case YearsBetween(born, today) > maxDatedAgeYears:
		r.Fail(column, "an age above %d must come from a placeholder or a slip%s", maxDatedAgeYears, r.asRead(column))
	}
	return born
}

func (r *rows) readMaturity(column int) time.Time {
	r.maturity = readDate{r.Line(), column, r.Date(column, r.options.Date.Year()+maturityWindowYears)}
	return r.maturity.date
}

func (r *rows) readIssue(column int) time.Time {
	r.issue = readDate{r.Line(), column, r.Date(column, r.options.Date.Year())}
	return r.issue.date
}

// asRead ends a message about a date of the current row. It is empty for other columns.
func (r *rows) asRead(column int) string {
	for _, read := range []readDate{r.birth, r.maturity, r.issue} {
		if read.line != r.Line() || read.column != column {
			continue
		}
		text := fmt.Sprintf(": %s was read as %s", table.Quote(r.Text(column)), read.date.Format(time.DateOnly))
		if r.IsDayNumber(column) {
			text += ", in a spreadsheet's count of days. SAS and Stata count from 1960, and R from 1970: write dates as 1966-05-02"
		}
		return text
	}
	return ""
}

// dayNumberBirths judges the births that are bare counts of days. Days since
// 1960 pass for a spreadsheet's, and make everybody 60 years older.
type dayNumberBirths struct {
	youngestYears, oldestYears float64
	oldest                     *table.Error
	// confirmed is set once another cell fits only a spreadsheet's count.
	confirmed bool
}

func (d *dayNumberBirths) add(r *rows, column int, ageYears float64) {
	if d.oldest == nil || ageYears < d.youngestYears {
		d.youngestYears = ageYears
	}
	if d.oldest == nil || ageYears > d.oldestYears {
		d.oldestYears = ageYears
		d.oldest = r.RowError(column, "the age %.0f is in doubt, as nobody with a day number is young enough to show where the count starts%s",
			math.Floor(ageYears), r.asRead(column))
	}
}

// err refuses births that are as likely, or more so, if counted from 1960.
func (d *dayNumberBirths) err() error {
	const shiftYears, adultYears, rareYears = 60, 18, 100
	allAdults, implausible := d.youngestYears >= shiftYears+adultYears, d.youngestYears >= shiftYears && d.oldestYears > rareYears
	if d.confirmed || !allAdults && !implausible {
		return nil
	}
	return d.oldest
}
