package supervisor

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/checkpoint"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/intake"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/internal/service/outlet"
	"github.com/intraval/intraval/internal/service/parts"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// Codes of the warnings that a runner adds to those of its quotes.
const (
	WarningRollFailed = "roll_failed"
	// WarningRollPending is the notice of a total whose new book waits for its parts.
	WarningRollPending = "roll_pending"
	// WarningOwnershipUnconfirmed marks the messages of a replica that may have a successor.
	WarningOwnershipUnconfirmed = "ownership_unconfirmed"
)

var errKeepsCrashing = errors.New("the book keeps crashing with the engine that it holds")

// runner is one book under one epoch: quotes, into a loop, into a stream, with a keeper beside them.
type runner struct {
	supervisor *Supervisor
	book       *config.Book
	log        *slog.Logger
	monitor    *monitor.Book
	quotes     *intake.Quotes
	loop       *engine.Loop
	stream     *outlet.Stream
	keeper     *checkpoint.Keeper
	server     *parts.Server
	total      atomic.Pointer[parts.Total]

	// running ends when the runner is stopped, crashes or is superseded.
	running   context.Context
	standDown context.CancelFunc

	// Set before the loop starts.
	engine *valuation.Engine
	// valued is the book with its contracts. A part has loadPart read them, of the whole book; a total has none.
	valued, whole *config.Book
	loadPart      func(ctx context.Context, number int) (*config.Book, error)
	start         engine.Start
	inherited     *checkpoint.Saved
	// sequenceBefore is that of the last edition of an earlier runner.
	sequenceBefore int64
	// rolled says that the runner carries on another's stream.
	rolled bool
	// distrustsEngine says that only the quotes are to be taken from the checkpoint.
	distrustsEngine bool
	done            chan struct{} // nil until it is launched

	// hasValuer says that the engine is there, or all of the total's parts have been.
	hasValuer atomic.Bool
	// These count the work that totals have asked for.
	answers, anchors atomic.Int64
	tuning           sync.Mutex

	obstacle    atomic.Pointer[error] // to reading a part's contracts
	rollFailure atomic.Pointer[producer.Warning]
	superseded  atomic.Pointer[error]
	crashed     atomic.Pointer[monitor.Crash]
}

func (l *slot) newRunner() *runner {
	s := l.supervisor
	if l.number > 0 {
		return s.newRunnerWith(l.book, l.number, s.Monitor.ForPart(l.name))
	}
	return s.newRunnerWith(l.book, 0, s.Monitor.ForBook(l.name, s.Topics.Liabilities, s.Topics.Deltas, s.Topics.SCR))
}

// newRunnerWith takes the number of one of the book's parts, or zero for the book itself.
func (s *Supervisor) newRunnerWith(book *config.Book, number int, m *monitor.Book) *runner {
	r := &runner{supervisor: s, whole: book, log: m.Log, monitor: m}
	processors := s.processors
	switch {
	case number > 0:
		book, r.loadPart = partOf(book, number), partLoader(book, []int{number}, s.Monitor)
	case IsTotal(book):
		m.WaitsForParts.Store(true)
		// It must not hold a turn or the anchor's place, for which its parts would wait.
		processors = engine.NewProcessors(1, func() int { return len(publishing(s.attached())) })
	default:
		r.valued = book
	}
	r.book, r.server = book, parts.NewServer(book, r.standing, r.work)
	r.running, r.standDown = context.WithCancel(context.Background())
	r.quotes = s.Intake.NewQuotes(book, m, r.contain)
	r.stream = outlet.New(outlet.Options{
		Book: book, Topics: s.Topics, Quotes: r.quotes, Monitor: m, Send: s.send, Heartbeat: s.Heartbeat, LateAfter: s.LateAfter,
	})
	r.loop = engine.New(engine.Options{
		Book: book, Source: r, Sink: r.stream, Jobs: s.Jobs, Processors: processors, Monitor: m,
		Heartbeat: s.Heartbeat, MinInterval: s.MinInterval, LateAfter: s.LateAfter, Contain: r.contain,
	})
	r.keeper = &checkpoint.Keeper{Options: checkpoint.Options{
		Book: book, Store: s.Store, Producer: s.Producer, Member: s.member, Monitor: m, Every: s.CheckpointEvery, Gather: r.gather,
	}}
	return r
}

func (s *Supervisor) send(topic, book string, message any, since time.Time) error {
	if s.Observe != nil {
		s.Observe(message, since)
	}
	return s.Producer.Publish(topic, book, message, since)
}

// Take adds to the quotes what the supervisor has to warn of.
func (r *runner) Take(now time.Time) engine.Reading {
	reading := r.quotes.Take(now)
	if err := r.supervisor.member.Err(); err != nil {
		reading.Frame.Warnings = append(reading.Frame.Warnings,
			producer.Warning{Code: WarningOwnershipUnconfirmed, Message: "another replica may have taken the book over: " + err.Error()})
	}
	if failure := r.rollFailure.Load(); failure != nil && failure.Code == WarningRollPending {
		reading.Frame.Notices = append(reading.Frame.Notices, *failure)
	} else if failure != nil {
		reading.Frame.Warnings = append(reading.Frame.Warnings, *failure)
	}
	if total := r.total.Load(); total != nil {
		reading.Frame.Warnings = total.AddWarnings(reading.Frame.Warnings)
	}
	return reading
}

func (r *runner) News() <-chan struct{} { return r.quotes.News() }

func (r *runner) gather() checkpoint.Contents {
	return checkpoint.Contents{
		Engine: r.engine, Answers: r.answers.Load(), State: r.loop.State(), Sequence: r.lastFrame().Sequence, Window: r.stream.Window().Snapshot(), Ticks: r.quotes.Snapshot(),
	}
}

// lastFrame is that of the latest edition. Before the first, it has only the sequence before.
func (r *runner) lastFrame() message.Frame {
	if e := r.loop.State().Latest; e != nil {
		return e.Frame
	}
	return message.Frame{Sequence: r.sequenceBefore}
}

// launch sets the runner going. If its book cannot be valued, the supervisor fails.
func (r *runner) launch() {
	r.done = make(chan struct{})
	if x := r.supervisor.Exchange; x != nil {
		x.Offer(r.server)
	}
	go func() {
		defer close(r.done)
		defer r.standDown()
		if err := r.run(r.running); err != nil && r.running.Err() == nil {
			r.supervisor.fail(fmt.Errorf("book %s: %w", r.book.Name, err))
		}
	}()
}

// run publishes and checkpoints until the context ends, the runner crashes or the book has a later owner.
func (r *runner) run(ctx context.Context) (err error) {
	if r.contain(func() { err = r.startEngine(r.supervisor.processors.ForFirstFigures(ctx)) }); err != nil || r.crashed.Load() != nil {
		return err
	}
	if r.start.Valuer, r.stream.Sequence = r.valuer(), r.sequenceBefore; r.engine != nil {
		r.start.Valuer = r.supervisor.Valuer(r.book, r.engine)
	}
	r.hasValuer.Store(true)
	var loop sync.WaitGroup
	if !isPart(r.book) {
		loop.Go(func() { r.loop.Run(ctx, r.start) })
	}
	r.contain(func() { err = r.keeper.Run(ctx) })
	r.standDown()
	loop.Wait()
	switch c := r.crashed.Load(); {
	case err != nil:
	case c != nil:
		r.announce(c) // and save nothing of what the panic left
	default:
		r.contain(func() { err = r.keeper.Finish() })
	}
	if cause := err; cause != nil {
		r.superseded.Store(&cause)
		r.server.End()
		r.monitor.Superseded.Set(1)
		r.monitor.Owned.Set(0)
		r.log.Error("stopped publishing", "error", cause)
		r.supervisor.reviewShare()
	}
	return nil
}

func (r *runner) valuer() engine.Valuer {
	if total := r.total.Load(); total != nil {
		return total
	}
	return r.engine
}

// startEngine restores the engine or else builds one, unless the runner was given its own. A total waits for its parts instead.
func (r *runner) startEngine(ctx context.Context) error {
	s, from := r.supervisor, r.inherited
	r.inherited, r.quotes.Saved = nil, nil
	switch {
	case r.rolled:
		return nil
	case IsTotal(r.book):
		if err := r.meetParts(); err != nil {
			return err
		}
		if from != nil {
			_ = r.restore(ctx, from) // only an engine can fail to
		}
		return r.total.Load().Await(ctx)
	}
	if err := r.loadContracts(ctx); err != nil {
		return err
	}
	if from != nil {
		restore := func() error { return s.Monitor.Attempt(r.book.Name, func() error { return r.restore(ctx, from) }) }
		var err error
		switch {
		case r.distrustsEngine:
			err = errKeepsCrashing
		case from.MayAnchor(r.book): // only then does it wait for the other anchors
			err = s.processors.Anchor(ctx, restore)
		default:
			err = restore()
		}
		if r.engine != nil || ctx.Err() != nil {
			return err
		} else if err != nil { // and otherwise the book was in parts until now
			r.keeper.Discard(monitor.Corrupt, err)
		}
	}
	return s.processors.Anchor(ctx, func() error { return r.firstAnchor(ctx) })
}

func (r *runner) restore(ctx context.Context, from *checkpoint.Saved) error {
	c, err := r.keeper.Restore(ctx, from, r.valued, r.options())
	if err == nil {
		r.stream.Window().Restore(c.Window)
		r.engine, r.sequenceBefore, r.start.Sensitivities = c.Engine, c.Sequence, c.State.Sensitivities
	}
	return err
}

// firstAnchor anchors at the latest quotes, or at the close if those cannot be valued.
func (r *runner) firstAnchor(ctx context.Context) (err error) {
	r.log.Info("anchoring", "contracts", len(r.valued.Contracts))
	started := time.Now()
	options := r.options()
	options.Progress = r.supervisor.Progress
	r.start.AnchoredAt = new(r.market(ctx, r.server))
	r.engine, err = r.supervisor.NewEngine(ctx, r.valued.Book, *r.start.AnchoredAt, options)
	if err != nil && ctx.Err() == nil && len(r.start.AnchoredAt.Quotes) > 0 {
		r.log.Warn("cannot anchor at the latest quotes; anchoring at the close", "error", err)
		r.engine, err = r.supervisor.NewEngine(ctx, r.valued.Book, valuation.Market{}, options)
	}
	if err == nil {
		r.monitor.Anchors.Inc()
		r.log.Info("anchored", "took", time.Since(started).Round(time.Millisecond))
	}
	return err
}
