package render

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

const (
	levelWidth  = 9
	changeWidth = 12
	amountWidth = 14
	absent      = "-"
)

// Stream writes a book's results as they come, one line each.
type Stream struct {
	w         io.Writer
	indices   []valuation.Index
	titles    []string
	widths    []int
	started   bool
	hasHedges bool
}

// NewStream returns a table for a book's results. It writes its titles with the first row.
func NewStream(w io.Writer, book *valuation.Book) *Stream {
	s := &Stream{w: w, indices: book.Indices, hasHedges: len(book.Hedges) > 0}
	column := func(title string, width int) {
		s.titles = append(s.titles, title)
		s.widths = append(s.widths, max(width, utf8.RuneCountInString(title)))
	}
	for _, index := range book.Indices {
		column(name(index.Name), levelWidth)
	}
	column("Liability", amountWidth)
	column("Std error", levelWidth)
	column("Since close", changeWidth)
	for _, index := range book.Indices {
		column(name(index.Name)+" delta 1%", amountWidth)
		if s.isHedged(index) {
			column(name(index.Name)+" net delta", amountWidth)
		}
	}
	column("SCR", amountWidth)
	if slices.ContainsFunc(book.Indices, s.isHedged) {
		column("Net SCR", amountWidth)
	}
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
		cells = append(cells, Level(level))
	}
	switch m := set.Liabilities; {
	case m == nil:
		cells = append(cells, absent, absent, absent)
	case m.Attribution == nil:
		cells = append(cells, Amount(m.Liability.Value), stdError(m.Liability), absent)
	default:
		// An attribution may be older than its message, but the close never is.
		cells = append(cells, Amount(m.Liability.Value), stdError(m.Liability), Amount(m.Liability.Value-m.Attribution.CloseLiability.Value))
	}
	for _, index := range s.indices {
		var gross, net *producer.Figure
		if set.Deltas != nil {
			greeks := set.Deltas.Indices[index.Name]
			gross, net = &greeks.Delta1Pct, greeks.NetDelta1Pct
		}
		if cells = append(cells, cell(gross)); s.isHedged(index) {
			cells = append(cells, cell(net))
		}
	}
	var gross, net *producer.Figure
	if set.SCR != nil {
		gross, net = &set.SCR.SCR, set.SCR.NetSCR
	}
	if cells = append(cells, cell(gross)); slices.ContainsFunc(s.indices, s.isHedged) {
		cells = append(cells, cell(net))
	}
	return cells
}

func (s *Stream) isHedged(index valuation.Index) bool {
	return s.hasHedges || index.PositionSymbol != ""
}

func cell(figure *producer.Figure) string {
	if figure == nil {
		return absent
	}
	return Amount(figure.Value)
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
