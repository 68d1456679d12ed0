// Package intake brings ticks to books. It decodes each record once, screens it
// into the [Quotes] of every book, and catches a new book up with the topic.
// It never waits for a book's loop.
package intake

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/service/monitor"
)

// Codes of the warnings that the intake adds to those of screening.
const (
	WarningTicksUnreadable = "ticks_unreadable"
	WarningQuoteNotFound   = "quote_not_found"
)

// Options sets up an intake.
type Options struct {
	Client  *kafka.Client
	Topic   string
	Monitor *monitor.Monitor
	// Reject queues a record for the rejected topic, and reports whether there was room.
	Reject func(record kafka.Message, reason string) bool
	// Follows reports whether a book that runs here, or is about to, has a symbol.
	Follows func(symbol string) bool
	// LateAfter is how long a record may wait unread and still count as fresh.
	LateAfter time.Duration
	// HistoryRecords limits the search for the latest quotes, if it is not zero.
	HistoryRecords int64
}

// Intake is one process's reading of the ticks topic.
type Intake struct {
	Options
	log      *slog.Logger
	ticks    [outcomeCount]prometheus.Counter
	consumer *consumer.Consumer
	// pastTicks serves the books that catch up, so that its faults are not the stream's.
	pastTicks *consumer.Consumer
	stream    *reader
	ledger    *ledger
	remarks   remarks

	// startedAt is when the offsets that the stream began from were the topic's end.
	startedAt atomic.Pointer[time.Time]
	following atomic.Bool
}

// New returns an intake without books. CatchUp gives it those, and its first offsets.
func New(options Options) *Intake {
	log := options.Monitor.Log
	in := &Intake{
		Options: options, log: log, ledger: newLedger(),
		consumer: consumer.New(options.Client, options.Topic, log), pastTicks: consumer.New(options.Client, options.Topic, log),
		remarks: remarks{unknown: map[string]bool{}, undated: map[string]bool{}},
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
	in.consumer.Follow(ctx, in.stream.position(), in.stream.take)
}

// Following reports whether Follow has been called.
func (in *Intake) Following() bool { return in.following.Load() }

// Err says why ticks cannot be read now, if they cannot.
func (in *Intake) Err() error { return in.consumer.Err() }

// HasReached reports whether the ticks before some offsets have been screened.
func (in *Intake) HasReached(until consumer.Offsets) bool { return in.stream.hasReached(until) }

// Leave stops offering ticks to some books.
func (in *Intake) Leave(books ...*Quotes) { in.stream.leave(books) }

// Bounds returns where the topic starts and ends.
func (in *Intake) Bounds(ctx context.Context) (start, end consumer.Offsets, err error) {
	if start, end, err = in.pastTicks.Bounds(ctx); errors.Is(err, cluster.ErrNoTopic) {
		err = fmt.Errorf("%w; it belongs to the feed, so create it there or set INTRAVAL_TICKS_TOPIC", err)
	}
	return start, end, err
}
