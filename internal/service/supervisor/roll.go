package supervisor

import (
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
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// loadAgain reads a book's files. It returns the old book if they give the same one.
func (s *Supervisor) loadAgain(old *config.Book) (*config.Book, error) {
	var book *config.Book
	err := s.Monitor.Attempt(old.Name, func() (err error) {
		book, err = config.LoadBook(old.Path)
		return err
	})
	switch {
	case err != nil:
		return nil, err
	case book.Name != old.Name:
		return nil, fmt.Errorf("%s: the name has changed from %q to %q, which takes a restart", book.Path, old.Name, book.Name)
	case book.PortfolioDigest == old.PortfolioDigest && book.AssumptionsDigest == old.AssumptionsDigest && book.Currency == old.Currency:
		s.Log.Info("the book has not changed", "book", old.Name)
		return old, nil
	}
	for _, note := range book.Notes {
		s.Log.Info(note, "book", old.Name)
	}
	return book, nil
}

// roll loads a runner's book file again, and returns the runner that has the
// book afterwards. The old one publishes until the new one is ready, and goes
// on if there is an error.
func (s *Supervisor) roll(ctx context.Context, old *runner) (*runner, error) {
	started := time.Now()
	book, err := s.loadAgain(old.book)
	if err != nil {
		return nil, err
	} else if book == old.book {
		return old, nil
	}
	old.log.Info("rolling", "as_of", book.AsOf, "contracts", len(book.Contracts))

	next := s.newRunnerWith(book, old.monitor)
	next.rolled = true
	if err := s.Monitor.Attempt(book.Name, func() error { return next.prepareToFollow(ctx, old, started.UnixMilli()) }); err != nil {
		s.Intake.Leave(next.quotes)
		return nil, err
	}

	// The two never publish together: the producer keeps only a book's latest message.
	s.Intake.Leave(old.quotes)
	old.standDown()
	<-old.done
	next.sequenceBefore = old.stream.Sequence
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
	// Ticks are screened afresh, since as_of, the closes and the symbols may all differ.
	if err := s.Intake.CatchUp(ctx, r.quotes); err != nil {
		return err
	}
	last := old.lastFrame()
	r.quotes.RaiseTo(producer.Header{Quotes: last.Market.Quotes, QuoteTimes: last.QuoteTimes})

	if err := r.rollEngine(ctx, old); err != nil {
		return fmt.Errorf("%s cannot be valued: %w", r.book.Path, err)
	}
	if err := r.rehearse(ctx, old.lastFrame().Sequence); err != nil {
		return fmt.Errorf("%s cannot be valued: %w", r.book.Path, err)
	}

	if c := r.crashed.Load(); c != nil { // in screening
		return c
	}
	if err := old.superseded.Load(); err != nil {
		return *err
	}
	old.keeper.HandingOver.Store(true)
	err := s.Retry(ctx, func() (err error) {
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
		r.engine, err = valuation.RestoreEngine(ctx, r.book.Book, anchor, weights, r.supervisor.Valuation)
	}
	return err
}

func (r *runner) rollEngine(ctx context.Context, old *runner) error {
	if valuedAlike(old.book, r.book) {
		r.log.Info("keeping the anchor, as nothing that is valued has changed")
		return r.copyEngine(ctx, old.engine)
	}
	return r.supervisor.processors.Anchor(ctx, func() error {
		return r.monitor.Time(monitor.Anchor, func() (err error) {
			r.start.AnchoredAt = new(r.quotes.Market())
			if r.engine, err = old.engine.Roll(r.supervisor.processors.ForLater(ctx), r.book.Book, *r.start.AnchoredAt); err == nil {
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
	revaluation, err := r.engine.Revalue(ctx, frame.Market)
	if err != nil {
		return err
	}
	greeks, err := r.engine.Sensitivities(ctx, frame.Market)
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
