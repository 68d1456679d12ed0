package service

import (
	"context"
	"slices"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/valuation"
)

// View is a book as it was last published. Before that, only Book is set.
type View struct {
	Book  *config.Book
	Frame message.Frame
	// Revaluation is the same pointer for as long as the figures are repeated.
	Revaluation *valuation.Revaluation
	// Contracts values every contract at the frame's market. It waits its turn
	// among the slower work, and takes no lock that a revaluation needs.
	Contracts func(context.Context) (*valuation.ContractValues, error)
}

// Views returns the books that this process owns now.
func (s *Service) Views() []View {
	var views []View
	share, _ := s.member.Share()
	for _, r := range s.attached() {
		if r.superseded.Load() == nil && slices.Contains(share.Books, r.book.Name) {
			views = append(views, r.view())
		}
	}
	return views
}

func (r *runner) view() View {
	e := r.latest.Load()
	if e == nil {
		return View{Book: r.book}
	}
	contracts := func(ctx context.Context) (*valuation.ContractValues, error) {
		done, err := r.service.turns.take(ctx)
		if err != nil {
			return nil, err
		}
		defer done()
		return r.engine.Contracts(ctx, e.frame.Market)
	}
	return View{Book: r.book, Frame: e.frame, Revaluation: e.revaluation, Contracts: contracts}
}
