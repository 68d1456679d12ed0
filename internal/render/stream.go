package render

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/intraval/intraval/internal/message"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

const (
	levelWidth  = 9
	amountWidth = 14
	absent      = "-"
)

// Stream writes a book's results as they come, one line each.
type Stream struct {
	w       io.Writer
	indices []valuation.Index
	titles  []string
	widths  []int
	started bool
}

// NewStream returns a table for a book's results. It writes its titles with the first row.
func NewStream(w io.Writer, book *valuation.Book) *Stream {
	s := &Stream{w: w, indices: book.Indices}
	column := func(title string, width int) {
		s.titles = append(s.titles, title)
		s.widths = append(s.widths, max(width, utf8.RuneCountInString(title)))
	}
	for _, index := range book.Indices {
		column(name(index.Name), levelWidth)
	}
	column("Liability", amountWidth)
	column("Std error", levelWidth)
	for _, index := range book.Indices {
		column(name(index.Name)+" delta 1%", amountWidth)
	}
	column("SCR", amountWidth)
	return s
}

// Write adds a row. A message that the set lacks leaves a dash in its columns.
func (s *Stream) Write(set message.Set) error {
	headers := set.Headers()
	if len(headers) == 0 {
		return nil
	}
	var out strings.Builder
	if !s.started {
		s.line(&out, "Market time (UTC)", s.titles, "Status")
		s.started = true
	}
	s.line(&out, clock(headers[0].MarketTime), s.cells(set, headers[0]), statusWithCauses(set))
	_, err := io.WriteString(s.w, out.String())
	return err
}

func (s *Stream) cells(set message.Set, h *producer.Header) []string {
	var cells []string
	for _, index := range s.indices {
		level, ok := h.Quotes[index.Symbol]
		if !ok {
			level = index.Close
		}
		cells = append(cells, fixed(level, max(decimals(level), 2)))
	}
	if m := set.Liabilities; m != nil {
		cells = append(cells, Amount(m.Liability.Value), stdError(m.Liability))
	} else {
		cells = append(cells, absent, absent)
	}
	for _, index := range s.indices {
		delta := absent
		if set.Deltas != nil {
			delta = Amount(set.Deltas.Indices[index.Name].Delta1Pct.Value)
		}
		cells = append(cells, delta)
	}
	if set.SCR == nil {
		return append(cells, absent)
	}
	return append(cells, Amount(set.SCR.SCR.Value))
}

func (s *Stream) line(out *strings.Builder, first string, cells []string, last string) {
	fmt.Fprintf(out, "%-19s", first)
	for i, cell := range cells {
		fmt.Fprintf(out, "  %*s", s.widths[i], cell)
	}
	fmt.Fprintf(out, "  %s\n", last)
}

func statusWithCauses(set message.Set) string {
	var codes []string
	for _, warning := range warnings(set) {
		if !slices.Contains(codes, warning.Code) {
			codes = append(codes, warning.Code)
		}
	}
	if len(codes) == 0 {
		return string(status(set))
	}
	return fmt.Sprintf("%s (%s)", status(set), strings.Join(codes, ", "))
}
