package service

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// scrStream orders the SCR topic, to which two goroutines write: the capital's
// beat sends what it values, and the fast beat repeats that. Each message takes
// a higher sequence than the last, or subscribers would drop it.
type scrStream struct {
	mutex    sync.Mutex
	capital  *valuation.Capital
	valuedAt *edition
	failure  error // of the last attempt to value

	unsent bool      // subscribers have yet to see the capital or the failure
	since  time.Time // arrival of the oldest tick that is new in what is unsent

	sequence int64 // of the last message
	sentAt   time.Time
}

// isCurrent reports whether valuing an edition would give the same capital again.
func (s *scrStream) isCurrent(e *edition) bool {
	return s.capital != nil && s.valuedAt.revaluation == e.revaluation && sameQuotes(s.valuedAt.frame.Market, e.frame.Market)
}

// capitalRest aims to work a fifth of the time. An SCR is at its oldest just
// before the next comes out, after two valuations, a rest and a wait for
// its turn, so the rest shrinks to keep that under a second while it can.
func capitalRest(took time.Duration) time.Duration {
	const oldest, least = 400 * time.Millisecond, 50 * time.Millisecond
	return max(min(4*took, oldest-2*took), took/4, least)
}

// capitalBeat publishes the SCR under the sequence and quotes of the edition
// that it was valued at, or under the next if a repeat has taken that sequence.
func (r *runner) capitalBeat() *beat {
	s := &r.scr
	b := newBeat(capitalRest, func(ctx context.Context, e *edition) bool {
		if r.repeatSCR(ctx, e) {
			return false
		}
		capital, err := r.valueCapital(ctx, e)
		if err != nil && !r.failed(ctx, stepCapital, err) {
			return false
		}
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.failure, s.unsent = err, true
		if err == nil {
			s.capital, s.valuedAt = capital, e
			if s.since.IsZero() {
				s.since = e.since
			}
			defer r.capitals.Add(1)
		}
		if r.sendSCR(ctx, e); s.unsent && err == nil {
			r.wake()
		}
		return true
	})
	b.allowance = capitalAllowance
	return b
}

func (r *runner) valueCapital(ctx context.Context, e *edition) (*valuation.Capital, error) {
	defer r.begin(stepCapital)()
	capital, err := r.engine.Capital(ctx, e.frame.Market)
	if err == nil {
		// A figure that is not finite must not replace the last good ones.
		_, err = message.NewBuilder(r.book, producer.MethodSurrogate).SCR(e.frame, capital, message.Origin{})
	}
	return capital, err
}

// repeatSCR sends the last SCR under an edition if it holds for that edition,
// which it reports, or if a message is due. It needs no turn.
func (r *runner) repeatSCR(ctx context.Context, e *edition) (isCurrent bool) {
	s := &r.scr
	s.mutex.Lock()
	defer s.mutex.Unlock()
	isCurrent = s.isCurrent(e)
	if isCurrent || s.unsent || time.Since(s.sentAt) >= r.service.heartbeat {
		r.sendSCR(ctx, e)
	}
	return isCurrent
}

// sendSCR needs the stream's mutex. It does nothing if the edition's sequence is spent.
func (r *runner) sendSCR(ctx context.Context, e *edition) {
	s, frame := &r.scr, e.frame
	if s.capital == nil || frame.Sequence <= s.sequence {
		return
	}
	since := s.since
	if s.isCurrent(e) {
		if s.valuedAt = e; since.IsZero() {
			since = e.since
		}
	} else if s.failure != nil {
		frame.Warnings = append(slices.Clip(frame.Warnings), failureWarning(s.failure))
	}
	var origin message.Origin
	if !sameQuotes(s.valuedAt.frame.Market, frame.Market) {
		origin = s.valuedAt.frame.Origin()
		// A repeat renews valid_until, so it must say when the SCR's own quotes have run out.
		if s.failure == nil {
			frame.Warnings = withLateness(frame.Warnings, time.Since(s.valuedAt.readAt), message.Validity)
		}
	}
	r.stamp(&frame, e)
	s.sequence, s.sentAt, s.unsent, s.since = frame.Sequence, frame.PublishedAt, false, time.Time{}
	scr, err := r.builder.SCR(frame, s.capital, origin)
	if err == nil {
		err = r.send(r.service.Env.SCRTopic, scr, scr.Status, since)
	}
	r.failed(ctx, stepCapital, err)
}
