// Package intake brings ticks to books. It decodes each record once, screens it
// into the [Quotes] of every book, and catches a new book up with the feeds.
// It never waits for a book's loop.
package intake

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/market/registry"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/internal/service/monitor"
)

// Codes of the warnings that the intake adds to those of screening.
const (
	WarningTicksUnreadable = "ticks_unreadable"
	WarningQuoteNotFound   = "quote_not_found"
)

// Options sets up an intake.
type Options struct {
	Client *kafka.Client
	Feeds  []config.Feed
	// Schemas may be nil.
	Schemas *registry.Registry
	// TicksTopic is the topic of the offsets in a checkpoint that names none.
	TicksTopic string
	Monitor    *monitor.Monitor
	// Reject queues a record for the rejected topic, and reports whether there was room.
	Reject func(record kafka.Message, reason string) bool
	// Follows reports whether a book that runs here, or is about to, has a symbol.
	Follows func(symbol string) bool
	// LateAfter is how long a record may wait unread and still count as fresh.
	LateAfter time.Duration
	// HistoryRecords limits the search for the latest quotes, if it is not zero.
	HistoryRecords int64
}

// Intake is one process's reading of the feeds.
type Intake struct {
	Options
	log     *slog.Logger
	ticks   [outcomeCount]prometheus.Counter
	feeds   []*feed
	stream  *reader
	ledger  *ledger
	remarks remarks

	// startedAt is when the offsets that the stream began from were the feeds' ends.
	startedAt atomic.Pointer[time.Time]
	following atomic.Bool
}

// New returns an intake without books. CatchUp gives it those, and its first offsets.
func New(options Options) *Intake {
	log := options.Monitor.Log
	in := &Intake{
		Options: options, log: log, ledger: newLedger(),
		remarks: remarks{unknown: map[string]bool{}, undated: map[string]bool{}},
	}
	for _, shape := range options.Feeds {
		in.feeds = append(in.feeds, &feed{
			topic: shape.Topic, newDecoder: func() *tick.Decoder { return tick.NewDecoder(shape, options.Schemas) },
			live: consumer.New(options.Client, shape.Topic, log), past: consumer.New(options.Client, shape.Topic, log),
		})
	}
	in.HistoryRecords = cmp.Or(in.HistoryRecords, historyBudget)
	in.stream = newReader(in)
	in.startedAt.Store(&time.Time{})
	for outcome := range in.ticks {
		in.ticks[outcome] = in.Monitor.Ticks.WithLabelValues(outcomeName(outcome))
	}
	return in
}

// Follow screens ticks until the context ends. It calls begun once books may join the running stream.
func (in *Intake) Follow(ctx context.Context, begun func()) {
	in.following.Store(true)
	begun()
	from := in.stream.position().byTopic()
	var feeds sync.WaitGroup
	for _, f := range in.feeds {
		feeds.Go(func() { in.follow(ctx, f, from[f.topic]) })
	}
	feeds.Wait()
}

// Following reports whether Follow has been called.
func (in *Intake) Following() bool { return in.following.Load() }

// HasReached reports whether the ticks before some offsets of TicksTopic have been screened.
func (in *Intake) HasReached(until consumer.Offsets) bool {
	return in.stream.hasReached(offsetsFrom(map[string]consumer.Offsets{in.TicksTopic: until}))
}

// Leave stops offering ticks to some books.
func (in *Intake) Leave(books ...*Quotes) {
	for _, q := range books {
		q.stopWaiting()
	}
	in.stream.leave(books)
}
