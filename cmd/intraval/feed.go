package main

import (
	"fmt"
	"log/slog"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/demo/feed"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/internal/service"
)

type feedFlags struct {
	ticks       string
	speed       float64
	tickOptions tickfile.Options
	feed        feedChoice
}

func feedCommand() *cobra.Command {
	var f feedFlags
	cmd := &cobra.Command{
		Use:   "feed --ticks FILE [flags]",
		Short: "Publish a tick file to the ticks topic",
		Long: `Publish a file's ticks in their order, keyed by symbol, to INTRAVAL_TICKS_TOPIC
(market.ticks) on INTRAVAL_BROKERS (localhost:9092). The topic must exist.
With --feeds or INTRAVAL_FEEDS, the topic is a feed's, and lines in that feed's
own shape are published as they stand.

Each tick keeps its own time, in a record with the current timestamp. With
--speed, the ticks are spaced as they happened, but no pause exceeds a minute.`,
		Example: `  intraval feed --ticks day.csv              # all at once
  intraval feed --ticks day.csv --speed 60   # an hour a minute`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	cmd.Flags().StringVar(&f.ticks, "ticks", "", "the tick `file`: JSON lines, or a table of time, symbol and value")
	cmd.Flags().Float64Var(&f.speed, "speed", 0, "play at `N` times real time (default 0: as fast as possible)")
	tickFileFlags(cmd, &f.tickOptions)
	f.feed.addFlags(cmd)
	requireFlags(cmd, "ticks")
	return cmd
}

func (f *feedFlags) run(cmd *cobra.Command) error {
	if err := checkSpeed(f.speed); err != nil {
		return err
	}
	env, err := config.LoadEnv()
	if err != nil {
		return err
	}
	if f.tickOptions.Feed, err = f.feed.choose(env.TickFeeds()); err != nil {
		return err
	}
	env.Feeds = []config.Feed{f.tickOptions.Feed}
	log, topic := commandLogger(cmd), f.tickOptions.Feed.Topic
	ticks, err := readTicksToPlay(f.ticks, f.tickOptions, log)
	if err != nil {
		return err
	}
	ctx := cmd.Context()
	kafka := service.Connect(env)
	defer kafka.Close()
	if err := kafka.Ping(ctx); err != nil {
		return err
	}
	if _, err := cluster.Leaders(ctx, kafka.Client, topic); err != nil {
		return fmt.Errorf("INTRAVAL_TICKS_TOPIC, or the feed's topic: %w", err)
	}

	if f.speed > 0 {
		log.Info("feeding", "ticks", len(ticks), "takes", feed.Duration(ticks, f.speed).Round(time.Second))
	}
	bar := newProgress(cmd.ErrOrStderr(), "Feeding")
	player := feed.Player{
		Client: kafka.Client, Topic: topic, Speed: f.speed,
		BeforeWrite: func(sent int) { bar.Set(float64(sent) / float64(len(ticks))) },
	}
	sent, err := player.Play(ctx, ticks)
	bar.Clear()
	log.Info("published", "ticks", sent, "topic", topic)
	return err
}

func checkSpeed(speed float64) error {
	if speed >= 0 && !math.IsInf(speed, 0) {
		return nil
	}
	return usageErrorf("--speed must be a multiple of real time, or 0 for as fast as possible, not %v", speed)
}

// readTicksToPlay reads a tick file, and logs the rows that it leaves out.
func readTicksToPlay(path string, options tickfile.Options, log *slog.Logger) ([]tickfile.Tick, error) {
	const maxLoggedRows = 20
	ticks, badRows, err := tickfile.Read(path, options)
	if err != nil {
		return nil, err
	}
	for _, row := range badRows[:min(len(badRows), maxLoggedRows)] {
		log.Warn("left out a row", "file", path, "line", row.Line, "cause", row.Cause)
	}
	if len(badRows) > maxLoggedRows {
		log.Warn("left out more rows", "file", path, "rows", len(badRows)-maxLoggedRows)
	}
	if len(ticks) == 0 {
		return nil, fmt.Errorf("%s holds no usable tick", path)
	}
	return ticks, nil
}
