package main

import (
	"fmt"
	"log/slog"
	"slices"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/internal/offline"
	"github.com/intraval/intraval/valuation"
)

// kernelInUse returns the kernel that INTRAVAL_KERNEL selects on this processor.
func kernelInUse() (string, error) {
	setting, err := config.Kernel()
	if err != nil {
		return "", err
	}
	return valuation.ResolveKernel(setting)
}

// takesTotals is the annotation of a command whose --book may be a total.
const takesTotals = "takes totals"

// openBook loads the book that a command values, and sets the kernel to value it with.
func openBook(cmd *cobra.Command, path string, kernel *string) (_ *config.Book, err error) {
	if *kernel, err = kernelInUse(); err != nil {
		return nil, err
	}
	book, err := loadBookWithNotes(path, commandLogger(cmd))
	if err == nil && len(book.Members) > 0 && cmd.Annotations[takesTotals] == "" {
		return nil, fmt.Errorf("%s is a total, and %s needs a book with contracts of its own, such as %s", path, cmd.Name(), book.Members[0].Path)
	}
	if err == nil && hasProducts(book) {
		warnIfInterpreted(*kernel, commandLogger(cmd))
	}
	return book, err
}

func hasProducts(book *config.Book) bool {
	return len(book.Products) > 0 || slices.ContainsFunc(book.Members, hasProducts)
}

func warnIfInterpreted(kernel string, log *slog.Logger) {
	if err := valuation.CheckMachineCode(kernel); err != nil {
		log.Warn("products will be interpreted, and run far more slowly", "cause", err)
	}
}

func loadBookWithNotes(path string, log *slog.Logger) (*config.Book, error) {
	book, err := config.LoadBook(path)
	if err != nil {
		return nil, err
	}
	for _, note := range book.Notes {
		log.Info(note, "book", book.Name)
	}
	return book, nil
}

func indexNames(book *config.Book) (names []string) {
	for _, index := range book.Indices {
		names = append(names, index.Name)
	}
	return names
}

// replayInputs are the flags of a command that takes a book through a tick file.
type replayInputs struct {
	book, ticks string
	tickOptions tickfile.Options
	feed        feedChoice
}

func (in *replayInputs) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&in.book, "book", "", "the book `file`")
	cmd.Flags().StringVar(&in.ticks, "ticks", "", "the tick `file`: JSON lines, or a table of time, symbol and value")
	tickFileFlags(cmd, &in.tickOptions)
	in.feed.addFlags(cmd)
	requireFlags(cmd, "book", "ticks")
	cmd.Annotations = map[string]string{takesTotals: "yes"}
}

func (in *replayInputs) open(cmd *cobra.Command) (replay offline.Replay, err error) {
	replay.Log = commandLogger(cmd)
	if in.tickOptions.Feed, err = in.feed.choose(nil); err != nil {
		return replay, err
	}
	if replay.Book, err = openBook(cmd, in.book, &replay.Options.Kernel); err == nil {
		replay.Ticks, replay.BadRows, err = tickfile.Read(in.ticks, forBook(in.tickOptions, replay.Book))
	}
	return replay, err
}
