package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/spelling"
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

// feedChoice is the flags that say which feed a tick file was recorded from.
type feedChoice struct{ feeds, topic string }

func (c *feedChoice) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&c.feeds, "feeds", "", "the feeds `file` that gives the shape of the tick file's JSON lines")
	cmd.Flags().StringVar(&c.topic, "topic", "", "the feed's `topic`, if the feeds file has several")
}

// choose returns one of the flag's feeds, or without the flag one of the usual.
func (c *feedChoice) choose(usual []config.Feed) (feed config.Feed, err error) {
	feeds := usual
	if c.feeds != "" {
		if feeds, err = config.LoadFeeds(c.feeds); err != nil {
			return feed, fmt.Errorf("--feeds: %w", err)
		}
	}
	var topics []string
	for _, candidate := range feeds {
		if candidate.Topic == c.topic || c.topic == "" && len(feeds) == 1 {
			return candidate, nil
		}
		topics = append(topics, candidate.Topic)
	}
	switch {
	case len(feeds) == 0 && c.topic == "":
		return feed, nil
	case len(feeds) == 0:
		return feed, usageErrorf("--topic chooses among the feeds of --feeds, which is not given")
	case c.topic == "":
		return feed, usageErrorf("there are several feeds: give --topic %s", spelling.List(topics, "or"))
	}
	return feed, usageErrorf("--topic: no feed has the topic %q: %s", c.topic, spelling.Hint(c.topic, topics))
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
