package table

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Error is a fault at one place in a file.
type Error struct {
	File   string
	Line   int
	Column string // empty when the whole line is at fault
	Cause  string

	inParquet bool // which has rows for lines, and none for its header
}

func (e *Error) Error() string {
	var place []string
	if !e.inParquet || e.Line > 0 {
		place = append(place, lineName(e.Line, e.inParquet))
	}
	if e.Column != "" {
		place = append(place, "column "+e.Column)
	}
	if place == nil {
		return e.File + ": " + e.Cause
	}
	return e.File + ": " + strings.Join(place, ", ") + ": " + e.Cause
}

func lineName(line int, inParquet bool) string {
	if inParquet {
		return fmt.Sprint("row ", line)
	}
	return fmt.Sprint("line ", line)
}

// Quote shows a file's text in a message, shortened and with nothing hidden.
func Quote(text string) string {
	const maxRunes = 60
	count := 0
	for i := range text {
		if count++; count > maxRunes {
			return strconv.Quote(text[:i] + "…")
		}
	}
	return strconv.Quote(text)
}

const (
	faultsShown   = 20
	faultsCounted = 1000
)

// Faults gathers a file's faults, so that one run shows many of them.
type Faults struct {
	shown []error
	count int
}

// Add records a fault, unless err is nil.
func (f *Faults) Add(err error) {
	if err == nil {
		return
	}
	if f.count++; f.count <= faultsShown {
		f.shown = append(f.shown, err)
	}
}

// Any reports whether there is a fault.
func (f *Faults) Any() bool { return f.count > 0 }

// Enough reports that reading on would tell the user nothing new.
func (f *Faults) Enough() bool { return f.count >= faultsShown+faultsCounted }

// Err returns the first twenty faults, one on each line, or nil for none.
func (f *Faults) Err() error {
	hidden := f.count - len(f.shown)
	if hidden == 0 {
		return errors.Join(f.shown...)
	}
	atLeast := ""
	if f.Enough() {
		atLeast = "at least "
	}
	return fmt.Errorf("%w\nand %s%d more", errors.Join(f.shown...), atLeast, hidden)
}

// setting names an option as its user would set it.
func (o Options) setting(key, first, second string) string {
	if o.SetByFlags {
		flag := "--" + strings.ReplaceAll(key, "_", "-")
		return fmt.Sprintf("pass %s %s or %s %s", flag, first, flag, second)
	}
	return fmt.Sprintf("put `%s: %s` or `%s: %s` in the book file", key, first, key, second)
}

// QuoteAll shows the first few dozen of a file's names in a message, and counts the rest.
func QuoteAll(names []string) string {
	const maxShown = 40
	shown := make([]string, min(len(names), maxShown))
	for i := range shown {
		shown[i] = strings.Trim(Quote(names[i]), `"`)
	}
	if len(names) > maxShown {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(names)-maxShown)
	}
	return strings.Join(shown, ", ")
}
