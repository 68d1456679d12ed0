// Package service runs the stream: it takes ticks in from Kafka, keeps a runner
// revaluing each book at the newest quotes, and publishes the figures.
//
// The intake never waits for a runner, and a runner never waits for the broker,
// so no backlog can form: whatever is late is replaced by something newer.
package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/cluster"
	"github.com/intraval/intraval/producer"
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
}

// Service is one process's stream. It runs once.
type Service struct {
	Options

	cluster  *cluster.Cluster
	consumer *consumer.Consumer
	producer *producer.Producer
	metrics  *metrics
	watchdog watchdog
	intake   *intake
	runners  []*runner

	// heartbeat is the longest time between two messages.
	heartbeat time.Duration
	// anchoring admits one anchor at a time. That bounds memory, and the first
	// books publish sooner.
	anchoring chan struct{}
	turns     turns
	// obstacle says what keeps the service from following ticks, or is nil.
	obstacle atomic.Pointer[error]
}

// New checks the books and returns a service that is ready to Serve.
func New(options Options) (*Service, error) {
	paths := map[string]string{}
	for _, book := range options.Books {
		if other, taken := paths[book.Name]; taken {
			return nil, fmt.Errorf("%s and %s both name their book %q, so their messages could not be told apart", other, book.Path, book.Name)
		}
		paths[book.Name] = book.Path
	}

	env := options.Env
	s := &Service{Options: options, metrics: newMetrics(), heartbeat: 5 * time.Second, anchoring: make(chan struct{}, 1)}
	s.turns = newTurns(longestTurn)
	s.cluster = cluster.New(env.Brokers, env.TicksTopic, env.LiabilitiesTopic, env.DeltasTopic, env.SCRTopic, env.RejectedTopic)
	s.consumer = consumer.New(s.cluster.Client, env.TicksTopic, s.Log)
	s.producer = producer.New(producer.Options{
		Client: s.cluster.Client, RejectedTopic: env.RejectedTopic, Log: s.Log, Observe: s.metrics.observeWrite,
	})
	for _, book := range options.Books {
		s.runners = append(s.runners, newRunner(s, book))
	}
	s.intake = newIntake(s)
	s.setObstacle(errors.New("connecting to Kafka"))
	return s, nil
}

// run streams until the context ends, and then returns nil. It waits out every
// fault of Kafka's, and fails only if a book cannot be valued at all.
func (s *Service) run(ctx context.Context) error {
	defer s.cluster.Close()
	defer s.flush()

	offsets, err := s.prepare(ctx)
	if err == nil {
		s.setObstacle(nil)
		group, groupCtx := errgroup.WithContext(ctx)
		group.Go(func() error {
			s.consumer.Follow(groupCtx, offsets, s.intake.take)
			return nil
		})
		group.Go(func() error {
			s.keepOwnTopics(groupCtx)
			return nil
		})
		for _, r := range s.runners {
			group.Go(func() error { return r.run(groupCtx) })
		}
		err = group.Wait()
	}
	s.setObstacle(errors.New("stopping"))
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

func (s *Service) setObstacle(err error) { s.obstacle.Store(&err) }

// Ready says why subscribers cannot count on this service now, if they cannot.
func (s *Service) Ready() error {
	if err := errors.Join(s.consumer.Err(), s.producer.Err(), *s.obstacle.Load()); err != nil {
		return err
	}
	for _, r := range s.runners {
		if r.latest.Load() == nil || !r.hasCapital.Load() {
			return fmt.Errorf("book %s has no figures yet", r.book.Name)
		}
	}
	return nil
}

// Settled reports whether the ticks have been read up to some offsets, and no
// work is left that would change a figure. If so, it returns the sequence from
// which each book's messages are final.
func (s *Service) Settled(until consumer.Offsets) (sequences map[string]int64, settled bool) {
	if !s.intake.hasReached(until) {
		return nil, false
	}
	sequences = map[string]int64{}
	for _, r := range s.runners {
		if sequences[r.book.Name], settled = r.settled(); !settled {
			return nil, false
		}
	}
	return sequences, true
}
