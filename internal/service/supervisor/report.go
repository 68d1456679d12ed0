package supervisor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/valuation"
)

// Ready says why subscribers cannot count on this service now, if they cannot.
// A replica that stands by is ready.
func (s *Supervisor) Ready() error {
	obstacle := cmp.Or(s.trouble.Load(), s.obstacle.Load())
	if err := errors.Join(s.Intake.Err(), s.Producer.Err(), *obstacle, s.member.Err()); err != nil {
		return err
	}
	if s.Exchange != nil && s.Exchange.Err() != nil {
		return s.Exchange.Err()
	}
	// Whoever owns it now: a rolling update must not replace the replicas that can still run it.
	for _, slot := range s.slots {
		if err := slot.unloaded.Load(); err != nil {
			return fmt.Errorf("book %s waits for its books' files: %w", slot.name, *err)
		}
	}
	for _, r := range s.attached() {
		if err := r.superseded.Load(); err != nil {
			return fmt.Errorf("book %s: %w", r.book.Name, *err)
		}
		if c := r.crashed.Load(); c != nil {
			return fmt.Errorf("book %s is restarting after %w", r.book.Name, c)
		}
		if r.rolled || r.loop.State().Capitals > 0 || isPart(r.book) && r.hasValuer.Load() {
			continue
		}
		err := fmt.Errorf("book %s has no figures yet", r.book.Name)
		if total := r.total.Load(); total != nil {
			return errors.Join(err, total.Err())
		} else if obstacle := r.obstacle.Load(); obstacle != nil {
			return errors.Join(err, *obstacle)
		}
		return err
	}
	return nil
}

// Settled reports whether the ticks have been read up to some offsets, and no
// work is left that would change a figure. If so, it returns the sequence from
// which each book's messages are final.
func (s *Supervisor) Settled(until consumer.Offsets) (sequences map[string]int64, settled bool) {
	if !s.Intake.HasReached(until) {
		return nil, false
	}
	sequences = map[string]int64{}
	for _, r := range publishing(s.attached()) {
		now := r.loop.State()
		if !now.Idle || now.Latest.Version != r.quotes.Version() {
			return nil, false
		}
		sequences[r.book.Name] = now.Latest.Frame.Sequence
	}
	return sequences, true
}

// Attached names the books that run here, or are about to.
func (s *Supervisor) Attached() []string { return names(s.attached()) }

// Follows reports whether one of those books has a symbol.
func (s *Supervisor) Follows(symbol string) bool {
	return slices.ContainsFunc(s.attached(), func(r *runner) bool { return r.book.Symbols[symbol].Kind != "" })
}

// View is a book as it was last published. Before that, only Book is set.
type View struct {
	Book  *config.Book
	Frame message.Frame
	// Revaluation is the same pointer for as long as the figures are repeated.
	Revaluation *valuation.Revaluation
	// Contracts values every contract at the frame's market. It waits its turn
	// among the slower work, and takes no lock that a revaluation needs. It is nil for a total.
	Contracts func(context.Context) (*valuation.ContractValues, error)
}

// Views returns the books that this process owns now.
func (s *Supervisor) Views() []View {
	var views []View
	share, _ := s.member.Share()
	for _, r := range publishing(s.attached()) {
		if r.superseded.Load() == nil && slices.Contains(share.Books, r.book.Name) {
			views = append(views, r.view())
		}
	}
	return views
}

func (r *runner) view() View {
	e := r.loop.State().Latest
	if e == nil {
		return View{Book: r.book}
	} else if IsTotal(r.book) {
		return View{Book: r.book, Frame: e.Frame, Revaluation: e.Revaluation}
	}
	contracts := func(ctx context.Context) (values *valuation.ContractValues, err error) {
		err = r.supervisor.processors.InTurn(ctx, func() (err error) {
			values, err = r.engine.Contracts(r.supervisor.processors.ForLater(ctx), e.Frame.Market)
			return err
		})
		return values, err
	}
	return View{Book: r.book, Frame: e.Frame, Revaluation: e.Revaluation, Contracts: contracts}
}
