// Package report lays out a command's findings, as text for a terminal or as
// one self-contained page: no script, and nothing to fetch. All that it is
// given is treated as text, so names from a user's files are safe in it.
package report

import (
	_ "embed" // for the page's template
	"fmt"
	"html/template"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/intraval/intraval/internal/chart"
)

// Report is a heading, what a reader must know first, and the findings.
type Report struct {
	Title, Subtitle string
	Headlines       []Headline
	Warnings        []string // reasons to doubt these findings
	Notes           []string // what holds for all findings of this kind
	Charts          []chart.Chart
	Tables          []Table
}

// Headline is a number that sums up the findings.
type Headline struct{ Label, Value, Detail string }

// Table has a label in its first column. One without rows is left out.
type Table struct {
	Title   string
	Columns []string
	Rows    [][]string
	Folded  bool // on the page, until the reader opens it
}

//go:embed page.html
var pageSource string

var page = template.Must(template.New("page").Parse(pageSource))

// WriteHTML writes the page.
func (r Report) WriteHTML(w io.Writer) error {
	return page.Execute(w, struct {
		Report
		Stylesheet template.CSS
	}{r, template.CSS(chart.Stylesheet)})
}

// WriteText writes all but the charts. What matters most comes last, where a
// terminal leaves it in sight: folded tables are first, and headlines at the end.
func (r Report) WriteText(w io.Writer) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n%s\n", oneLine(r.Title), oneLine(r.Subtitle))
	for _, folded := range []bool{true, false} {
		for _, table := range r.Tables {
			if table.Folded == folded && len(table.Rows) > 0 {
				fmt.Fprintf(&b, "\n%s\n", oneLine(table.Title))
				writeColumns(&b, append([][]string{table.Columns}, table.Rows...))
			}
		}
	}
	b.WriteString("\n")
	for _, h := range r.Headlines {
		fmt.Fprintf(&b, "%s: %s (%s)\n", oneLine(h.Label), oneLine(h.Value), oneLine(h.Detail))
	}
	b.WriteString("\n")
	for _, warning := range r.Warnings {
		fmt.Fprintf(&b, "Warning: %s\n", oneLine(warning))
	}
	for _, note := range r.Notes {
		fmt.Fprintln(&b, oneLine(note))
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// writeColumns aligns the first column to the left and the others to the right.
func writeColumns(b *strings.Builder, rows [][]string) {
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(oneLine(cell)))
		}
	}
	for _, row := range rows {
		line := ""
		for i, cell := range row {
			width := widths[i]
			if i == 0 {
				width = -width
			}
			line += fmt.Sprintf("  %*s", width, oneLine(cell))
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
}

func oneLine(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}
