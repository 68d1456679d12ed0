package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/tickfile"
)

// choice is a flag's value that must be one of a few words.
type choice struct {
	value   *string
	allowed []string
}

func (c choice) String() string { return *c.value }
func (c choice) Type() string   { return strings.Join(c.allowed, "|") }

func (c choice) Set(word string) error {
	if !slices.Contains(c.allowed, word) {
		return fmt.Errorf("choose one of %s", strings.Join(c.allowed, ", "))
	}
	*c.value = word
	return nil
}

// choiceFlag adds a flag that takes one of a few words. Its default is what value holds.
func choiceFlag(cmd *cobra.Command, value *string, name, usage string, allowed ...string) {
	cmd.Flags().Var(choice{value, allowed}, name, usage)
	must(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(allowed, cobra.ShellCompDirectiveNoFileComp)))
}

// The values of --format.
const (
	formatText = "text"
	formatCSV  = "csv"
	formatJSON = "json"
)

// formatFlag adds --format, which is text by default.
func formatFlag(cmd *cobra.Command, format *string) {
	*format = formatText
	choiceFlag(cmd, format, "format", "how to print results", formatText, formatJSON)
}

// tickFileFlags adds the flags that settle an ambiguous tick file.
func tickFileFlags(cmd *cobra.Command, options *tickfile.Options) {
	choiceFlag(cmd, &options.DateOrder, "date-order", "order of day and month, if the tick file leaves it open", "dmy", "mdy")
	choiceFlag(cmd, &options.DecimalMark, "decimal-mark", "decimal mark, if the tick file leaves it open", "point", "comma")
	cmd.Flags().StringVar(&options.Symbol, "symbol", "", "the symbol's `name`, for a tick file of one series")
	cmd.Flags().StringVar(&options.TimeZone, "time-zone", "", "the `zone` of a table's times that have no offset, such as America/New_York (default: the table's own, or UTC)")
	options.Note = func(note string) { commandLogger(cmd).Info(note) }
}

// forBook lets a tick file's titles and columns be known by a book's symbols.
func forBook(options tickfile.Options, book *config.Book) tickfile.Options {
	options.Followed = slices.Sorted(maps.Keys(book.Symbols))
	return options
}

// requireFlags makes it wrong usage to leave these flags out.
func requireFlags(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		must(cmd.MarkFlagRequired(name))
	}
}

// must stops on a mistake in the declaration of a command.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
