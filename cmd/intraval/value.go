package main

import (
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/scenariofile"
	"github.com/intraval/intraval/internal/offline"
	"github.com/intraval/intraval/internal/output/outfile"
	"github.com/intraval/intraval/internal/output/render"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

type valueFlags struct {
	book, method, scenarios, contracts, format string
	quotes, measures                           []string
	paths                                      int
}

func valueCommand() *cobra.Command {
	f := valueFlags{method: string(producer.MethodMonteCarlo)}
	cmd := &cobra.Command{
		Use:   "value --book FILE [flags]",
		Short: "Value a book once, at its close or at given quotes",
		Long: `Value a book once. A symbol without a --quote stands at its value in the book.

The method monte-carlo simulates every contract. The method surrogate anchors
at the book's close and moves to the quotes as the service would, and adds the
attribution and the trading grid. To check a message from the service, pass its
quotes to monte-carlo.`,
		Example: `  intraval value --book book.yaml
  intraval value --book book.yaml --quote SPX=2750.1 --quote VIX=54 --format json
  intraval value --book book.yaml --measures liability,deltas --contracts values.csv
  intraval value --book book.yaml --scenarios paths/`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.book, "book", "", "the book `file`")
	quoteFlag(cmd, &f.quotes)
	choiceFlag(cmd, &f.method, "method", "how to value", string(producer.MethodMonteCarlo), string(producer.MethodSurrogate))
	flags.IntVar(&f.paths, "paths", 0, "Monte Carlo paths for each contract (default: chosen to suit the book)")
	flags.StringVar(&f.scenarios, "scenarios", "", "use your own paths: a `folder` with INDEX.csv for each index, each row a 1 and then monthly gross returns")
	flags.StringVar(&f.contracts, "contracts", "", "write each contract's figures to this `file`: CSV, or Parquet if it ends in .parquet")
	measuresFlag(cmd, &f.measures)
	formatFlag(cmd, &f.format)
	requireFlags(cmd, "book")
	cmd.Annotations = map[string]string{takesTotals: "yes"}
	return cmd
}

func (f *valueFlags) run(cmd *cobra.Command) error {
	request, err := f.request(cmd)
	if err != nil {
		return err
	}
	var kernel string
	book, err := openBook(cmd, f.book, &kernel)
	if err != nil {
		return err
	}
	var scenarioFiles []string
	if f.scenarios != "" {
		if request.Scenarios, scenarioFiles, err = loadScenarios(f.scenarios, book); err != nil {
			return err
		}
	}
	var contractsFile *outfile.File
	if request.Contracts {
		if contractsFile, err = outfile.Create(f.contracts, book, scenarioFiles...); err != nil {
			return err
		}
		defer contractsFile.Discard()
	}

	bar := newProgress(cmd.ErrOrStderr(), "Valuing")
	set, contracts, err := offline.Value(cmd.Context(), book, request, valuation.Options{Kernel: kernel, Progress: bar.Set})
	bar.Clear()
	if err != nil {
		return err
	}
	if request.Contracts {
		if err := contractsFile.Write(func(w io.Writer) error {
			return offline.WriteContracts(w, f.contracts, book.Book, contracts, request.Measures)
		}); err != nil {
			return err
		}
	}
	if f.format == formatJSON {
		return writeJSON(cmd.OutOrStdout(), set)
	}
	return render.Result(cmd.OutOrStdout(), set, book.AsOfText())
}

func (f *valueFlags) request(cmd *cobra.Command) (offline.Request, error) {
	request := offline.Request{Method: producer.Method(f.method), Paths: f.paths, Contracts: cmd.Flags().Changed("contracts")}
	var err error
	if request.Quotes, err = parseQuotes(f.quotes); err != nil {
		return request, err
	}
	if request.Measures, err = parseMeasures(f.measures); err != nil {
		return request, err
	}
	hasPaths, hasScenarios := cmd.Flags().Changed("paths"), cmd.Flags().Changed("scenarios")
	switch {
	case hasPaths && f.paths < 1:
		err = usageErrorf("--paths must be at least 1, not %d", f.paths)
	case hasPaths && request.Method == producer.MethodSurrogate:
		err = usageErrorf("--paths is for --method monte-carlo; the surrogate chooses its own")
	case hasScenarios && f.scenarios == "":
		err = usageErrorf("--scenarios needs a folder")
	case hasScenarios && hasPaths:
		err = usageErrorf("--paths cannot go with --scenarios: every path in the files is used")
	case hasScenarios && request.Method == producer.MethodSurrogate:
		err = usageErrorf("--scenarios is for --method monte-carlo; the surrogate draws its own paths")
	case request.Contracts && f.contracts == "":
		err = usageErrorf("--contracts needs a file name")
	case request.Contracts && !request.Measures.Liability && !request.Measures.Deltas:
		err = usageErrorf("--contracts needs liability or deltas in --measures: a single contract has no SCR")
	}
	return request, err
}

func loadScenarios(folder string, book *config.Book) (returns [][][]float64, files []string, err error) {
	names := indexNames(book)
	if files, err = scenariofile.Files(folder, names); err == nil {
		returns, err = scenariofile.Load(folder, names)
	}
	return returns, files, err
}

func quoteFlag(cmd *cobra.Command, args *[]string) {
	cmd.Flags().StringArrayVar(args, "quote", nil, "a quote as the feed would send it, as `SYMBOL=VALUE`; may be repeated")
}

func parseQuotes(args []string) (map[string]float64, error) {
	quotes := make(map[string]float64, len(args))
	for _, arg := range args {
		// The last sign, because symbols such as ES=F hold one themselves.
		at := strings.LastIndexByte(arg, '=')
		symbol := strings.TrimSpace(arg[:max(at, 0)])
		value, err := strconv.ParseFloat(strings.TrimSpace(arg[at+1:]), 64)
		if symbol == "" || err != nil {
			return nil, usageErrorf("--quote %q: write SYMBOL=VALUE, such as SPX=2750.1", arg)
		}
		if _, repeated := quotes[symbol]; repeated {
			return nil, usageErrorf("--quote gives %s twice", symbol)
		}
		quotes[symbol] = value
	}
	return quotes, nil
}

func measuresFlag(cmd *cobra.Command, words *[]string) {
	cmd.Flags().StringSliceVar(words, "measures", []string{"liability", "deltas", "scr"}, "what to compute, as a `list` with commas")
}

func parseMeasures(words []string) (offline.Measures, error) {
	var measures offline.Measures
	if len(words) == 0 {
		return measures, usageErrorf("--measures is empty: choose among liability, deltas and scr")
	}
	for _, word := range words {
		switch strings.ToLower(strings.TrimSpace(word)) {
		case "liability":
			measures.Liability, measures.Attribution = true, true
		case "deltas":
			measures.Deltas, measures.Grid = true, true
		case "scr":
			measures.SCR = true
		default:
			return measures, usageErrorf("--measures has %q: choose among liability, deltas and scr", word)
		}
	}
	return measures, nil
}
