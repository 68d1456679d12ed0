package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/internal/output/render"
	"github.com/intraval/intraval/internal/output/report"
	"github.com/intraval/intraval/valuation/projection"
)

type projectFlags struct {
	book, format string
	options      projection.Options
}

func projectCommand() *cobra.Command {
	f := projectFlags{options: projection.Options{Method: projection.Network}}
	cmd := &cobra.Command{
		Use:   "project --book FILE [flags]",
		Short: "Project the liability and the capital three years ahead",
		Long: `Fit a regress-later proxy to a book's discounted cash flows. Print the liability's
distribution and the capital one, two and three years ahead, under the indices'
real-world returns, and check the proxy against Monte Carlo.`,
		Example: `  intraval project --book book.yaml
  intraval project --book book.yaml --method reduced-polynomial --format json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.book, "book", "", "the book `file`")
	choiceFlag(cmd, &f.options.Method, "method", "the proxy", projection.Network, projection.Polynomial, projection.ReducedPolynomial)
	flags.IntVar(&f.options.Samples, "samples", 0, "paths to which the proxy is fitted (default 16384)")
	flags.Uint64Var(&f.options.Seed, "seed", 0, "seed of all paths and samples (default 0)")
	formatFlag(cmd, &f.format)
	requireFlags(cmd, "book")
	return cmd
}

func (f *projectFlags) run(cmd *cobra.Command) error {
	if samples := f.options.Samples; cmd.Flags().Changed("samples") && (samples < projection.MinSamples || samples > projection.MaxSamples) {
		return usageErrorf("--samples must be from %d to %d, not %d", projection.MinSamples, projection.MaxSamples, samples)
	}
	book, err := openBook(cmd, f.book, &f.options.Kernel)
	if err != nil {
		return err
	}
	result, err := projection.Run(cmd.Context(), book.Book, f.options)
	if err != nil {
		return err
	}
	if f.format == formatJSON {
		return writeJSON(cmd.OutOrStdout(), struct {
			Book string `json:"book"`
			Seed uint64 `json:"seed"`
			*projection.Result
		}{book.Name, f.options.Seed, result})
	}
	return projectionLayout(book.Name, result).WriteText(cmd.OutOrStdout())
}

func projectionLayout(book string, r *projection.Result) report.Report {
	liability := report.Table{
		Title: "Liability at the end of each year", Columns: []string{"Year", "Mean"},
		Caption: "Mean and quantiles, with the cash flows until then, all discounted to today.",
	}
	for _, quantile := range r.Years[0].Quantiles {
		liability.Columns = append(liability.Columns, fmt.Sprintf("%.3g%%", 100*quantile.Probability))
	}
	capital := report.Table{
		Title: "Capital for each year", Columns: []string{"Year", "SCR (99.5%)", "Expected shortfall (99%)"},
		Caption: "Of the liability's rise during that year, as seen from today and before any hedge.",
	}
	for _, year := range r.Years {
		row := []string{strconv.Itoa(year.Year), render.Amount(year.Mean)}
		for _, quantile := range year.Quantiles {
			row = append(row, render.Amount(quantile.Liability))
		}
		liability.Rows = append(liability.Rows, row)
		capital.Rows = append(capital.Rows, []string{row[0], render.Amount(year.SCR), render.Amount(year.ExpectedShortfall)})
	}
	beside := func(label string, proxy, monteCarlo float64) report.Headline {
		detail := "Monte Carlo: " + render.Amount(monteCarlo)
		if proxy*monteCarlo > 0 {
			detail += fmt.Sprintf(", a gap of %+.2f%%", 100*(proxy/monteCarlo-1))
		}
		return report.Headline{Label: label, Value: render.Amount(proxy), Detail: detail}
	}
	headlines := []report.Headline{
		{Label: "Fit", Value: fmt.Sprintf("R² %.4f", r.R2), Detail: "of the cash flows on fresh paths"},
		beside("Liability today", r.Liability, r.MonteCarloLiability),
	}
	if r.MonteCarloSCR != nil {
		headlines = append(headlines, beside("SCR of year 1", r.Years[0].SCR, *r.MonteCarloSCR))
	}
	return report.Report{
		Title: "Projection of " + book, Subtitle: fmt.Sprintf("Regress-later %s, fitted to %d paths", r.Method, r.Samples),
		Tables: []report.Table{liability, capital}, Headlines: headlines, Warnings: r.Warnings, Notes: r.Notes,
	}
}
