// Package service wires the stream together, and serves its probes and metrics.
// A tick goes straight through:
//
//	consumer -> intake -> engine -> outlet -> producer
//
// Beside that path, supervisor starts, rolls and stops books as ownership shares
// them out, checkpoint saves them, parts joins totals to theirs, and monitor and page show them.
//
// The intake never waits for a book's loop, and a loop never waits for the broker,
// so no backlog can form: whatever is late is replaced by something newer.
package service

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/market/registry"
	"github.com/intraval/intraval/internal/service/intake"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/internal/service/outlet"
	"github.com/intraval/intraval/internal/service/parts"
	"github.com/intraval/intraval/internal/service/supervisor"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/state"
	"github.com/intraval/intraval/valuation"
)

// flushLimit is how long a stopping service waits for its last writes.
const flushLimit = 2 * time.Second

// Options sets up a service.
type Options struct {
	Env   config.Env
	Books []*config.Book
	Log   *slog.Logger
	// Progress, if set, is told the share done of a book's first anchor.
	Progress func(share float64)
	// Watched has, by path, what each book file held just before it was loaded.
	// Only these books roll: when their file changes, and on a signal from Reload.
	Watched map[string][]byte
	Reload  <-chan os.Signal
	// Waiting has, by name, why some watched totals cannot be loaded yet. Each starts once its files allow.
	Waiting map[string]error
	// Observe, if set, is shown each message as it is sent, with the arrival of the
	// oldest tick that is new in it, or zero. It must neither block nor change the message.
	Observe func(message any, since time.Time)
}

// View is a book as it was last published.
type View = supervisor.View

// Service is one process's stream. It runs once.
type Service struct {
	Env config.Env
	Log *slog.Logger

	cluster    *cluster.Cluster
	monitor    *monitor.Monitor
	intake     *intake.Intake
	producer   *producer.Producer
	exchange   *parts.Exchange // nil without totals
	supervisor *supervisor.Supervisor
}

// New checks the books and returns a service that is ready to ServeSites.
func New(options Options) (*Service, error) {
	return newService(options, supervisor.DefaultSettings(), 0)
}

// Connect prepares the service's connections to the brokers.
func Connect(env config.Env, books ...*config.Book) *cluster.Cluster {
	topics := []string{env.LiabilitiesTopic, env.DeltasTopic, env.SCRTopic, env.RejectedTopic, env.StateTopic}
	if NeedsPartsTopic(books) {
		topics = append(topics, env.PartsTopic)
	}
	for _, feed := range env.TickFeeds() {
		topics = append(topics, feed.Topic)
	}
	return cluster.NewSecure(env.Brokers, cluster.Security{TLS: env.TLS, SASL: env.SASL, RequestTimeout: env.RequestTimeout}, topics...)
}

func newService(options Options, settings supervisor.Settings, historyRecords int64) (_ *Service, err error) {
	options.Books = withMembers(options.Books)
	if err := CheckNames(options.Books); err != nil {
		return nil, err
	}
	env := options.Env
	var schemas *registry.Registry
	if env.SchemaRegistry != nil {
		if schemas, err = registry.New(*env.SchemaRegistry); err != nil {
			return nil, err
		}
	}
	s := &Service{Env: env, Log: options.Log, monitor: monitor.New(options.Log), cluster: Connect(env, options.Books...)}
	if NeedsPartsTopic(options.Books) {
		if env.PartsTopic == "" {
			return nil, errors.New("totals and parts need a topic of their own: set INTRAVAL_PARTS_TOPIC")
		}
		s.exchange = parts.NewExchange(s.cluster.Client, env.PartsTopic, env.DeltasTopic, settings.LateAfter, s.Log)
	}
	s.producer = producer.New(producer.Options{
		Client: s.cluster.Client, RejectedTopic: env.RejectedTopic, Log: s.Log, Observe: s.monitor.ObserveWrite,
	})
	s.intake = intake.New(intake.Options{
		Client: s.cluster.Client, Feeds: env.TickFeeds(), Schemas: schemas, TicksTopic: env.TicksTopic,
		Monitor: s.monitor, Reject: s.producer.Reject,
		Follows:   func(symbol string) bool { return s.supervisor.Follows(symbol) },
		LateAfter: settings.LateAfter, HistoryRecords: historyRecords,
	})
	s.supervisor = supervisor.New(supervisor.Options{
		Settings: settings, Cluster: s.cluster, Intake: s.intake, Exchange: s.exchange, Producer: s.producer, Monitor: s.monitor, Log: s.Log,
		Store:     state.NewStore(s.cluster.Client, env.StateTopic, s.Log),
		Group:     cmp.Or(env.Group, "intraval"),
		Session:   env.SessionTimeout,
		Topics:    outlet.Topics{Liabilities: env.LiabilitiesTopic, Deltas: env.DeltasTopic, SCR: env.SCRTopic},
		Valuation: valuation.Options{Kernel: env.Kernel, Workers: cores, Frugal: settings.Frugal}, MinInterval: env.MinInterval,
		Progress: options.Progress, Watched: options.Watched, Reload: options.Reload, Waiting: options.Waiting, Observe: options.Observe,
	}, options.Books)
	s.monitor.ShowOnly(s.supervisor.Attached)
	return s, nil
}

// run streams until the context ends, and then returns nil. It waits out every fault
// of Kafka's, and fails only if a book cannot be valued at all or has a newer release's checkpoint.
func (s *Service) run(ctx context.Context, address string) error {
	defer s.cluster.Close()
	defer s.flush()
	err := s.supervisor.Retry(ctx, func() error { return s.prepare(ctx) })
	if err == nil {
		running, stop := context.WithCancel(ctx)
		var topics sync.WaitGroup
		topics.Go(func() { s.keepOwnTopics(running) })
		if s.exchange != nil {
			topics.Go(func() { s.exchange.Run(running) })
		}
		err = s.supervisor.Run(running, address)
		stop()
		topics.Wait()
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func (s *Service) flush() {
	ctx, cancel := context.WithTimeout(context.Background(), flushLimit)
	defer cancel()
	if err := s.producer.Close(ctx); err != nil {
		s.Log.Warn("stopped before the last messages were written")
	}
}

// Ready says why subscribers cannot count on this service now, if they cannot.
func (s *Service) Ready() error { return s.supervisor.Ready() }

// Views returns the books that this process owns now.
func (s *Service) Views() []View { return s.supervisor.Views() }

// Settled is [supervisor.Supervisor.Settled].
func (s *Service) Settled(until consumer.Offsets) (sequences map[string]int64, settled bool) {
	return s.supervisor.Settled(until)
}
