package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/scenariofile"
	"github.com/intraval/intraval/internal/offline"
	"github.com/intraval/intraval/internal/output/render"
	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/explain"
)

type explainFlags struct {
	book, contract, yearlyReturn, path, format string
	quotes, crashes                            []string
}

func explainCommand() *cobra.Command {
	f := explainFlags{format: formatText}
	cmd := &cobra.Command{
		Use:   "explain --book FILE --contract ID [flags]",
		Short: "Show one contract's variables and cash flows, step by step",
		Long: `Follow one contract along one path of the market, and print its variables and
cash flows at the end of each step. Unless a flag says otherwise, the indices
follow their forwards, so the totals are those of value with no volatility.`,
		Example: `  intraval explain --book book.yaml --contract C000001
  intraval explain --book book.yaml --contract C000001 --return 5% --crash -30%@2
  intraval explain --book book.yaml --contract C000001 --path prices.csv --format csv`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.book, "book", "", "the book `file`")
	flags.StringVar(&f.contract, "contract", "", "the contract's `id`")
	quoteFlag(cmd, &f.quotes)
	flags.StringVar(&f.yearlyReturn, "return", "", "every index's yearly price return, as a `share` such as 5% or 0.05 (default: its forward's)")
	flags.StringArrayVar(&f.crashes, "crash", nil, "move every index after some years, as `MOVE@YEARS`, such as -30%@2; may be repeated")
	flags.StringVar(&f.path, "path", "", "a table `file` with the column year, and one of prices for any index")
	choiceFlag(cmd, &f.format, "format", "how to print results", formatText, formatCSV, formatJSON)
	requireFlags(cmd, "book", "contract")
	return cmd
}

func (f *explainFlags) run(cmd *cobra.Command) error {
	quotes, err := parseQuotes(f.quotes)
	if err != nil {
		return err
	}
	path, err := f.parsePath()
	if err != nil {
		return err
	}
	book, err := openBook(cmd, f.book, new(string))
	if err != nil {
		return err
	}
	if err := offline.CheckQuotes(book, quotes); err != nil {
		return err
	}
	if f.path != "" {
		if path.Prices, err = scenariofile.LoadPrices(f.path, indexNames(book)); err != nil {
			return err
		}
	}
	// The steps before a failure are what shows its cause.
	result, failure := explain.Contract(book.Book, valuation.Market{Quotes: quotes}, f.contract, path)
	if result == nil || failure != nil && f.format == formatJSON {
		return failure
	}
	explanation := render.Explanation{Result: result, Indices: indexNames(book), Path: f.describe(book, path), IsCut: failure != nil}
	switch w := cmd.OutOrStdout(); f.format {
	case formatJSON:
		err = writeJSON(w, explanation)
	case formatCSV:
		commandLogger(cmd).Info(explanation.Path)
		err = explanation.WriteCSV(w)
	default:
		err = explanation.WriteText(w)
	}
	return cmp.Or(failure, err)
}

func (f *explainFlags) parsePath() (path explain.Path, err error) {
	if f.yearlyReturn != "" {
		share, isShare := parseShare(f.yearlyReturn)
		if path.YearlyReturn = &share; !isShare {
			return path, usageErrorf("--return %q: write a share above -100%%, such as 5%% or 0.05", f.yearlyReturn)
		}
	}
	for _, crash := range f.crashes {
		moveText, yearsText, _ := strings.Cut(crash, "@")
		move, isShare := parseShare(moveText)
		years, err := strconv.ParseFloat(strings.TrimSpace(yearsText), 64)
		if isCrash := isShare && err == nil && years > 0; !isCrash {
			return path, usageErrorf("--crash %q: write a move above -100%% and the years until it, such as -30%%@2", crash)
		}
		path.Crashes = append(path.Crashes, explain.Crash{Years: years, Move: move})
	}
	return path, nil
}

// parseShare wants a percent sign on more than 100%, since a bare 5 most likely lacks one.
func parseShare(text string) (share float64, ok bool) {
	number, isPercentage := strings.CutSuffix(strings.TrimSpace(text), "%")
	share, err := strconv.ParseFloat(number, 64)
	if isPercentage {
		share /= 100
	}
	return share, err == nil && share > -1 && (isPercentage || share < 1)
}

// describe says what the path is, with all that the flags leave to it.
func (f *explainFlags) describe(book *config.Book, path explain.Path) string {
	text := "Prices follow their forwards"
	if path.YearlyReturn != nil {
		text = fmt.Sprintf("Prices move by %s a year", render.Move(*path.YearlyReturn))
	}
	for index, prices := range path.Prices {
		if len(prices) > 0 {
			text += fmt.Sprintf("; %s follows %s until year %g", book.Indices[index].Name, f.path, prices[len(prices)-1].Years)
		}
	}
	for _, crash := range path.Crashes {
		text += fmt.Sprintf("; all move by %s at year %g", render.Move(crash.Move), crash.Years)
	}
	return text + ". Rates follow the curve."
}
