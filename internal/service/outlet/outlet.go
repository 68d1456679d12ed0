// Package outlet makes messages of a book's figures. It gives each its epoch,
// sequence and status, and keeps every topic in order.
package outlet

import (
	"errors"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// Topics names where a book's messages go.
type Topics struct{ Liabilities, Deltas, SCR string }

// Quotes tells whether a message's quotes are still the latest.
type Quotes interface {
	Market() valuation.Market
	// ReadAt returns a time such that every tick written before it has been screened.
	ReadAt() time.Time
}

// Options sets up a stream.
type Options struct {
	Book    *config.Book
	Topics  Topics
	Quotes  Quotes
	Monitor *monitor.Book
	// Send must not wait for the broker.
	Send func(topic, book string, message any, since time.Time) error
	// Heartbeat and LateAfter are the loop's.
	Heartbeat, LateAfter time.Duration
}

// Stream is one book's messages under one epoch. It is an engine.Sink, and so
// belongs to the loop's goroutine, except for its Window.
type Stream struct {
	Options
	// Epoch and the Sequence of the last edition are to be set before the first message.
	Epoch, Sequence int64
	builder         *message.Builder
	scr             scrStream
}

// New returns a stream that has sent nothing.
func New(options Options) *Stream {
	return &Stream{Options: options, builder: message.NewBuilder(options.Book, producer.MethodSurrogate)}
}

// Window returns the recent SCRs.
func (s *Stream) Window() *message.Window { return s.builder.Window }

// Publish numbers and dates an edition, and sends its liabilities and deltas.
func (s *Stream) Publish(e *engine.Edition, slow engine.Slow) error {
	e.Frame.Epoch, e.Frame.Sequence = s.Epoch, s.Sequence+1
	s.stamp(&e.Frame, e)
	var greeks *valuation.Sensitivities
	var origin message.Origin
	if v := slow.Sensitivities; v != nil {
		greeks, origin = v.Figures, s.originFor(e, v.At)
	}
	deltas, deltasErr := s.builder.Deltas(e.Frame, e.Revaluation, greeks, origin)
	liabilities, liabilitiesErr := s.builder.Liabilities(e.Frame, e.Revaluation)
	err := errors.Join(deltasErr, liabilitiesErr)
	if v := slow.Attribution; v != nil && err == nil {
		err = s.builder.AddAttribution(liabilities, v.Figures, s.originFor(e, v.At))
	}
	if v := slow.Grid; v != nil && err == nil {
		err = s.builder.AddGrid(deltas, v.Figures, s.originFor(e, v.At))
	}
	if err != nil {
		return err
	}
	s.Sequence++ // first, since a panic may come halfway through sending
	s.Monitor.MarketTime.Set(monitor.UnixSeconds(e.Frame.Market.Time))
	return errors.Join(
		s.send(s.Topics.Deltas, deltas, deltas.Status, e.Since),
		s.send(s.Topics.Liabilities, liabilities, liabilities.Status, e.Since))
}

// originFor is the zero Origin if slower figures were valued at an edition's own prices.
func (s *Stream) originFor(e, valuedAt *engine.Edition) message.Origin {
	if engine.SamePrices(s.Book, valuedAt.Frame.Market, e.Frame.Market) {
		return message.Origin{}
	}
	return valuedAt.Frame.Origin()
}

// stamp dates a message. The process may have been paused since the edition's
// quotes were taken; that matters unless they are known to be the latest still.
func (s *Stream) stamp(frame *message.Frame, e *engine.Edition) {
	frame.PublishedAt = time.Now()
	readAt := s.Quotes.ReadAt()
	frame.Warnings = engine.WithLateness(frame.Warnings, frame.PublishedAt.Sub(readAt), s.LateAfter)
	if age := frame.PublishedAt.Sub(e.ReadAt); age > message.Validity && !engine.SameQuotes(frame.Market, s.Quotes.Market()) {
		frame.Warnings = engine.WithLateness(frame.Warnings, age, message.Validity)
	}
}

func (s *Stream) send(topic string, message any, status producer.Status, since time.Time) error {
	s.Monitor.SetStatus(topic, status)
	return s.Send(topic, s.Book.Name, message, since)
}
