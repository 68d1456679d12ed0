package service

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/ownership"
	"github.com/intraval/intraval/valuation"
)

// maxReplayRecords is the most missed records that are screened one by one.
// Beyond it, the search for the latest quotes gets a book publishing sooner.
const maxReplayRecords = 100_000

// attach takes books over: it claims an epoch for each, restores it, catches it
// up with the ticks and sets it running. It waits out Kafka's faults. A runner
// runs until it is detached, and only once; if its book cannot be valued, the service fails.
// One whose book the group takes back before the claim is left out, and never runs.
func (s *Service) attach(ctx context.Context, runners ...*runner) error {
	// Read first: a process that is paused from here on must not gain by it.
	clockEpoch := time.Now().UnixMilli()
	s.mutex.Lock()
	for _, r := range runners {
		if !slices.Contains(s.runners, r) {
			s.runners = append(slices.Clip(s.runners), r)
		}
	}
	s.mutex.Unlock()

	published := s.lastPublished(ctx, runners)
	var withdrawn []*runner
	for _, r := range runners {
		leastEpoch := max(clockEpoch, published[r.book.Name].Epoch+1)
		err := s.retry(ctx, func() error {
			err := r.claim(ctx, leastEpoch)
			if errors.Is(err, ownership.ErrNotOwner) {
				withdrawn, err = append(withdrawn, r), nil
			} else if err == nil {
				r.metrics.owned.Set(1)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	s.detach(withdrawn...)
	runners = without(runners, withdrawn)
	if err := s.retry(ctx, func() error { return s.catchUp(ctx, runners) }); err != nil {
		return err
	}
	for _, r := range runners {
		if raised := r.quotes.raiseTo(published[r.book.Name]); len(raised) > 0 {
			r.log.Warn("took quotes from the last message published, as their ticks are gone", "symbols", raised)
		}
		if h := published[r.book.Name]; h.AsOf.Equal(r.book.AsOf) {
			r.lastValued = message.Frame{Market: valuation.Market{Time: h.MarketTime, Quotes: h.Quotes}, QuoteTimes: h.QuoteTimes}
		}
		s.launch(ctx, r)
	}
	return nil
}

// launch sets a runner going, until it is stopped.
func (s *Service) launch(ctx context.Context, r *runner) {
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	done := make(chan struct{})
	r.stop = func() <-chan struct{} {
		stop()
		return done
	}
	go func() {
		defer close(done)
		if err := r.run(running); err != nil && running.Err() == nil {
			s.fail(err)
		}
	}()
}

// detach stops runners, each with a last checkpoint.
// Calls of attach, detach and roll for one book must not overlap.
func (s *Service) detach(runners ...*runner) {
	s.intake.leave(runners)
	var stopping []<-chan struct{}
	for _, r := range runners {
		if r.stop != nil {
			stopping = append(stopping, r.stop())
		}
	}
	for _, done := range stopping {
		<-done
	}
	for _, r := range runners {
		r.metrics.owned.Set(0)
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.runners = without(s.runners, runners)
}

func without(all, some []*runner) []*runner {
	return slices.DeleteFunc(slices.Clone(all), func(r *runner) bool { return slices.Contains(some, r) })
}

func (s *Service) attached() []*runner {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.runners
}

// catchUp brings quotes to where the intake is, which is no earlier than where
// the topic ends now, and hands them to the intake.
func (s *Service) catchUp(ctx context.Context, runners []*runner) error {
	asked := time.Now()
	start, end, err := s.ticksBounds(ctx)
	if err != nil {
		return err
	}
	if !s.following.Load() {
		s.intake.startAt(end)
		s.startedAt.Store(&asked)
	}
	for !s.intake.hasReached(end) {
		if !cluster.Pause(ctx, 5*time.Millisecond) || time.Since(asked) > cluster.RequestTimeout {
			return errors.New("the intake is behind the ticks topic")
		}
	}
	until := s.intake.position()

	var searching []*runner
	for _, r := range runners {
		r.quotes.reset()
		if r.inherited == nil {
			searching = append(searching, r)
			continue
		}
		r.quotes.restore(r.inherited.Ticks, s.Env.TicksTopic)
		from, missed := r.resumeFrom(r.inherited.Ticks.Offsets, start, until)
		if missed > maxReplayRecords {
			r.log.Warn("too many ticks were missed to screen them all; taking the latest", "records", missed)
			err = s.recallQuotes(ctx, []*runner{r}, from, until)
		} else {
			r.log.Info("catching up", "records", missed)
			err = s.replay(ctx, r, from, until, r.inherited.Ticks.ReadAt)
		}
		if err != nil {
			return err
		}
	}
	if len(searching) > 0 {
		if err := s.recallQuotes(ctx, searching, start, until); err != nil {
			return err
		}
	}

	// The intake has moved on meanwhile, and stands still for the last stretch.
	return s.intake.join(runners, func(now consumer.Offsets) error {
		ctx, cancel := context.WithTimeout(ctx, cluster.RequestTimeout)
		defer cancel()
		for _, r := range runners {
			if err := s.replay(ctx, r, until, now, asked); err != nil {
				return err
			}
		}
		return nil
	})
}

// resumeFrom returns the saved offsets, reset where the topic no longer has them.
func (r *runner) resumeFrom(saved, start, end consumer.Offsets) (from consumer.Offsets, missed int64) {
	from = consumer.Offsets{}
	for partition := range end {
		from[partition] = start[partition]
		switch offset, known := saved[partition]; {
		case !known:
		case offset < start[partition]:
			r.log.Warn("ticks were deleted before they were read", "partition", partition, "offset", offset, "resuming_at", start[partition])
			r.metrics.offsetResets.Inc()
		case offset > end[partition]:
			r.log.Warn("the saved offset is beyond the partition's end: it was truncated, or the topic was recreated",
				"partition", partition, "offset", offset, "resuming_at", start[partition])
			r.metrics.offsetResets.Inc()
		default:
			from[partition] = offset
		}
		missed += end[partition] - from[partition]
	}
	return from, missed
}

// replay screens, for one book, the records that were written after some time.
func (s *Service) replay(ctx context.Context, r *runner, from, until consumer.Offsets, after time.Time) error {
	unread := maps.Clone(until)
	maps.DeleteFunc(unread, func(partition int, offset int64) bool { return offset <= from[partition] })
	own := newIntake(s)
	own.add(r)
	err := s.pastTicks.Read(ctx, from, unread, func(batch consumer.Batch) {
		batch.WrittenAfter = after
		own.take(batch)
	})
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		r.log.Warn("some of the missed ticks cannot be read", "error", err)
	}
	r.quotes.setOffsets(until)
	return nil
}
