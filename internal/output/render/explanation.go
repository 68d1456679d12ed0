package render

import (
	"encoding/csv"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/internal/output/report"
	"github.com/intraval/intraval/valuation/explain"
)

// Explanation is a contract's steps with what a reader needs beside them.
type Explanation struct {
	Path    string   `json:"path"`
	Indices []string `json:"indices"`
	*explain.Result
	IsCut bool `json:"-"` // short by a failure, so that it has no totals
}

// columns returns the titles, and under each its figure in every step.
func (e Explanation) columns() (titles []string, figures [][]float64) {
	titles = []string{"step", "years", "age"}
	for _, index := range e.Indices {
		titles = append(titles, "level."+index)
	}
	titles = slices.Concat(titles, e.Variables, []string{"in force", "benefits paid", "fees earned", "discount factor"})
	figures = make([][]float64, len(titles))
	for i, s := range e.Steps {
		row := slices.Concat([]float64{float64(i), s.Years, s.AgeYears}, s.Levels, s.Variables, []float64{s.InForce, s.Benefits, s.Fees, s.Discount})
		for column, x := range row {
			figures[column] = append(figures[column], x)
		}
	}
	return titles, figures
}

func (e Explanation) rows(format func(column []float64) func(float64) string) (titles []string, rows [][]string) {
	titles, figures := e.columns()
	rows = make([][]string, len(e.Steps))
	for _, column := range figures {
		write := format(column)
		for step, x := range column {
			rows[step] = append(rows[step], write(x))
		}
	}
	return titles, rows
}

// WriteCSV writes a row for each step, with every digit.
func (e Explanation) WriteCSV(w io.Writer) error {
	titles, rows := e.rows(func([]float64) func(float64) string { return exactly })
	for i, title := range titles {
		titles[i] = table.SafeText(title)
	}
	return csv.NewWriter(w).WriteAll(append([][]string{titles}, rows...))
}

func exactly(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

// alike writes all of a column with the fewest decimals that show it: up to six, or two for amounts.
func alike(column []float64) func(float64) string {
	const smallest = 1e-9
	most, decimals := 6, 0
	if slices.ContainsFunc(column, func(x float64) bool { return math.Abs(x) >= 10 }) {
		most = 2
	}
	isRounded := func(x float64) bool {
		return math.Abs(math.Remainder(x, math.Pow10(-decimals))) > smallest*max(math.Abs(x), 1)
	}
	for decimals < most && slices.ContainsFunc(column, isRounded) {
		decimals++
	}
	return func(x float64) string { return fixed(x, decimals) }
}

// WriteText writes the steps as a table, and then the totals.
func (e Explanation) WriteText(w io.Writer) error {
	steps := report.Table{Title: "At the end of each step, for one contract", Caption: "Benefits and fees are for the share in force, and not yet discounted."}
	steps.Columns, steps.Rows = e.rows(alike)
	r := report.Report{Title: fmt.Sprintf("Contract %s, of the product %s", e.Contract, e.Product), Subtitle: e.Path, Tables: []report.Table{steps}}
	var cells []string
	for _, name := range slices.Sorted(maps.Keys(e.Columns)) {
		cells = append(cells, name+" "+exactly(e.Columns[name]))
	}
	if cells != nil {
		r.Notes = []string{"Columns that do not change: " + strings.Join(cells, ", ")}
	}
	if !e.IsCut {
		r.Headlines = []report.Headline{{
			Label: "Liability on this path", Value: fixed(e.Liability, 2),
			Detail: fmt.Sprintf("benefits of %s less fees of %s, discounted, for a count of %s", fixed(e.Benefits, 2), fixed(e.Fees, 2), exactly(e.Count)),
		}}
	}
	return r.WriteText(w)
}
