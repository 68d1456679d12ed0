package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/internal/offline/validationreport"
	"github.com/intraval/intraval/internal/output/outfile"
	"github.com/intraval/intraval/valuation/validation"
)

type validateFlags struct {
	book, report, format string
	strict               bool
	options              validation.Options
}

func validateCommand() *cobra.Command {
	var f validateFlags
	cmd := &cobra.Command{
		Use:   "validate --book FILE [flags]",
		Short: "Set the surrogate and its challengers beside full Monte Carlo",
		Long: `Value a book by full Monte Carlo at its close and under a ladder of equity,
volatility and rate stresses. Print each method's errors in liability, delta and
SCR, with its budget and time, and judge the surrogate by the book's tolerances.

The methods:
  ` + strings.Join(validation.Methods(), "\n  "),
		Example: `  intraval validate --book book.yaml --report validation.html
  intraval validate --book book.yaml --methods surrogate --strict --format json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.book, "book", "", "the book `file`")
	flags.StringSliceVar(&f.options.Methods, "methods", nil, "the methods to compare, as a `list` with commas (default: all)")
	flags.IntVar(&f.options.Paths, "paths", 0, "paths for each contract in full Monte Carlo (default: chosen to suit the book)")
	flags.Uint64Var(&f.options.Seed, "seed", 0, "seed of all paths and samples (default 0, as in the service)")
	flags.BoolVar(&f.strict, "strict", false, "exit with 1 if the surrogate fails")
	flags.StringVar(&f.report, "report", "", "also write a self-contained page with charts to this HTML `file`")
	must(cmd.RegisterFlagCompletionFunc("methods", cobra.FixedCompletions(validation.Methods(), cobra.ShellCompDirectiveNoFileComp)))
	formatFlag(cmd, &f.format)
	requireFlags(cmd, "book")
	return cmd
}

func (f *validateFlags) check(cmd *cobra.Command) (err error) {
	if !cmd.Flags().Changed("methods") {
		f.options.Methods = validation.Methods()
	}
	switch f.options.Methods, err = parseMethods(f.options.Methods); {
	case err != nil:
		return err
	case f.strict && !slices.Contains(f.options.Methods, validationreport.Surrogate):
		return usageErrorf("--strict judges the surrogate, so --methods must include it")
	case cmd.Flags().Changed("paths") && (f.options.Paths < 1 || f.options.Paths > validation.MaxPaths):
		return usageErrorf("--paths must be from 1 to %d, not %d", validation.MaxPaths, f.options.Paths)
	case cmd.Flags().Changed("report") && f.report == "":
		return usageErrorf("--report needs a file name")
	}
	return nil
}

func parseMethods(words []string) (methods []string, err error) {
	known := validation.Methods()
	if len(words) == 0 {
		return nil, usageErrorf("--methods is empty: choose among %s", strings.Join(known, ", "))
	}
	for _, word := range words {
		name := strings.ToLower(strings.TrimSpace(word))
		if !slices.Contains(known, name) {
			return nil, usageErrorf("--methods has %q: choose among %s", word, strings.Join(known, ", "))
		}
		if !slices.Contains(methods, name) {
			methods = append(methods, name)
		}
	}
	return methods, nil
}

func (f *validateFlags) run(cmd *cobra.Command) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	book, err := openBook(cmd, f.book, &f.options.Kernel)
	if err != nil {
		return err
	}
	var page *outfile.File
	if f.report != "" {
		if page, err = outfile.Create(f.report, book); err != nil {
			return err
		}
		defer page.Discard()
	}

	// A line for each step rather than a bar: the log of a job that takes minutes must show progress too.
	started := time.Now()
	f.options.Now, f.options.Progress = time.Now, func(step string, done, total int) {
		fmt.Fprintf(cmd.ErrOrStderr(), "[%2d/%d] %4.0f s  %s\n", done+1, total, time.Since(started).Seconds(), step)
	}
	findings, err := validation.Run(cmd.Context(), book.Book, f.options)
	if err != nil {
		return err
	}
	result := validationreport.New(book, f.options, version(), findings)

	// A failure of either output must not cost the other.
	var pageErr, verdictErr error
	if page != nil {
		pageErr = page.Write(result.Layout().WriteHTML)
	}
	if f.strict && !findings.Verdict.Passed {
		verdictErr = errors.New("the surrogate failed its validation")
	}
	if f.format == formatJSON {
		return errors.Join(pageErr, writeJSON(cmd.OutOrStdout(), result), verdictErr)
	}
	return errors.Join(pageErr, result.Layout().WriteText(cmd.OutOrStdout()), verdictErr)
}
