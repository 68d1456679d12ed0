package main

import (
	"fmt"
	"strings"

	"github.com/intraval/intraval/internal/output/render"
	"github.com/intraval/intraval/internal/output/report"
	"github.com/intraval/intraval/valuation/replicate"
)

func replicationReport(book string, r *replicate.Result) report.Report {
	var failures []string
	judged := func(test, market string, share float64, passed bool) string {
		cell := fmt.Sprintf("%+.3f%%", 100*share)
		if passed {
			return cell
		}
		failures = append(failures, fmt.Sprintf("%s test, %s: %s", test, market, cell))
		return report.FailMark + cell
	}
	validation := report.Table{
		Title: "Validation test: the fitted markets, on fresh paths", Columns: []string{"Market", "Error", "Cash-flow mismatch"},
		Caption: "The error is in the change of value from the close. The mismatch is by path and date, and is not judged.",
	}
	for _, v := range r.Validation {
		validation.Rows = append(validation.Rows,
			[]string{v.Market, judged("validation", v.Market, v.MovementError, v.Passed), fmt.Sprintf("%.3f%%", 100*v.Mismatch)})
	}
	values := report.Table{
		Title: "Market-value test: other markets, against full Monte Carlo", Columns: []string{"Market", "Portfolio", "Liability", "Standard error", "Error"},
		Caption: "The error is in the value at the close, and elsewhere in the change from the close.",
	}
	for _, v := range r.MarketValues {
		values.Rows = append(values.Rows, []string{
			v.Market, render.Amount(v.Portfolio), render.Amount(v.Liability), render.Amount(v.StdError), judged("market-value", v.Market, v.Error, v.Passed),
		})
	}
	title := "PASS: every error is within %g%% of the liability at the close"
	if !r.Passed {
		title = "FAIL: the portfolio misses the book by more than %g%% of the liability at the close"
	}
	return report.Report{
		Title:    "Replicating portfolio of " + book,
		Subtitle: fmt.Sprintf("The %s fit holds %d of %d candidates, from %d paths in each market", r.Fit, len(r.Holdings), r.Candidates, r.Paths),
		Tables:   []report.Table{holdingsTable(r.Holdings), validation, values},
		Warnings: r.Warnings,
		Verdict:  &report.Verdict{Passed: r.Passed, Title: fmt.Sprintf(title, 100*r.Tolerance), Reasons: failures},
	}
}

func holdingsTable(holdings []replicate.Holding) report.Table {
	table := report.Table{
		Title: "Holdings", Columns: []string{"Instrument", "Maturity", "Strike", "Notional", "Price", "Value"},
		Caption: "Maturities are in years. Notionals are in money, with each index at its close; prices are for one unit of notional.",
	}
	for _, h := range holdings {
		name, strike := strings.TrimSpace(strings.ReplaceAll(h.Instrument, "_", " ")+" "+h.Index), ""
		if h.SwapYears > 0 {
			name, strike = fmt.Sprintf("%s %dy", name, h.SwapYears), fmt.Sprintf("%.3f%%", 100**h.Strike)
		} else if h.Strike != nil {
			strike = render.Amount(*h.Strike)
		}
		table.Rows = append(table.Rows, []string{
			name, fmt.Sprintf("%.2f", h.MaturityYears), strike, render.Amount(h.Notional), fmt.Sprintf("%.6f", h.Price), render.Amount(h.Value),
		})
	}
	return table
}
