package main

import (
	"github.com/spf13/cobra"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/output/render"
)

// The values of --anchor.
const (
	anchorAuto = "auto"
	anchorOpen = "open"
)

type replayFlags struct {
	replayInputs
	anchor, format string
	measures       []string
}

func replayCommand() *cobra.Command {
	f := replayFlags{anchor: anchorAuto}
	cmd := &cobra.Command{
		Use:   "replay --book FILE --ticks FILE [flags]",
		Short: "Run the service's engine over a tick file, without Kafka",
		Long: `Screen a file's ticks as the service would, and print one result for each
distinct time at which a tick was accepted or held.

A tick that cannot be used is logged with its line, and the replay goes on.
No clock is read, so the same files always give the same results.`,
		Example: `  intraval replay --book book.yaml --ticks day.csv
  intraval replay --book book.yaml --ticks day.jsonl --format json > results.jsonl`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	choiceFlag(cmd, &f.anchor, "anchor", "auto renews the anchor as errors grow; open keeps the first", anchorAuto, anchorOpen)
	measuresFlag(cmd, &f.measures)
	f.addFlags(cmd)
	formatFlag(cmd, &f.format)
	return cmd
}

func (f *replayFlags) run(cmd *cobra.Command) error {
	measures, err := parseMeasures(f.measures)
	if err != nil {
		return err
	}
	measures.Grid = measures.Grid && f.format == formatJSON // a line of text has no room for it
	replay, err := f.open(cmd)
	if err != nil {
		return err
	}

	anchoring, replaying := newProgress(cmd.ErrOrStderr(), "Anchoring"), newProgress(cmd.ErrOrStderr(), "Replaying")
	defer anchoring.Clear()
	defer replaying.Clear()
	replay.Measures, replay.KeepAnchor, replay.Options.Progress = measures, f.anchor == anchorOpen, anchoring.Set
	out := cmd.OutOrStdout()
	// On a terminal the results show the progress themselves.
	if !isTerminal(out) {
		replay.Progress = replaying.Set
	}
	emit := render.NewStream(out, replay.Book.Book).Write
	if f.format == formatJSON {
		emit = func(set message.Set) error { return writeJSON(out, set) }
	}
	return replay.Run(cmd.Context(), emit)
}
