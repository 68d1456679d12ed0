package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// gridSeparator chooses the separator that brings out the most numbers. A tie
// goes against the comma, which may be a decimal mark.
func gridSeparator(lines []textLine) byte {
	const enoughLines = 20
	chosen, best := byte(','), 0
	for _, separator := range []byte(";\t|,") {
		count := 0
		for _, line := range lines[max(0, len(lines)-enoughLines):] {
			if cells, _ := splitLine(line.text, separator, nil); len(cells) > 1 {
				count += len(slices.DeleteFunc(cells, func(cell string) bool { return !isNumber(cell) }))
			}
		}
		if count > best {
			chosen, best = separator, count
		}
	}
	return chosen
}

func isNumber(cell string) bool {
	n := undress(cell)
	_, pointFits := n.value('.', ',')
	_, commaFits := n.value(',', '.')
	return pointFits || commaFits
}

// isTitle tells a row of words from one of numbers, even numbers that went missing.
func isTitle(row record) bool {
	return row.fault == "" && !slices.ContainsFunc(row.cells, func(cell string) bool {
		return isNumber(cell) || strings.EqualFold(cell, "NaN") || cell == "NA" || cell == "#N/A"
	})
}

// numberColumns passes over titles, and takes the table's width from its first row.
func (r *Reader) numberColumns() error {
	titles := 0
	r.lookAhead(func(seen int, row record) bool {
		if isTitle(row) && seen < headerSearchRows {
			titles++
		}
		return titles > seen
	})
	switch {
	case r.endErr != nil && !errors.Is(r.endErr, io.EOF):
		return r.endErr
	case titles == len(r.ahead):
		return r.source.wrap(errors.New("the file has no row of numbers with commas, semicolons or tabs between them"))
	}
	for _, row := range r.ahead[:titles] {
		r.Preamble = append(r.Preamble, row.cells)
	}
	r.ahead = r.ahead[titles:]
	first := r.ahead[0]
	if first.fault != "" {
		return r.errorAt(first.line, Absent, first.fault)
	}
	r.headerLine = first.line
	for column := range first.filledWidth() {
		r.Header = append(r.Header, strconv.Itoa(column+1))
		r.ExpectNumbers(column)
	}
	return nil
}

func (row record) filledWidth() int {
	width := len(row.cells)
	for width > 0 && row.cells[width-1] == "" {
		width--
	}
	return width
}

func (r *Reader) raggedFault(row record) string {
	if width := row.filledWidth(); width != len(r.Header) {
		return fmt.Sprintf("the row ends at column %d, but line %d ends at column %d", width, r.headerLine, len(r.Header))
	}
	return ""
}
