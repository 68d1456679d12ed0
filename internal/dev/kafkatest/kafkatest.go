// Package kafkatest gives tests a broker, and ways to write to it and watch it.
package kafkatest

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/demo/embedded"
)

// TicksTopic exists on every broker from Start.
const TicksTopic = "market.ticks"

// patience is long enough for a loaded machine under the race detector.
const patience = 90 * time.Second

// Broker is an embedded broker with a client.
type Broker struct {
	*embedded.Broker
	Client *kafka.Client

	t testing.TB
}

// Start runs a broker, with one partition of each topic, until the test ends.
func Start(t testing.TB, topics ...string) *Broker {
	t.Helper()
	broker, err := embedded.Start(0, TicksTopic)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(broker.Close)
	for _, topic := range topics {
		if err := broker.CreateTopic(topic, 1, nil); err != nil {
			t.Fatal(err)
		}
	}
	connection := cluster.New([]string{broker.Addr()})
	t.Cleanup(connection.Close)
	return &Broker{Broker: broker, Client: connection.Client, t: t}
}

// Write appends records to a topic, once the client has heard of it.
func (b *Broker) Write(topic string, records ...kafka.Message) {
	b.t.Helper()
	Await(b.t, "topic "+topic, func() bool {
		_, err := cluster.Leaders(b.t.Context(), b.Client, topic)
		return err == nil
	})
	if err := cluster.Write(b.t.Context(), b.Client, topic, records...); err != nil {
		b.t.Fatal(err)
	}
}

// HangUpLikeEventHubs makes the broker close the connection, with no error code, on a request to write too much.
func (b *Broker) HangUpLikeEventHubs() {
	b.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		size := len(kmsg.NewRequestFormatter(kmsg.FormatterClientID(cluster.ClientID)).AppendRequest(nil, request, 0))
		if size > 1_046_528 {
			b.t.Errorf("a request of %d bytes", size)
			return nil, errors.New("too large"), true
		}
		return nil, nil, false
	})
}

// Watch reads a topic from its start until the test ends.
func (b *Broker) Watch(topic string) *Records {
	records := &Records{}
	Background(b.t, func(ctx context.Context) {
		consumer.New(b.Client, topic, slog.New(slog.DiscardHandler)).Follow(ctx, nil, records.Add)
	})
	return records
}

// Records collects copies of what a consumer reads.
type Records struct {
	mutex sync.Mutex
	all   []kafka.Message
}

// Add is a handler for a consumer.
func (r *Records) Add(batch consumer.Batch) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for _, record := range batch.Records {
		record.Key, record.Value = bytes.Clone(record.Key), bytes.Clone(record.Value)
		r.all = append(r.all, record)
	}
}

// All returns the records so far.
func (r *Records) All() []kafka.Message {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.Clone(r.all)
}

// Values returns the values of the records so far.
func (r *Records) Values() []string {
	var values []string
	for _, record := range r.All() {
		values = append(values, string(record.Value))
	}
	return values
}

// Header returns the value of a record's header, or nothing.
func Header(record kafka.Message, key string) string {
	for _, header := range record.Headers {
		if header.Key == key {
			return string(header.Value)
		}
	}
	return ""
}

// Background runs a function until the test ends or stop is called.
func Background(t testing.TB, run func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// Await fails the test unless a condition comes to hold.
func Await(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
