package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/service"
	"github.com/intraval/intraval/internal/service/page"
	"github.com/intraval/intraval/valuation"
)

func runCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "run",
		Short: "Run the service: ticks in from Kafka, liabilities, deltas and SCR out",
		Long: `Read ticks from Kafka, revalue each book at the newest quotes, and publish its
liabilities, deltas and SCR. The service waits for a broker or a topic that is
missing, and stops cleanly on SIGTERM or Ctrl-C.

When a book file changes, or on SIGHUP, the new book takes the old one's place
without a gap in the stream. If it cannot be used, the old one goes on.

Processes with the same INTRAVAL_GROUP share the books. Each book has one owner,
and spare replicas stand by to take over from its checkpoint.

It is set up by the environment:

  INTRAVAL_BOOKS              book files or folders, with commas between; required
  INTRAVAL_BROKERS            localhost:9092
  INTRAVAL_GROUP              intraval; see docs/guides/replicas.md
  INTRAVAL_TICKS_TOPIC        market.ticks
  INTRAVAL_FEEDS              a file of topics and their shapes, in its place
  INTRAVAL_SCHEMA_REGISTRY_*  off; see docs/reference/feeds.md
  INTRAVAL_LIABILITIES_TOPIC  intraval.liabilities
  INTRAVAL_DELTAS_TOPIC       intraval.deltas
  INTRAVAL_SCR_TOPIC          intraval.scr
  INTRAVAL_REJECTED_TOPIC     intraval.rejected
  INTRAVAL_STATE_TOPIC        intraval.state
  INTRAVAL_PARTS_TOPIC        intraval.parts; only for totals and books with parts
  INTRAVAL_CREATE_TOPICS      true; never creates the ticks topic
  INTRAVAL_MIN_INTERVAL       10ms, between two of a book's messages
  INTRAVAL_HTTP_ADDR          :8080, for /healthz, /readyz and /metrics
  INTRAVAL_PAGE_ADDR          off; such as 127.0.0.1:8081, for the live page
  INTRAVAL_PAGE_TOKEN         or _FILE; the page needs one off loopback
  INTRAVAL_KERNEL             auto; or avx512, avx2, neon, go
  INTRAVAL_TLS*, INTRAVAL_SASL_*  off; see docs/guides/security.md
  INTRAVAL_REQUEST_TIMEOUT, INTRAVAL_SESSION_TIMEOUT  5s, 6s
  INTRAVAL_LOG_LEVEL          info; or debug, warn, error
  INTRAVAL_LOG_FORMAT         text; or json`,
		Example: `  INTRAVAL_BOOKS=books/ INTRAVAL_BROKERS=kafka-1:9092,kafka-2:9092 intraval run`,
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return runService(cmd) },
	}
}

func runService(cmd *cobra.Command) error {
	// First, and never undone: a SIGHUP must not kill a process that is starting or stopping.
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)

	env, err := config.LoadEnv()
	if err != nil {
		return err
	}
	files, err := bookFiles(env)
	if err != nil {
		return err
	}
	kernel, err := valuation.ResolveKernel(env.Kernel)
	if err != nil {
		return err
	}
	log := serviceLogger(cmd.ErrOrStderr(), env)
	warnIfInterpreted(kernel, log)
	if os.Getenv("INTRAVAL_TICKS_TOPIC") != "" && !slices.ContainsFunc(env.TickFeeds(), func(f config.Feed) bool { return f.Topic == env.TicksTopic }) {
		log.Warn("INTRAVAL_FEEDS takes the place of INTRAVAL_TICKS_TOPIC, and does not list that topic", "topic", env.TicksTopic)
	}
	options := service.Options{Env: env, Log: log, Reload: reload}
	if err := options.LoadBooks(files); err != nil {
		return err
	}
	service.TuneRuntime(cmd.Context())
	var live page.Page
	if env.PageAddr != "" {
		options.Observe = live.Observe
	}
	stream, err := service.New(options)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", env.HTTPAddr)
	if err != nil {
		return fmt.Errorf("INTRAVAL_HTTP_ADDR: %w", err)
	}
	log.Info("starting", "version", version(), "kernel", kernel, "books", len(files), "brokers", env.Brokers, "http", listener.Addr().String())
	sites := []service.Site{{Listener: listener, Handler: stream.Routes()}}
	if env.PageAddr != "" {
		pageListener, err := listenForPage(env)
		if err != nil {
			return errors.Join(fmt.Errorf("INTRAVAL_PAGE_ADDR: %w", err), listener.Close())
		}
		log.Info("serving the live page", "address", pageListener.Addr().String(), "needs_token", env.PageToken != nil)
		sites = append(sites, service.Site{Listener: pageListener, Handler: live.Handler(stream.Views, env.PageToken)})
	}
	if err := stream.ServeSites(cmd.Context(), sites...); err != nil {
		return err
	}
	log.Info("stopped")
	return nil
}

func bookFiles(env config.Env) ([]string, error) {
	if len(env.Books) == 0 {
		return nil, errors.New("INTRAVAL_BOOKS is not set: give it book files, or folders of them, separated by commas")
	}
	files, err := config.BookFiles(env.Books)
	if err != nil {
		return nil, fmt.Errorf("INTRAVAL_BOOKS: %w", err)
	}
	return files, nil
}

// listenForPage does not trust the resolver to keep "localhost" on loopback.
func listenForPage(env config.Env) (net.Listener, error) {
	address, err := net.ResolveTCPAddr("tcp", env.PageAddr)
	if err != nil {
		return nil, err
	}
	if env.PageToken == nil && !address.IP.IsLoopback() {
		return nil, fmt.Errorf("%s is not on loopback: set INTRAVAL_PAGE_TOKEN or INTRAVAL_PAGE_TOKEN_FILE", address)
	}
	return net.Listen("tcp", address.String())
}

func serviceLogger(w io.Writer, env config.Env) *slog.Logger {
	options := &slog.HandlerOptions{Level: env.LogLevel}
	if env.LogFormat == formatJSON {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}
