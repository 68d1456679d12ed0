package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/internal/offline/backtest"
	"github.com/intraval/intraval/internal/output/outfile"
)

type backtestFlags struct {
	replayInputs
	report, format string
	policy         backtest.Policy
}

func backtestCommand() *cobra.Command {
	var f backtestFlags
	cmd := &cobra.Command{
		Use:   "backtest --book FILE --ticks FILE [flags]",
		Short: "Hedge a book through a tick file on the engine's deltas or targets",
		Long: `Hold each index's hedge_units from the book's close through a tick file, and
print the profit and loss with and without the hedge. If the book has adjustable
hedges, hold their targets instead, and set delta alone beside that.

Ticks are screened as the service would. A holding chosen at one time earns
only the move to the next. Neither contracts nor hedges age, and there is no
financing or dividend. The trades are in the JSON and in the report.`,
		Example: `  intraval backtest --book book.yaml --ticks day.csv --report hedge.html
  intraval backtest --book book.yaml --ticks day.csv --band-pct 5 --cost-bp 2 --format json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.Float64Var(&f.policy.BandPct, "band-pct", 1, "rebalancing band: trade when a holding is off its target by more than this `percent` of it; 0 trades at every step")
	flags.Float64Var(&f.policy.CostBp, "cost-bp", 1, "cost of trading an index or a future, in basis `points` of the value traded")
	flags.Float64Var(&f.policy.OptionCostPoints, "option-cost-points", 0.25, "cost of trading an option, in `points` of volatility")
	flags.Float64Var(&f.policy.SwapCostBp, "swap-cost-bp", 0.25, "cost of trading a swap, in basis `points` of its rate")
	flags.StringVar(&f.report, "report", "", "also write a self-contained page with charts to this HTML `file`")
	f.addFlags(cmd)
	formatFlag(cmd, &f.format)
	return cmd
}

func (f *backtestFlags) check(cmd *cobra.Command) error {
	switch band, cost := f.policy.BandPct, f.policy.CostBp; {
	case !(band >= 0 && band <= 1e6):
		return usageErrorf("--band-pct must be from 0 to 1000000 percent, not %g", band)
	case !(cost >= 0 && cost <= 1e4):
		return usageErrorf("--cost-bp must be from 0 to 10000 basis points, not %g", cost)
	case !(f.policy.OptionCostPoints >= 0 && f.policy.OptionCostPoints <= 100):
		return usageErrorf("--option-cost-points must be from 0 to 100, not %g", f.policy.OptionCostPoints)
	case !(f.policy.SwapCostBp >= 0 && f.policy.SwapCostBp <= 1e4):
		return usageErrorf("--swap-cost-bp must be from 0 to 10000 basis points, not %g", f.policy.SwapCostBp)
	case cmd.Flags().Changed("report") && f.report == "":
		return usageErrorf("--report needs a file name")
	}
	return nil
}

func (f *backtestFlags) run(cmd *cobra.Command) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	replay, err := f.open(cmd)
	if err != nil {
		return err
	}
	var page *outfile.File
	if f.report != "" {
		if page, err = outfile.Create(f.report, replay.Book, f.ticks); err != nil {
			return err
		}
		defer page.Discard()
	}

	anchoring, hedging := newProgress(cmd.ErrOrStderr(), "Anchoring"), newProgress(cmd.ErrOrStderr(), "Hedging")
	replay.Options.Progress, replay.Progress = anchoring.Set, hedging.Set
	result, err := backtest.Run(cmd.Context(), replay, f.policy)
	anchoring.Clear()
	hedging.Clear()
	if err != nil {
		return err
	}

	// A failure of either output must not cost the other.
	var pageErr error
	if page != nil {
		pageErr = page.Write(result.Report().WriteHTML)
	}
	if f.format == formatJSON {
		return errors.Join(pageErr, writeJSON(cmd.OutOrStdout(), result))
	}
	return errors.Join(pageErr, result.Report().WriteText(cmd.OutOrStdout()))
}
