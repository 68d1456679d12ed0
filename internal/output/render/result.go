// Package render writes results for people to read: one result in full, or a
// stream of them as a table.
package render

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
)

// Result writes every figure of a result, with its standard error. asOf is the
// book's date as its file writes it.
func Result(w io.Writer, set message.Set, asOf string) error {
	headers := set.Headers()
	if len(headers) == 0 {
		return nil
	}
	var out strings.Builder
	writeHeading(&out, set, headers[0], asOf)

	table := rows{{"", strings.TrimSpace("Value " + name(headers[0].Currency)), "Std error"}}
	if set.Liabilities != nil {
		table.addLiabilities(set.Liabilities)
	}
	if set.Deltas != nil {
		table.addDeltas(set.Deltas)
	}
	if set.SCR != nil {
		table.addSCR(set.SCR)
	}
	table.write(&out)
	if parts := rows(PartsTable(set.SCR)); parts != nil {
		out.WriteByte('\n')
		parts.write(&out)
	}
	if set.Deltas != nil {
		writeGrids(&out, set.Deltas)
		writeHedges(&out, set.Deltas)
	}

	if all := warnings(set); len(all) > 0 {
		out.WriteByte('\n')
		for _, warning := range all {
			fmt.Fprintf(&out, "Warning (%s): %s\n", warning.Code, name(warning.Message))
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func writeHeading(out *strings.Builder, set message.Set, h *producer.Header, asOf string) {
	market := "the book's close"
	if len(h.Quotes) > 0 {
		var quotes []string
		for _, symbol := range slices.Sorted(maps.Keys(h.Quotes)) {
			quotes = append(quotes, name(symbol)+" "+plain(h.Quotes[symbol]))
		}
		market = strings.Join(quotes, ", ")
	}
	if !h.MarketTime.Equal(h.AsOf) {
		market += " at " + clock(h.MarketTime) + " UTC"
	}
	method := string(h.Method)
	if h.Method == producer.MethodSurrogate && set.Liabilities != nil {
		model := set.Liabilities.Model
		method += fmt.Sprintf(" (%d fine-tuning iterations, validation error %.2g%%)",
			model.FineTuneIterations, 100*model.ValidationError)
	}
	fmt.Fprintf(out, "Book    %s, as of %s\nMarket  %s\nMethod  %s\n", name(h.Book), asOf, market, method)
	if set.SCR != nil && set.SCR.Proxy != nil {
		fmt.Fprintf(out, "Proxy   %s\n", Proxy(set.SCR.Proxy))
	}
	fmt.Fprintf(out, "Status  %s\n\n", status(set))
}

// rows are a table of a label and numbers, under a row of titles.
type rows [][]string

func (r *rows) add(label string, figure *producer.Figure) {
	if figure == nil {
		return
	}
	*r = append(*r, []string{label, Amount(figure.Value), stdError(*figure)})
}

// separate leaves an empty row between two groups of figures.
func (r *rows) separate() {
	if len(*r) > 1 {
		*r = append(*r, []string{""})
	}
}

func (r *rows) addLiabilities(m *producer.Liabilities) {
	r.add("Liability", &m.Liability)
	r.add("  benefits", &m.Benefits)
	r.add("  less fees", &m.Fees)
	for _, segment := range slices.Sorted(maps.Keys(m.Segments)) {
		figure := m.Segments[segment].Liability
		r.add("  segment "+name(segment), &figure)
	}
	r.addAttribution(m.Attribution)
}

func (r *rows) addDeltas(m *producer.Deltas) {
	r.separate()
	for _, index := range slices.Sorted(maps.Keys(m.Indices)) {
		greeks := m.Indices[index]
		r.add(name(index)+" delta, per 1%", &greeks.Delta1Pct)
		r.add("  gamma, per 1%", &greeks.Gamma1Pct)
		r.add("  vega, per point", greeks.Vega1Pt)
		r.add("  hedge, in units", &greeks.HedgeUnits)
		if greeks.Position != nil {
			*r = append(*r, []string{"  position, in units", Amount(greeks.Position.Units)})
		}
		r.add("  net delta, per 1%", greeks.NetDelta1Pct)
	}
	r.add("Rho, per basis point", m.Rho1Bp)
	if len(m.KeyRates) > 1 {
		for _, key := range m.KeyRates {
			r.add(fmt.Sprintf("  %.4g-year rate", key.TenorYears), &key.Rho1Bp)
		}
	}
}

func (r *rows) addSCR(m *producer.SCR) {
	r.separate()
	r.add(fmt.Sprintf("SCR, at %.4g%%", 100*m.SCRConfidence), &m.SCR)
	r.addBreakdown(m)
	if rolling := m.Rolling; rolling.Min != rolling.Max {
		window := time.Duration(rolling.WindowSeconds * float64(time.Second))
		*r = append(*r,
			[]string{"  mean over " + window.String(), Amount(rolling.Mean)},
			[]string{"  lowest", Amount(rolling.Min)},
			[]string{"  highest", Amount(rolling.Max)})
	}
	if m.Holdings != nil {
		r.add("SCR, net of the hedges", m.NetSCR)
	} else {
		r.add("SCR, net of the positions", m.NetSCR)
	}
	r.add(fmt.Sprintf("Expected shortfall, at %.4g%%", 100*m.ExpectedShortfallConfidence), &m.ExpectedShortfall)
}

// write aligns the labels left and the numbers right, which text/tabwriter cannot mix.
func (r *rows) write(out *strings.Builder) {
	widths := make([]int, len((*r)[0]))
	for _, row := range *r {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	for _, row := range *r {
		line := fmt.Sprintf("%-*s", widths[0], row[0])
		for i, cell := range row[1:] {
			line += fmt.Sprintf("   %*s", widths[i+1], cell)
		}
		out.WriteString(strings.TrimRight(line, " ") + "\n")
	}
}

// status is the worst of a set's messages.
func status(set message.Set) producer.Status {
	worst := producer.StatusOK
	for _, h := range set.Headers() {
		if h.Status != producer.StatusOK && worst != producer.StatusStale {
			worst = h.Status
		}
	}
	return worst
}

// warnings lists each warning of a set's messages once.
func warnings(set message.Set) []producer.Warning {
	var all []producer.Warning
	for _, h := range set.Headers() {
		for _, warning := range h.Warnings {
			if !slices.Contains(all, warning) {
				all = append(all, warning)
			}
		}
	}
	return all
}
