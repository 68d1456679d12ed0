package outlet

import (
	"cmp"
	"slices"
	"time"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/valuation"
)

// scrStream orders the SCR topic, which has both new figures and repeats. Each
// message takes a higher sequence than the last, or subscribers would drop it.
type scrStream struct {
	capital  *valuation.Capital
	valuedAt *engine.Edition
	failure  error // of the last attempt to value

	unsent bool      // subscribers have yet to see the capital or the failure
	since  time.Time // arrival of the oldest tick that is new in what is unsent

	sequence int64 // of the last message
	sentAt   time.Time
}

// isCurrent reports whether valuing an edition would give the same capital again.
func (s *scrStream) isCurrent(e *engine.Edition) bool {
	return e.Repeats(s.valuedAt)
}

// PublishSCR sends the capital of a published edition, or why there is none.
// It reports whether the message waits for a later edition.
func (s *Stream) PublishSCR(e *engine.Edition, capital *valuation.Capital, failure error) (waits bool, err error) {
	c := &s.scr
	c.failure, c.unsent = failure, true
	if failure == nil {
		c.capital, c.valuedAt = capital, e
		if c.since.IsZero() {
			c.since = e.Since
		}
	}
	err = s.SendSCR(e)
	return c.unsent, err
}

// RepeatSCR sends an edition's bridged SCR, or else the last one, if that holds for it or a message is due.
func (s *Stream) RepeatSCR(e *engine.Edition) error {
	if e.Capital != nil || s.scr.isCurrent(e) || s.scr.unsent || time.Since(s.scr.sentAt) >= s.Heartbeat {
		return s.SendSCR(e)
	}
	return nil
}

// SendSCR sends the last SCR under an edition, unless that one's sequence is spent.
func (s *Stream) SendSCR(e *engine.Edition) error {
	c, frame := &s.scr, e.Frame
	if c.capital == nil || frame.Sequence <= c.sequence {
		return nil
	}
	capital, since, origin := c.capital, c.since, c.valuedAt.Frame.Origin()
	switch frame.Bridge = (message.Origin{}); {
	case c.isCurrent(e):
		c.valuedAt, since = e, cmp.Or(since, e.Since)
	case c.failure != nil:
		frame.Warnings = append(slices.Clip(frame.Warnings), engine.FailureWarning(c.failure))
	case e.Capital != nil:
		capital, since, frame.Bridge = e.Capital, e.Since, origin
	case !engine.SameQuotes(c.valuedAt.Frame.Market, frame.Market):
		// A repeat renews valid_until, so it must say when the SCR's own quotes have run out.
		frame.Warnings = engine.WithLateness(frame.Warnings, time.Since(c.valuedAt.ReadAt), message.Validity)
	}
	if engine.SameQuotes(c.valuedAt.Frame.Market, frame.Market) {
		origin = message.Origin{}
	}
	s.stamp(&frame, e)
	c.sequence, c.sentAt, c.unsent, c.since = frame.Sequence, frame.PublishedAt, false, time.Time{}
	scr, err := s.builder.SCR(frame, capital, origin)
	if err == nil {
		err = s.send(s.Topics.SCR, scr, scr.Status, since)
	}
	return err
}
