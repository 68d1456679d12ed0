package main

import (
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/valuation/replicate"
)

type replicateFlags struct {
	book, format string
	options      replicate.Options
}

func replicateCommand() *cobra.Command {
	f := replicateFlags{options: replicate.Options{Fit: replicate.L1}}
	cmd := &cobra.Command{
		Use:   "replicate --book FILE [flags]",
		Short: "Find the bonds and options whose cash flows match a book's",
		Long: `Fit a portfolio of zero-coupon bonds, cash, index holdings, European options and,
under Hull–White rates, swaptions to a book's cash flows. Print its holdings,
and test it on fresh paths and against full Monte Carlo in stressed markets.`,
		Example: `  intraval replicate --book book.yaml
  intraval replicate --book book.yaml --fit lasso --format json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.book, "book", "", "the book `file`")
	choiceFlag(cmd, &f.options.Fit, "fit", "least absolute differences within limits, or the lasso chosen by AIC", replicate.L1, replicate.Lasso)
	flags.Float64Var(&f.options.NotionalLimit, "notional-limit", 0,
		"most that the notionals of one kind of instrument may add up to, as a `multiple` of the liability (default: no limit)")
	flags.Float64Var(&f.options.SensitivityLimit, "sensitivity-limit", 0.001,
		"most that the fit may miss a stress's effect by, as a `fraction` of the liability; 0 for no limit")
	flags.IntVar(&f.options.Paths, "paths", 0, "paths in each fitted market (default: chosen to suit the book)")
	flags.Uint64Var(&f.options.Seed, "seed", 0, "seed of all paths (default 0, as in the service)")
	formatFlag(cmd, &f.format)
	requireFlags(cmd, "book")
	return cmd
}

func (f *replicateFlags) check(cmd *cobra.Command) error {
	if cmd.Flags().Changed("paths") && (f.options.Paths < replicate.MinPaths || f.options.Paths > replicate.MaxPaths) {
		return usageErrorf("--paths must be from %d to %d, not %d", replicate.MinPaths, replicate.MaxPaths, f.options.Paths)
	}
	for _, limit := range []struct {
		flag  string
		value *float64
	}{{"notional-limit", &f.options.NotionalLimit}, {"sensitivity-limit", &f.options.SensitivityLimit}} {
		switch value := *limit.value; {
		case value < 0 || math.IsNaN(value) || math.IsInf(value, 0):
			return usageErrorf("--%s must be a positive number, or 0 for no limit, not %v", limit.flag, value)
		case f.options.Fit == replicate.Lasso && cmd.Flags().Changed(limit.flag):
			return usageErrorf("--%s applies only to --fit %s", limit.flag, replicate.L1)
		case f.options.Fit == replicate.Lasso:
			*limit.value = 0
		}
	}
	return nil
}

func (f *replicateFlags) run(cmd *cobra.Command) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	book, err := openBook(cmd, f.book, &f.options.Kernel)
	if err != nil {
		return err
	}
	started := time.Now()
	f.options.Progress = func(step string, done, total int) {
		fmt.Fprintf(cmd.ErrOrStderr(), "[%d/%d] %4.0f s  %s\n", done+1, total, time.Since(started).Seconds(), step)
	}
	result, err := replicate.Run(cmd.Context(), book.Book, f.options)
	if err != nil {
		return err
	}
	if f.format == formatJSON {
		return writeJSON(cmd.OutOrStdout(), struct {
			Book string `json:"book"`
			Seed uint64 `json:"seed"`
			*replicate.Result
		}{book.Name, f.options.Seed, result})
	}
	return replicationReport(book.Name, result).WriteText(cmd.OutOrStdout())
}
