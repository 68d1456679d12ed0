// Package service runs the stream: it takes ticks in from Kafka, keeps a runner
// revaluing each book at the newest quotes, and publishes the figures.
//
// The intake never waits for a runner, and a runner never waits for the broker,
// so no backlog can form: whatever is late is replaced by something newer.
package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/service/ownership"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/state"
)

// flushLimit is how long a stopping service waits for its last writes.
const flushLimit = 2 * time.Second

var errRestoring = errors.New("reading checkpoints and catching up with the ticks")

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
	// Observe, if set, is shown each message as it is sent, with the arrival of the
	// oldest tick that is new in it, or zero. It must neither block nor change the message.
	Observe func(message any, since time.Time)
}

// Service is one process's stream. It runs once.
type Service struct {
	Options

	cluster  *cluster.Cluster
	consumer *consumer.Consumer
	// pastTicks serves the books that catch up, so that its faults are not the stream's.
	pastTicks *consumer.Consumer
	store     *state.Store
	producer  *producer.Producer
	metrics   *metrics
	watchdog  watchdog
	intake    *intake
	member    *ownership.Member
	// address is one that the process listens on, by which a successor can tell that it has ended.
	address string

	slots        []*slot
	shareChanged chan struct{}

	mutex   sync.Mutex
	runners []*runner // attached, or about to be
	// fail ends the service with an error.
	fail context.CancelCauseFunc

	// heartbeat is the longest time between two messages.
	heartbeat       time.Duration
	checkpointEvery time.Duration
	// pollEvery is the time between two looks at the book files.
	pollEvery time.Duration
	// historyRecords limits the search for the latest quotes.
	historyRecords int64
	// lateAfter is how old the knowledge of the ticks topic may be in a message that is not stale.
	lateAfter time.Duration
	// startedAt is when the offsets that the intake began from were the topic's end.
	startedAt atomic.Pointer[time.Time]
	following atomic.Bool
	// anchoring admits one anchor at a time. That bounds memory, and the first
	// books publish sooner.
	anchoring chan struct{}
	turns     turns
	newcomers newcomers
	// obstacle says what keeps the service from following ticks, or is nil.
	obstacle atomic.Pointer[error]
	// trouble is why some step is being retried, or nil.
	trouble atomic.Pointer[error]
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
	s.checkpointEvery, s.lateAfter, s.historyRecords = 3*time.Second, 3*time.Second, historyBudget
	s.pollEvery = time.Second
	s.startedAt.Store(&time.Time{})
	s.turns = newTurns(longestTurn)
	s.cluster = cluster.NewSecure(env.Brokers, cluster.Security{TLS: env.TLS, SASL: env.SASL},
		env.TicksTopic, env.LiabilitiesTopic, env.DeltasTopic, env.SCRTopic, env.RejectedTopic, env.StateTopic)
	s.consumer = consumer.New(s.cluster.Client, env.TicksTopic, s.Log)
	s.pastTicks = consumer.New(s.cluster.Client, env.TicksTopic, s.Log)
	s.store = state.NewStore(s.cluster.Client, env.StateTopic, s.Log)
	s.producer = producer.New(producer.Options{
		Client: s.cluster.Client, RejectedTopic: env.RejectedTopic, Log: s.Log, Observe: s.metrics.observeWrite,
	})
	for _, book := range options.Books {
		r, slot := newRunner(s, book), &slot{service: s, name: book.Name, book: book}
		slot.runner.Store(r)
		s.runners, s.slots = append(s.runners, r), append(s.slots, slot)
	}
	s.Books = nil // so that a roll frees the old book
	s.Env.Group, s.shareChanged = cmp.Or(env.Group, "intraval"), make(chan struct{}, 1)
	s.member = s.newMember()
	s.metrics.showOnly(s.attached)
	s.intake = newIntake(s)
	s.setObstacle(errors.New("connecting to Kafka"))
	return s, nil
}

// run streams until the context ends, and then returns nil. It waits out every fault
// of Kafka's, and fails only if a book cannot be valued at all or has a newer release's checkpoint.
func (s *Service) run(ctx context.Context) error {
	defer s.cluster.Close()
	defer s.flush()
	var running context.Context
	running, s.fail = context.WithCancelCause(ctx)
	defer s.fail(nil)

	// The group is left last, so that the next owners find the last checkpoints.
	membership, leave := context.WithCancel(context.WithoutCancel(ctx))
	defer leave()
	s.watchFiles()

	var background, rolling sync.WaitGroup
	err := s.retry(running, func() error { return s.prepare(running) })
	if err == nil {
		s.setObstacle(errors.New("waiting for a share of the books"))
		background.Go(func() {
			if err := s.member.Run(membership, s.address); err != nil {
				s.fail(err)
			}
		})
		background.Go(func() { s.keepOwnTopics(running) })
		err = s.takeFirstShare(running)
	}
	if err == nil {
		s.setObstacle(nil)
		s.following.Store(true)
		rolling.Go(func() { s.watchBooks(running) })
		rolling.Go(func() { s.followShare(running) })
		s.consumer.Follow(running, s.intake.position(), s.intake.take)
	}
	s.fail(err)
	s.setObstacle(errors.New("stopping"))
	rolling.Wait()
	s.detach(s.attached()...)
	leave()
	background.Wait()
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(running)
}

// ticksReadAt returns a time such that every tick written before it has been screened.
func (s *Service) ticksReadAt() time.Time {
	return latest(*s.startedAt.Load(), s.consumer.ReadAt())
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
// A replica that stands by is ready.
func (s *Service) Ready() error {
	obstacle := cmp.Or(s.trouble.Load(), s.obstacle.Load())
	if err := errors.Join(s.consumer.Err(), s.producer.Err(), *obstacle, s.member.Err()); err != nil {
		return err
	}
	for _, r := range s.attached() {
		if err := r.superseded.Load(); err != nil {
			return fmt.Errorf("book %s: %w", r.book.Name, *err)
		}
		if c := r.crashed.Load(); c != nil {
			return fmt.Errorf("book %s is restarting after %w", r.book.Name, c)
		}
		if !r.rolled && (r.latest.Load() == nil || r.capitals.Load() == 0) {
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
	for _, r := range s.attached() {
		if sequences[r.book.Name], settled = r.settled(); !settled {
			return nil, false
		}
	}
	return sequences, true
}
