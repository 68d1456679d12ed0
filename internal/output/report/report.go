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

	"github.com/intraval/intraval/internal/output/chart"
)

// Report is a heading, what a reader must know first, and the findings.
type Report struct {
	Title, Subtitle string
	Verdict         *Verdict
	Headlines       []Headline
	Warnings        []string // reasons to doubt these findings
	Notes           []string // what holds for all findings of this kind
	Charts          []chart.Chart
	Tables          []Table
	Sections        []Section // only on the page, after the rest

	// OpensWithHeadlines has the text start with them, and leave the folded tables to the page.
	OpensWithHeadlines bool
}

// Verdict is a pass or a fail, with its reasons.
type Verdict struct {
	Passed  bool
	Title   string
	Reasons []string
}

// Section is a part of the page with a heading. One without charts or tables is left out.
type Section struct {
	Title, Lead string
	Charts      []chart.Chart
	Small       bool // for many charts of one kind
	Tables      []Table
}

// Headline is a number that sums up the findings.
type Headline struct{ Label, Value, Detail string }

// Table has a label in its first column. One without rows is left out.
type Table struct {
	Title   string
	Columns []string
	Rows    [][]string
	Caption string // says how to read it
	Folded  bool   // on the page, until the reader opens it
	Prose   bool   // the cells hold sentences rather than figures
}

// FailMark starts a cell that is out of bounds. The page shows such a cell in red.
const FailMark = "FAIL "

//go:embed page.html
var pageSource string

var page = template.Must(template.New("page").Funcs(template.FuncMap{
	"failed": func(cell string) bool { return strings.HasPrefix(cell, FailMark) },
}).Parse(pageSource))

// WriteHTML writes the page.
func (r Report) WriteHTML(w io.Writer) error {
	return page.Execute(w, struct {
		Report
		Stylesheet template.CSS
	}{r, template.CSS(chart.Stylesheet)})
}

// WriteText writes all but the charts and sections. What matters most comes last, where a
// terminal leaves it in sight: folded tables are first, and headlines and the verdict at the end.
func (r Report) WriteText(w io.Writer) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n%s\n", oneLine(r.Title), oneLine(r.Subtitle))
	if r.OpensWithHeadlines {
		r.writeHeadlines(&b)
	}
	for _, folded := range []bool{true, false} {
		for _, table := range r.Tables {
			if table.Folded == folded && (!folded || !r.OpensWithHeadlines) && len(table.Rows) > 0 {
				fmt.Fprintf(&b, "\n%s\n", oneLine(table.Title))
				writeColumns(&b, append([][]string{table.Columns}, table.Rows...), table.Prose)
				if table.Caption != "" {
					fmt.Fprintf(&b, "  %s\n", oneLine(table.Caption))
				}
			}
		}
	}
	if !r.OpensWithHeadlines {
		r.writeHeadlines(&b)
	}
	if len(r.Warnings)+len(r.Notes) > 0 {
		b.WriteString("\n")
	}
	for _, warning := range r.Warnings {
		fmt.Fprintf(&b, "Warning: %s\n", oneLine(warning))
	}
	for _, note := range r.Notes {
		fmt.Fprintln(&b, oneLine(note))
	}
	if r.Verdict != nil {
		fmt.Fprintf(&b, "\n%s\n", oneLine(r.Verdict.Title))
		for _, reason := range r.Verdict.Reasons {
			fmt.Fprintf(&b, "  %s\n", oneLine(reason))
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func (r Report) writeHeadlines(b *strings.Builder) {
	if len(r.Headlines) > 0 {
		b.WriteString("\n")
	}
	for _, h := range r.Headlines {
		fmt.Fprintf(b, "%s: %s (%s)\n", oneLine(h.Label), oneLine(h.Value), oneLine(h.Detail))
	}
}

// writeColumns aligns the first column and prose to the left, and figures to the right.
func writeColumns(b *strings.Builder, rows [][]string, prose bool) {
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
			if i == 0 || prose {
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
