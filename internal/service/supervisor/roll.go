package supervisor

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/internal/service/parts"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// outline is what some contents of book files loaded as.
type outline struct {
	content []byte
	book    *config.Book
	err     error
	// The portfolio is not watched, and may be replaced, so it is read again from this time.
	expiresAt time.Time
}

func (l *slot) loadOutline(content []byte) (*config.Book, error) {
	s, path := l.supervisor, l.book.Path
	if kept, isKept := s.outlines.Load(path); isKept {
		if o := kept.(*outline); bytes.Equal(o.content, content) && time.Now().Before(o.expiresAt) {
			return o.book, o.err
		}
	}
	o, started := &outline{content: content}, time.Now()
	o.err = s.Monitor.Attempt(l.name, func() (err error) {
		o.book, err = config.LoadOutline(path)
		return err
	})
	if o.expiresAt = s.retryAfter(started); IsTotal(l.book) {
		s.outlines.Store(path, o)
	}
	if o.err == nil && !isSame(o.book, l.book) && l.pendingSince.IsZero() {
		for _, note := range o.book.Notes {
			s.Log.Info(note, "book", l.book.Name)
		}
	}
	return o.book, o.err
}

func isSame(a, b *config.Book) bool { return parts.DigestsOf(a) == parts.DigestsOf(b) }

// loadAgain reads a book's files. It returns the old book if they give the same one.
func (l *slot) loadAgain(content []byte) (*config.Book, error) {
	old := l.book
	book, err := l.loadOutline(content)
	switch {
	case err != nil:
		return nil, err
	case book.Name != old.Name:
		return nil, fmt.Errorf("%s: the name has changed from %q to %q, which takes a restart", book.Path, old.Name, book.Name)
	case max(book.PartCount, 1) != max(old.PartCount, 1) || IsTotal(book) != IsTotal(old):
		return nil, fmt.Errorf("%s: a change of parts, or between portfolio and total_of, takes a restart", book.Path)
	case isSame(book, old):
		l.supervisor.Log.Info("the book has not changed", "book", l.name)
		return old, nil
	}
	for members := slices.Clone(book.Members); len(members) > 0; members = append(members[1:], members[0].Members...) {
		if l.supervisor.slotNamed(members[0].Name) == nil {
			return nil, fmt.Errorf("%s: the book %s is new to the service, which takes a restart", book.Path, members[0].Name)
		}
	}
	return book, nil
}

// roll returns the runner that has a new book. The old one publishes until
// that is ready, and goes on if there is an error.
func (s *Supervisor) roll(ctx context.Context, old *runner, book *config.Book, started time.Time) (*runner, error) {
	if before := old.rollFailure.Load(); before == nil || !IsTotal(book) {
		old.log.Info("rolling", "as_of", book.AsOf, "contracts", book.ContractCount)
	}
	next := s.newRunnerWith(book, old.book.PartNumber, old.monitor)
	next.rolled = true
	if err := s.Monitor.Attempt(old.book.Name, func() error { return next.prepareToFollow(ctx, old, started.UnixMilli()) }); err != nil {
		s.Intake.Leave(next.quotes)
		next.server.End()
		return nil, err
	}

	// The two never publish together: the producer keeps only a book's latest message.
	s.Intake.Leave(old.quotes)
	old.standDown()
	<-old.done
	next.sequenceBefore = old.stream.Sequence
	next.hasValuer.Store(true) // or a total would find it starting, in place of the old one
	next.launch()
	s.mutex.Lock()
	s.runners = slices.Clone(s.runners)
	s.runners[slices.Index(s.runners, old)] = next
	s.mutex.Unlock()

	next.monitor.Rolls.Inc()
	next.log.Info("rolled", "epoch", next.stream.Epoch, "portfolio", book.PortfolioDigest, "took", time.Since(started).Round(time.Millisecond))
	return next, nil
}

// prepareToFollow does all that is slow or can fail, while the old runner still publishes.
func (r *runner) prepareToFollow(ctx context.Context, old *runner, clockEpoch int64) error {
	s := r.supervisor
	var err error
	switch {
	case IsTotal(r.book):
		err = r.awaitNewParts(ctx)
	case isPart(r.book):
		r.valued, err = r.loadPart(ctx, r.book.PartNumber)
	}
	if r.loadPart = nil; err != nil {
		return err
	}
	if !isPart(r.book) {
		// Ticks are screened afresh, since as_of, the closes and the symbols may all differ.
		// Quotes that wait for the registry would fall behind the old book's.
		if err := cmp.Or(s.Intake.CatchUp(ctx, r.quotes), r.quotes.Err()); err != nil {
			return err
		}
		last := old.lastFrame()
		r.quotes.RaiseTo(producer.Header{Quotes: last.Market.Quotes, QuoteTimes: last.QuoteTimes})
	}
	if !IsTotal(r.book) {
		err = r.rollEngine(ctx, old)
	}
	if err == nil && !isPart(r.book) {
		err = r.rehearse(ctx, old.lastFrame().Sequence)
	}
	if errors.Is(err, engine.ErrUnavailable) {
		return fmt.Errorf("%w: %w", errPartsPending, err)
	} else if err != nil {
		return fmt.Errorf("%s cannot be valued: %w", r.book.Path, err)
	}

	if c := r.crashed.Load(); c != nil { // in screening
		return c
	}
	if err := old.superseded.Load(); err != nil {
		return *err
	}
	old.keeper.HandingOver.Store(true)
	err = s.Retry(ctx, func() (err error) {
		r.stream.Epoch, _, err = r.keeper.Claim(ctx, max(clockEpoch, old.stream.Epoch+1))
		return err
	})
	old.keeper.HandingOver.Store(err == nil)
	return err
}

// valuedAlike reports whether two books have the same gross figures at every market.
// Their digests cannot tell, since they also cover the screening, the tolerances, the grid and the hedges.
func valuedAlike(a, b *config.Book) bool {
	first, second := *a.Book, *b.Book
	first.Currency, first.Tolerance, first.Hedges = second.Currency, second.Tolerance, second.Hedges
	return reflect.DeepEqual(first, second)
}

// copyEngine gives the runner an engine with another's anchor, weights and close.
func (r *runner) copyEngine(ctx context.Context, prior *valuation.Engine) error {
	defer r.supervisor.Monitor.Watch("the roll of book "+r.book.Name, monitor.Anchor.Limit)()
	snapshot := prior.Snapshot()
	anchor, anchorErr := snapshot.Anchor()
	weights, weightsErr := snapshot.Weights()
	err := errors.Join(anchorErr, weightsErr)
	if err == nil {
		r.engine, err = valuation.RestoreEngine(ctx, r.valued.Book, anchor, weights, r.options())
	}
	return err
}

func (r *runner) rollEngine(ctx context.Context, old *runner) error {
	if valuedAlike(old.valued, r.valued) {
		r.log.Info("keeping the anchor, as nothing that is valued has changed")
		return r.copyEngine(ctx, old.engine)
	}
	return r.supervisor.processors.Anchor(ctx, func() error {
		return r.monitor.Time(monitor.Anchor, func() (err error) {
			r.start.AnchoredAt = new(r.market(ctx, old.server))
			if r.engine, err = old.engine.Roll(r.supervisor.processors.ForLater(ctx), r.valued.Book, *r.start.AnchoredAt); err == nil {
				r.monitor.Anchors.Inc()
			}
			return err
		})
	})
}

// rehearse shows that the book gives messages. It keeps vega and rho, marked
// with the stream's current sequence, so that the first deltas need not wait for them.
func (r *runner) rehearse(ctx context.Context, sequence int64) error {
	frame := r.quotes.Take(time.Now()).Frame
	frame.Sequence = sequence
	revaluation, err := r.valuer().Revalue(ctx, frame.Market)
	if err != nil {
		return err
	}
	greeks, err := r.valuer().Sensitivities(ctx, frame.Market)
	if err != nil {
		return err
	}
	r.start.Sensitivities = &engine.Valued[*valuation.Sensitivities]{Figures: greeks, At: &engine.Edition{Reading: engine.Reading{Frame: frame}}}
	r.start.LastValued = frame
	trial := message.NewBuilder(r.book, producer.MethodSurrogate)
	_, liabilitiesErr := trial.Liabilities(frame, revaluation)
	_, deltasErr := trial.Deltas(frame, revaluation, greeks, message.Origin{})
	return errors.Join(liabilitiesErr, deltasErr)
}
