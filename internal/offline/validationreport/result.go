// Package validationreport presents a validation: as JSON with all that is
// needed to run it again, and laid out for a terminal or a page.
package validationreport

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/render"
	"github.com/intraval/intraval/internal/output/report"
	"github.com/intraval/intraval/valuation/validation"
)

// Surrogate names the method that the verdict is about.
const Surrogate = "surrogate"

// Result is a validation with what it was made from.
type Result struct {
	Book              string    `json:"book"`
	AsOf              time.Time `json:"as_of"`
	asOfText          string
	Currency          string `json:"currency,omitempty"`
	Contracts         int    `json:"contracts"`
	PortfolioDigest   string `json:"portfolio_digest"`
	AssumptionsDigest string `json:"assumptions_digest"`

	Seed    uint64 `json:"seed"`
	Paths   int    `json:"paths"`
	Kernel  string `json:"kernel"`
	Version string `json:"version"`
	Command string `json:"command"`

	Warnings []string `json:"warnings"`
	*validation.Report
}

// New joins the findings to their inputs. The options must name the kernel that ran.
func New(book *config.Book, options validation.Options, version string, findings *validation.Report) *Result {
	var names []string
	for _, m := range findings.Methods {
		names = append(names, m.Name)
	}
	r := &Result{
		Book: book.Name, AsOf: book.AsOf.UTC(), asOfText: book.AsOfText(), Currency: book.Currency, Contracts: len(book.Contracts),
		PortfolioDigest: book.PortfolioDigest, AssumptionsDigest: book.AssumptionsDigest,
		Seed: options.Seed, Paths: findings.Reference.Paths, Kernel: options.Kernel, Version: version,
		Warnings: []string{}, Report: findings,
	}
	r.Command = fmt.Sprintf("INTRAVAL_KERNEL=%s intraval validate --book %s --methods %s --paths %d --seed %d",
		r.Kernel, shellWord(book.Path), strings.Join(names, ","), r.Paths, r.Seed)
	if caution := r.noiseCaution(); caution != "" {
		r.Warnings = append(r.Warnings, caution)
	}
	for _, warning := range book.Warnings {
		r.Warnings = append(r.Warnings, warning.Message)
	}
	return r
}

var plainWord = regexp.MustCompile(`^[\w./-]+$`)

func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// Layout sets the result out for people.
func (r *Result) Layout() report.Report {
	subtitle := fmt.Sprintf("%s as of %s, against full Monte Carlo on %s paths each, at %d markets.",
		plural(r.Contracts, "contract"), r.asOfText, render.Count(r.Paths), len(r.Reference.Markets))
	if r.Currency != "" {
		subtitle += " Amounts in " + r.Currency + "."
	}
	return report.Report{
		Title: "Validation of " + r.Book, Subtitle: subtitle,
		Verdict: r.verdict(), Headlines: r.headlines(), Warnings: r.Warnings, Notes: r.comparisons(),
		Tables: append([]report.Table{r.methodsTable(), r.causesTable(), r.checksTable(), r.referenceTable(), r.segmentsTable()}, r.marketTables()...),
		Sections: []report.Section{
			r.fitSection(), r.trainingSection(), r.lossSection(), r.notesSection(),
			{Title: "To run it again", Tables: []report.Table{r.inputsTable()}},
		},
	}
}

func (r *Result) notesSection() report.Section {
	section := report.Section{Title: "The methods' notes"}
	table := report.Table{Title: "Settings and departures", Columns: []string{"Method", "Notes"}, Prose: true}
	for _, m := range r.Methods {
		if len(m.Notes) > 0 {
			table.Rows = append(table.Rows, []string{m.Name, strings.Join(m.Notes, " ")})
			section.Tables = []report.Table{table}
		}
	}
	return section
}

func (r *Result) inputsTable() report.Table {
	return report.Table{Title: "Inputs", Columns: []string{"Input", "Value"}, Prose: true, Rows: [][]string{
		{"Command", r.Command},
		{"Portfolio", r.PortfolioDigest},
		{"Assumptions", r.AssumptionsDigest},
		{"Seed", strconv.FormatUint(r.Seed, 10)},
		{"Paths", render.Count(r.Paths)},
		{"Kernel", r.Kernel},
		{"Version", "intraval " + r.Version},
	}}
}
