package supervisor

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/intake"
	"github.com/intraval/intraval/internal/service/outlet"
	"github.com/intraval/intraval/internal/service/ownership"
	"github.com/intraval/intraval/valuation"
)

// attach takes books over: it claims an epoch for each, restores it, catches it
// up with the ticks and sets it running. It waits out Kafka's faults. A runner
// runs until it is detached, and only once; if its book cannot be valued, the service fails.
// One whose book the group takes back before the claim is left out, and never runs.
func (s *Supervisor) attach(ctx context.Context, runners ...*runner) error {
	// Read first: a process that is paused from here on must not gain by it.
	clockEpoch := time.Now().UnixMilli()
	s.mutex.Lock()
	for _, r := range runners {
		if !slices.Contains(s.runners, r) {
			s.runners = append(slices.Clip(s.runners), r)
		}
	}
	s.mutex.Unlock()

	published := outlet.LastPublished(ctx, s.Cluster.Client, s.Topics, names(publishing(runners)), s.Log)
	var withdrawn []*runner
	for _, r := range runners {
		leastEpoch := max(clockEpoch, published[r.book.Name].Epoch+1)
		err := s.Retry(ctx, func() error {
			err := r.claim(ctx, leastEpoch)
			if errors.Is(err, ownership.ErrNotOwner) {
				withdrawn, err = append(withdrawn, r), nil
			} else if err == nil {
				r.monitor.Owned.Set(1)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	s.detach(withdrawn...)
	runners = without(runners, withdrawn)
	for _, r := range without(runners, publishing(runners)) {
		r.launch()
	}
	runners = publishing(runners)
	if err := s.Retry(ctx, func() error { return s.Intake.CatchUp(ctx, quotesOf(runners)...) }); err != nil {
		return err
	}
	for _, r := range runners {
		if raised := r.quotes.RaiseTo(published[r.book.Name]); len(raised) > 0 {
			r.log.Warn("took quotes from the last message published, as their ticks are gone", "symbols", raised)
		}
		if h := published[r.book.Name]; h.AsOf.Equal(r.book.AsOf) {
			r.start.LastValued = message.Frame{Market: valuation.Market{Time: h.MarketTime, Quotes: h.Quotes}, QuoteTimes: h.QuoteTimes}
		}
		r.launch()
	}
	return nil
}

// detach stops runners, each with a last checkpoint.
// Calls of attach, detach and roll for one book must not overlap.
func (s *Supervisor) detach(runners ...*runner) {
	s.Intake.Leave(quotesOf(runners)...)
	for _, r := range runners {
		r.standDown()
		if r.server.End(); s.Exchange != nil && r.done != nil {
			s.Exchange.Withdraw(r.book.Name)
		}
	}
	for _, r := range runners {
		if r.done != nil {
			<-r.done
		}
		r.monitor.Owned.Set(0)
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.runners = without(s.runners, runners)
}

func without(all, some []*runner) []*runner {
	return slices.DeleteFunc(slices.Clone(all), func(r *runner) bool { return slices.Contains(some, r) })
}

// publishing leaves out the runners of parts, which read no ticks either.
func publishing(runners []*runner) []*runner {
	return slices.DeleteFunc(slices.Clone(runners), func(r *runner) bool { return isPart(r.book) })
}

func (s *Supervisor) attached() []*runner {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.runners
}

// claim takes an epoch, and the checkpoint if it can be trusted.
func (r *runner) claim(ctx context.Context, leastEpoch int64) error {
	epoch, found, err := r.keeper.Claim(ctx, leastEpoch)
	if err != nil {
		return err
	}
	if r.stream.Epoch, r.inherited = epoch, r.keeper.Judge(found); r.inherited != nil {
		r.quotes.Saved = &r.inherited.Ticks
	}
	return nil
}

func names(runners []*runner) (books []string) {
	for _, r := range runners {
		books = append(books, r.book.Name)
	}
	return books
}

func quotesOf(runners []*runner) (quotes []*intake.Quotes) {
	for _, r := range runners {
		quotes = append(quotes, r.quotes)
	}
	return quotes
}
