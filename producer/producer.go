// Package producer defines the messages that intraval publishes, and writes
// them to Kafka. A subscriber needs only the types Liabilities, Deltas and SCR.
//
// Delivery is at least once, and favours the newest figures: a message that is
// still waiting when its successor comes is never sent. A retry may repeat a
// message or land late, so order them by Epoch and Sequence, not by offset.
package producer

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/base/cluster"
)

// Options sets up a Producer. Every field is required.
type Options struct {
	Client        *kafka.Client // with a Transport
	RejectedTopic string
	Log           *slog.Logger
	// Observe is told of each attempt to write a published message, with the
	// time that was given to Publish.
	Observe func(topic, book string, since time.Time, err error)
}

// Producer writes in the background. No method but Close and AwaitRejected waits for a broker.
type Producer struct {
	options Options
	ctx     context.Context // of the background writes
	abandon context.CancelFunc
	writers sync.WaitGroup

	mutex    sync.Mutex
	lanes    map[route]*lane // those with a message to write
	failing  int             // lanes whose last write failed
	lastErr  error
	rejected rejectedQueue
}

type route struct{ topic, book string }

// lane holds the one message that waits for a route. Each lane has a writer of
// its own, so a partition without a leader holds up no other.
type lane struct {
	payload []byte // nil if nothing waits
	since   time.Time
}

// New returns a producer, which must be closed.
func New(options Options) *Producer {
	ctx, abandon := context.WithCancel(context.Background())
	return &Producer{options: options, ctx: ctx, abandon: abandon, lanes: map[route]*lane{}}
}

// Publish sends a book's message to a topic, in place of any that still waits.
// Since is when the news in it arrived, or zero if there is none. A message
// inherits that from one that it replaces, so that latencies are not flattered.
func (p *Producer) Publish(topic, book string, message any, since time.Time) error {
	payload, err := json.Marshal(message)
	if err != nil {
		return fmt.Errorf("encoding a message for topic %s: %w", topic, err)
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	to := route{topic, book}
	l, busy := p.lanes[to]
	if !busy {
		l = &lane{}
		p.lanes[to] = l
		p.writers.Go(func() { p.drain(to, l) })
	}
	l.payload = payload
	if l.since.IsZero() {
		l.since = since
	}
	return nil
}

// drain writes a lane's messages until none waits.
func (p *Producer) drain(to route, l *lane) {
	var current lane
	for failures := 0; p.advance(to, l, &current); {
		err := cluster.Write(p.ctx, p.options.Client, to.topic, kafka.Message{Key: []byte(to.book), Value: current.payload})
		if p.ctx.Err() != nil {
			return
		}
		p.report(failures > 0, err)
		p.options.Observe(to.topic, to.book, current.since, err)
		if err == nil {
			current, failures = lane{}, 0
		} else if failures++; !cluster.Pause(p.ctx, cluster.Backoff(failures)) {
			return
		}
	}
}

// advance makes the waiting message, if any, the current one. If then there is
// nothing to write, it retires the lane and returns false.
func (p *Producer) advance(to route, waiting, current *lane) bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if waiting.payload != nil {
		current.payload = waiting.payload
		if current.since.IsZero() {
			current.since = waiting.since
		}
		*waiting = lane{}
	}
	if current.payload == nil {
		delete(p.lanes, to)
	}
	return current.payload != nil
}

// report records how a lane's write went, and logs the start and the end of a fault.
func (p *Producer) report(wasFailing bool, err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	switch {
	case err != nil:
		p.lastErr = err
		if !wasFailing {
			if p.failing++; p.failing == 1 {
				p.options.Log.Warn("cannot publish; retrying with the newest figures", "error", err)
			}
		}
	case wasFailing:
		if p.failing--; p.failing == 0 {
			p.lastErr = nil
			p.options.Log.Info("publishing again")
		}
	}
}

// Err says why some message cannot be published at the moment, if one cannot.
func (p *Producer) Err() error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.lastErr
}

// Close writes what is waiting, and gives up with the context's error when that
// ends. No call of Publish or Reject may overlap or follow it.
func (p *Producer) Close(ctx context.Context) error {
	defer p.abandon()
	stop := context.AfterFunc(ctx, p.abandon)
	p.writers.Wait()
	if !stop() {
		return ctx.Err()
	}
	return nil
}
