// Package supervisor decides which books run here. It takes a book over when the
// group gives it, rolls it when its file changes, restarts it after a panic and
// gives it up. Each time, a runner joins the book's quotes, loop, stream and checkpoints.
package supervisor

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/intake"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/internal/service/outlet"
	"github.com/intraval/intraval/internal/service/ownership"
	"github.com/intraval/intraval/internal/service/parts"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/state"
	"github.com/intraval/intraval/valuation"
)

// Settings is what tests vary.
type Settings struct {
	// Heartbeat is the longest time between two messages.
	Heartbeat time.Duration
	// LateAfter is how old the knowledge of the ticks topic may be in a message that is not stale.
	LateAfter       time.Duration
	CheckpointEvery time.Duration
	// PollEvery is the time between two looks at the book files.
	PollEvery time.Duration
	Jobs      []engine.Job
	// Frugal is the engines' option.
	Frugal bool
	// NewEngine builds the engine of a book that has no checkpoint, and Valuer presents an engine to its loop.
	NewEngine func(context.Context, *valuation.Book, valuation.Market, valuation.Options) (*valuation.Engine, error)
	Valuer    func(*config.Book, *valuation.Engine) engine.Valuer
}

// DefaultSettings are those of the service.
func DefaultSettings() Settings {
	return Settings{
		Heartbeat: 5 * time.Second, LateAfter: 3 * time.Second, CheckpointEvery: 3 * time.Second, PollEvery: time.Second,
		Jobs: engine.AllJobs(), Frugal: true, NewEngine: valuation.NewEngine,
		Valuer: func(_ *config.Book, e *valuation.Engine) engine.Valuer { return e },
	}
}

// Options sets up a supervisor. Progress, Watched, Reload, Waiting and Observe are as in the service's options.
type Options struct {
	Settings
	Cluster  *cluster.Cluster
	Intake   *intake.Intake
	Producer *producer.Producer
	// Exchange is nil unless some book is a total.
	Exchange  *parts.Exchange
	Store     *state.Store
	Monitor   *monitor.Monitor
	Log       *slog.Logger
	Group     string
	Session   time.Duration // in the group, or zero for the default
	Topics    outlet.Topics
	Valuation valuation.Options
	// MinInterval is the shortest time between two of a book's messages.
	MinInterval time.Duration

	Progress func(share float64)
	Watched  map[string][]byte
	Reload   <-chan os.Signal
	Waiting  map[string]error
	Observe  func(message any, since time.Time)
}

// Supervisor has one process's books. It runs once.
type Supervisor struct {
	Options
	member       *ownership.Member
	processors   *engine.Processors
	slots        []*slot
	shareChanged chan struct{}
	// fail ends Run with an error.
	fail context.CancelCauseFunc

	mutex   sync.Mutex
	runners []*runner // attached, or about to be

	// outlines spares the slots of one book file from each reading its portfolio.
	outlines sync.Map // *outline, by path

	// obstacle says what keeps the books from following ticks, or is nil.
	obstacle atomic.Pointer[error]
	// trouble is why some step is being retried, or nil.
	trouble atomic.Pointer[error]
}

// New returns a supervisor of books whose names differ.
func New(options Options, books []*config.Book) *Supervisor {
	s := &Supervisor{Options: options, shareChanged: make(chan struct{}, 1)}
	s.processors = engine.NewProcessors(max(options.Valuation.Workers, 1), func() int { return len(s.attached()) })
	for _, book := range books {
		for number := 1; book.PartCount > 1 && number <= book.PartCount; number++ {
			s.slots = append(s.slots, &slot{supervisor: s, name: book.PartName(number), number: number, path: book.Path, book: book})
		}
		s.slots = append(s.slots, &slot{supervisor: s, name: book.Name, path: book.Path, book: book})
	}
	s.member = s.newMember()
	s.watchFiles()
	for _, slot := range s.slots {
		if err := s.Waiting[slot.name]; err != nil {
			slot.waitForFiles(err)
			continue
		}
		r := slot.newRunner()
		slot.cost.Store(new(costOf(r.book)))
		slot.runner.Store(r)
		s.runners = append(s.runners, r)
	}
	s.setObstacle(errors.New("connecting to Kafka"))
	return s
}

// Run keeps this replica's share of the books streaming, and returns why it stopped. The
// address is one that the process listens on, by which a successor can tell that it has ended.
func (s *Supervisor) Run(ctx context.Context, address string) error {
	// The group is left last, so that the next owners find the last checkpoints.
	membership, leave := context.WithCancel(context.WithoutCancel(ctx))
	defer leave()
	ctx, s.fail = context.WithCancelCause(ctx)
	defer s.fail(nil)

	var member, rolling sync.WaitGroup
	s.setObstacle(errors.New("waiting for a share of the books"))
	member.Go(func() {
		if err := s.member.Run(membership, address); err != nil {
			s.fail(err)
		}
	})
	err := s.takeFirstShare(ctx)
	if err == nil {
		s.setObstacle(nil)
		s.Intake.Follow(ctx, func() {
			rolling.Go(func() { s.watchBooks(ctx) })
			rolling.Go(func() { s.followShare(ctx) })
		})
	}
	s.fail(err)
	s.setObstacle(errors.New("stopping"))
	rolling.Wait()
	s.detach(s.attached()...)
	leave()
	member.Wait()
	return context.Cause(ctx)
}

// Retry repeats an attempt until it succeeds, the context ends, or waiting cannot help.
func (s *Supervisor) Retry(ctx context.Context, attempt func() error) error {
	var trouble *error
	defer func() { s.trouble.CompareAndSwap(trouble, nil) }()
	complain := rate.Sometimes{Interval: 10 * time.Second}
	for failures := 0; ; failures++ {
		err := attempt()
		if err == nil || errors.Is(err, state.ErrNewerFormat) {
			return err
		} else if ctx.Err() != nil {
			return ctx.Err()
		}
		trouble = &err
		s.trouble.Store(trouble)
		complain.Do(func() { s.Log.Error("cannot start; retrying", "error", err) })
		cluster.Pause(ctx, cluster.Backoff(failures))
	}
}

func (s *Supervisor) setObstacle(err error) { s.obstacle.Store(&err) }
