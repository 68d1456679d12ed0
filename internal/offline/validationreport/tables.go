package validationreport

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/intraval/intraval/internal/output/render"
	"github.com/intraval/intraval/internal/output/report"
	"github.com/intraval/intraval/valuation/validation"
)

func (r *Result) methodsTable() report.Table {
	table := report.Table{
		Title:   "Methods",
		Columns: []string{"Method", "Liability", "Delta", "SCR", "Liability R²", "RMSE", "Delta R²", "RMSE", "Contracts", "Projections", "Seconds"},
		Caption: "Errors are the worst over the ladder. R² and RMSE are per contract. A projection is one contract along one path.",
	}
	cost := func(budget validation.Budget, seconds float64) []string {
		return []string{render.Count(budget.Contracts), render.Amount(budget.Projections/1e6) + "m", fmt.Sprintf("%.1f", seconds)}
	}
	for _, m := range r.Methods {
		name := m.Name
		if m.Status != validation.StatusOK {
			name += " (" + statusWords(m.Status) + ")"
		}
		table.Rows = append(table.Rows, slices.Concat(
			[]string{name, signedPercent(m.Liability), signedPercent(m.Delta), signedPercent(m.SCR)},
			fitCells(m.LiabilityFit), fitCells(m.DeltaFit), cost(m.Budget, m.Seconds)))
	}
	table.Rows = append(table.Rows, slices.Concat([]string{"full Monte Carlo"}, make([]string, 7), cost(r.Reference.Budget, r.Reference.Seconds)))
	return table
}

func statusWords(s validation.Status) string { return strings.ReplaceAll(string(s), "_", " ") }

func fitCells(fit *validation.Fit) []string {
	switch {
	case fit == nil:
		return []string{absent, absent}
	case fit.R2 == nil:
		return []string{absent, render.Amount(fit.RMSE)}
	default:
		return []string{fmt.Sprintf("%.5f", *fit.R2), render.Amount(fit.RMSE)}
	}
}

func (r *Result) causesTable() report.Table {
	table := report.Table{Title: "Methods that gave no figures", Columns: []string{"Method", "Cause"}, Prose: true}
	for _, m := range r.Methods {
		if m.Status != validation.StatusOK {
			table.Rows = append(table.Rows, []string{m.Name, m.Cause})
		}
	}
	return table
}

func (r *Result) checksTable() report.Table {
	table := report.Table{
		Title: "The surrogate by market", Columns: []string{"Market"},
		Caption: "± is two standard errors, of the surrogate and the reference together. An error beyond that has a *.",
	}
	for _, f := range figures {
		table.Columns = append(table.Columns, f.heading+" error", "±", "Tolerance")
		for i, c := range r.checks(f) {
			if i == len(table.Rows) {
				table.Rows = append(table.Rows, []string{c.Market})
			}
			cell := signedPercent(&c.Error)
			if !c.Covered {
				cell = "* " + cell
			}
			if !c.Passed {
				cell = report.FailMark + cell
			}
			table.Rows[i] = append(table.Rows[i], cell, percent(2*math.Hypot(c.StdError, c.ReferenceStdError)), percent(c.Tolerance))
		}
	}
	return table
}

func (r *Result) referenceTable() report.Table {
	table := report.Table{
		Title: "Full Monte Carlo by market", Folded: true,
		Columns: []string{"Market", "Liability", "Std error", "Delta for 1%", "Std error", "SCR", "Std error"},
	}
	for _, m := range r.Reference.Markets {
		row := []string{m.Name}
		for _, f := range []validation.Figure{m.Liability, m.Delta1Pct, m.SCR} {
			row = append(row, render.Amount(f.Value), render.Amount(f.StdError))
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

// marketTables set the methods side by side, for each figure that a challenger gives.
func (r *Result) marketTables() (tables []report.Table) {
	for _, f := range figures {
		table := report.Table{Title: f.heading + " error by market", Columns: []string{"Market"}, Folded: true}
		for _, m := range r.Methods {
			if f.errorIn(m.Errors) == nil {
				continue
			}
			table.Columns = append(table.Columns, m.Name)
			for i, market := range m.Markets {
				if i == len(table.Rows) {
					table.Rows = append(table.Rows, []string{market.Market})
				}
				table.Rows[i] = append(table.Rows[i], signedPercent(f.errorIn(market.Errors)))
			}
		}
		if !slices.Equal(table.Columns[1:], []string{Surrogate}) {
			tables = append(tables, table)
		}
	}
	return tables
}

// segmentsTable relies on all methods listing the same segments in the same order.
func (r *Result) segmentsTable() report.Table {
	const mostUnfolded = 20
	table := report.Table{Title: "Worst liability error by segment", Columns: []string{"Segment"}}
	for _, m := range r.Methods {
		if len(m.Segments) > 0 {
			table.Columns = append(table.Columns, m.Name)
		}
		for i, s := range m.Segments {
			if i == len(table.Rows) {
				table.Rows = append(table.Rows, []string{s.Segment})
			}
			table.Rows[i] = append(table.Rows[i], signedPercent(&s.Liability))
		}
	}
	table.Folded = len(table.Rows) > mostUnfolded
	return table
}
