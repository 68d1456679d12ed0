package main

import (
	"fmt"
	"log/slog"
	"math"
	"net"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/demo"
	"github.com/intraval/intraval/internal/demo/embedded"
	"github.com/intraval/intraval/internal/demo/feed"
	"github.com/intraval/intraval/internal/demo/synthetic"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/output/render"
	"github.com/intraval/intraval/internal/service"
)

const (
	demoContracts = 100_000
	demoSeed      = 1
	demoPlayTime  = time.Minute
)

type demoFlags struct {
	book, ticks, http, format string
	speed                     float64
	duration                  time.Duration
	brokerPort                uint16
	tickOptions               tickfile.Options
}

func demoCommand() *cobra.Command {
	var f demoFlags
	cmd := &cobra.Command{
		Use:   "demo [flags]",
		Short: "Play a trading day through the service, on a built-in Kafka broker",
		Long: `Start a Kafka broker and the service in this process, on loopback only, and play
a trading day through them. Once a second, print the newest figures that a
subscriber has read from the three topics. End with the closing figures.
The live page, whose address is printed first, charts them in a browser.

Without flags, the book has 100,000 made-up contracts, hedged with a future and
two swaps, and the day has a sell-off in it and takes a minute.

Any Kafka client can connect to the broker. When one sends a tick, the day
pauses for two seconds to show its effect.`,
		Example: `  intraval demo
  intraval demo --book book.yaml --ticks day.csv --speed 0
  intraval demo --duration 10m --broker-port 9092`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.book, "book", "", "the book `file` (default: a generated book)")
	flags.StringVar(&f.ticks, "ticks", "", "the tick `file` (default: a simulated day)")
	flags.Float64Var(&f.speed, "speed", 0, "play at `N` times real time, or 0 for as fast as possible (default: all in a minute)")
	flags.DurationVar(&f.duration, "duration", 0, "run this long from the first figures, such as 30s (default: until the ticks end)")
	flags.Uint16Var(&f.brokerPort, "broker-port", 0, "the broker's `port` (default: a free one)")
	flags.StringVar(&f.http, "http", "127.0.0.1:0", "loopback `address` for the live page, /healthz, /readyz and /metrics; port 0 is a free one")
	tickFileFlags(cmd, &f.tickOptions)
	formatFlag(cmd, &f.format)
	return cmd
}

func (f *demoFlags) run(cmd *cobra.Command) error {
	if err := f.check(); err != nil {
		return err
	}
	env, err := config.LoadEnv()
	if err != nil {
		return err
	}
	if env.LogLevel == slog.LevelInfo { // routine logs would break up the table
		env.LogLevel = slog.LevelWarn
	}
	d := demo.Demo{Env: env, Log: serviceLogger(cmd.ErrOrStderr(), env), Speed: f.speed, Duration: f.duration}
	if d.Book, d.Ticks, err = f.load(commandLogger(cmd)); err != nil {
		return err
	}
	service.TuneRuntime(cmd.Context())
	if !cmd.Flags().Changed("speed") {
		playTime := demoPlayTime
		if f.duration > 0 { // leave a margin, so that the last tick is not cut off
			playTime = min(playTime, f.duration-f.duration/10)
		}
		d.Speed = feed.SpeedToLast(d.Ticks, playTime)
	}
	if d.Broker, err = embedded.Start(int(f.brokerPort), env.TicksTopic); err != nil {
		return err
	}
	defer d.Broker.Close()
	if d.Listener, err = net.Listen("tcp", f.http); err != nil {
		return fmt.Errorf("--http: %w", err)
	}
	introduceDemo(cmd, &d)
	return f.play(cmd, &d)
}

func (f *demoFlags) play(cmd *cobra.Command, d *demo.Demo) error {
	bar := newProgress(cmd.ErrOrStderr(), "Anchoring")
	defer bar.Clear()
	out := cmd.OutOrStdout()
	d.Progress, d.Show = bar.Set, render.NewStream(out, d.Book.Book).Write
	if f.format == formatJSON {
		d.Show = func(set message.Set) error { return writeJSON(out, set) }
	}
	closing, err := d.Run(cmd.Context())
	if err != nil || f.format == formatJSON || len(closing.Headers()) == 0 {
		return err
	}
	if _, err := fmt.Fprint(out, "\nClosing figures\n\n"); err != nil {
		return err
	}
	return render.Result(out, closing, d.Book.AsOfText())
}

// check also gives an HTTP address without a host the loopback one.
func (f *demoFlags) check() error {
	host, port, err := net.SplitHostPort(f.http)
	switch {
	case err != nil:
		return usageErrorf("--http %q: write HOST:PORT, such as 127.0.0.1:8080", f.http)
	case host == "" || host == "localhost":
		f.http = net.JoinHostPort("127.0.0.1", port)
	case !net.ParseIP(host).IsLoopback():
		return usageErrorf("--http %q: the demo listens on loopback only, such as 127.0.0.1:8080", f.http)
	}
	if f.duration < 0 {
		return usageErrorf("--duration must not be negative, as %v is", f.duration)
	}
	return checkSpeed(f.speed)
}

func (f *demoFlags) load(log *slog.Logger) (*config.Book, []tickfile.Tick, error) {
	path := f.book
	if path == "" {
		dir, err := os.MkdirTemp("", "intraval-demo-")
		if err != nil {
			return nil, nil, err
		}
		defer os.RemoveAll(dir)
		if path, err = synthetic.Write(dir, "hedged", demoContracts, demoSeed); err != nil {
			return nil, nil, err
		}
	}
	book, err := loadBookWithNotes(path, log)
	if err != nil {
		return nil, nil, err
	}
	if f.ticks == "" {
		return book, synthetic.TradingDay(book, demoSeed), nil
	}
	ticks, err := readTicksToPlay(f.ticks, forBook(f.tickOptions, book), log)
	return book, ticks, err
}

func introduceDemo(cmd *cobra.Command, d *demo.Demo) {
	pace := "as fast as possible"
	if d.Speed > 0 {
		pace = fmt.Sprintf("over %s", feed.Duration(d.Ticks, d.Speed).Round(time.Second))
	}
	index, broker := d.Book.Indices[0], d.Broker.Addr()
	example := tick.Encode(tick.Tick{Symbol: index.Symbol, Value: math.Round(90*index.Close) / 100})
	fmt.Fprintf(cmd.ErrOrStderr(), `Book     %s, %d contracts
Ticks    %d, %s
Broker   %s
Page     http://%s/
Metrics  http://%s/metrics

Send a tick:  echo '%s' | kcat -P -b %s -t %s
Subscribe:    kcat -C -b %s -t %s -o end

Valuing every contract once, to anchor the surrogate...

`, d.Book.Name, len(d.Book.Contracts), len(d.Ticks), pace, broker, d.Listener.Addr(), d.Listener.Addr(),
		example, broker, d.Env.TicksTopic, broker, d.Env.DeltasTopic)
}
