package producer_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/producer"
)

const deltas, rejected = "deltas", "rejected"

func newProducer(t *testing.T, broker *kafkatest.Broker, observe func(since time.Time, err error)) *producer.Producer {
	p := producer.New(producer.Options{
		Client: broker.Client, RejectedTopic: rejected, Log: slog.New(slog.DiscardHandler),
		Observe: func(_, _ string, since time.Time, err error) { observe(since, err) },
	})
	t.Cleanup(func() { _ = p.Close(t.Context()) })
	return p
}

func ignore(time.Time, error) {}

func publish(t *testing.T, p *producer.Producer, book string, message any, since time.Time) {
	t.Helper()
	if err := p.Publish(deltas, book, message, since); err != nil {
		t.Fatal(err)
	}
}

func TestOnlyTheNewestGoesOutAfterAFault(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	var acknowledgedSince atomic.Int64
	p := newProducer(t, broker, func(since time.Time, err error) {
		if err == nil {
			acknowledgedSince.Store(since.Unix())
		}
	})
	for i := 1; i <= 1000; i++ {
		publish(t, p, "book", i, time.Unix(int64(i), 0))
	}
	kafkatest.Await(t, "an error that names the cause", func() bool { return errors.Is(p.Err(), cluster.ErrNoTopic) })

	if err := broker.CreateTopic(deltas, 1, nil); err != nil {
		t.Fatal(err)
	}
	if err := p.Close(context.Background()); err != nil || p.Err() != nil {
		t.Fatal(err, p.Err())
	}
	seen := broker.Watch(deltas)
	kafkatest.Await(t, "the message", func() bool { return len(seen.All()) > 0 })
	if got := seen.Values(); !slices.Equal(got, []string{"1000"}) {
		t.Errorf("got %v, want only the newest", got)
	}
	if got := acknowledgedSince.Load(); got != 1 {
		t.Errorf("latency counts from message %d, want the first that waited", got)
	}
}

func TestARefusedWriteIsNoticed(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	if err := broker.CreateTopic(deltas, 1, map[string]string{"max.message.bytes": "200"}); err != nil {
		t.Fatal(err)
	}
	p := newProducer(t, broker, ignore)
	publish(t, p, "book", strings.Repeat("x", 500), time.Time{})
	kafkatest.Await(t, "the refusal", func() bool { return errors.Is(p.Err(), kafka.MessageSizeTooLarge) })
	publish(t, p, "book", "small", time.Time{})
	kafkatest.Await(t, "the recovery", func() bool { return p.Err() == nil })
}

// The hashes are from Apache Kafka's UtilsTest.testMurmur2.
func TestBooksGoToJavasPartitions(t *testing.T) {
	t.Parallel()
	const partitions = 7
	broker := kafkatest.Start(t)
	if err := broker.CreateTopic(deltas, partitions, nil); err != nil {
		t.Fatal(err)
	}
	hashes := map[string]int32{"21": -973932308, "foobar": -790332482, "abc": 479470107}
	p := newProducer(t, broker, ignore)
	for book := range hashes {
		publish(t, p, book, 1, time.Time{})
	}
	seen := broker.Watch(deltas)
	kafkatest.Await(t, "the messages", func() bool { return len(seen.All()) == len(hashes) })
	for _, record := range seen.All() {
		if want := int(hashes[string(record.Key)]&0x7fffffff) % partitions; record.Partition != want {
			t.Errorf("book %s went to partition %d, want %d", record.Key, record.Partition, want)
		}
	}
}

func TestRejectedRecordsKeepTheirContentWhereItFits(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	if err := broker.CreateTopic(rejected, 1, map[string]string{"max.message.bytes": "2000"}); err != nil {
		t.Fatal(err)
	}
	p := newProducer(t, broker, ignore)
	small := kafka.Message{
		Topic: "ticks", Partition: 3, Offset: 42, Key: []byte("SPX"), Value: []byte("SPX;1"),
		Headers: []kafka.Header{{Key: "trace", Value: []byte("abc")}},
	}
	p.Reject(small, "first")
	p.Reject(kafka.Message{Offset: 43, Value: bytes.Repeat([]byte("x"), 5000)}, "second")
	p.Reject(small, "third")
	copy(small.Value, "reused")

	seen := broker.Watch(rejected)
	kafkatest.Await(t, "the records", func() bool { return len(seen.All()) == 3 })
	if got := seen.Values(); !slices.Equal(got, []string{"SPX;1", "", "SPX;1"}) || string(seen.All()[0].Key) != "SPX" {
		t.Errorf("got the values %q and the key %q", got, seen.All()[0].Key)
	}
	for i, headers := range []map[string]string{
		{"trace": "abc", "intraval.topic": "ticks", "intraval.partition": "3", "intraval.offset": "42", "intraval.reason": "first"},
		{"intraval.offset": "43", "intraval.reason": "second", "intraval.omitted_bytes": "5000"},
	} {
		for key, want := range headers {
			if got := kafkatest.Header(seen.All()[i], key); got != want {
				t.Errorf("record %d: header %s is %q, want %q", i, key, got, want)
			}
		}
	}
}

func TestRejectedRecordsAreCutBeforeTheyAreSent(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t, rejected)
	broker.HangUpLikeEventHubs()
	p := newProducer(t, broker, ignore)
	large := bytes.Repeat([]byte("0123456789"), 200_000)
	cases := []struct {
		record      kafka.Message
		reason      string
		leastOfKept int
	}{
		{kafka.Message{Value: large[:1_030_000]}, "fits", 1_030_000},
		{kafka.Message{Key: []byte("SPX"), Value: large}, "long value", 1_030_000},
		{kafka.Message{Key: large, Value: large[:10]}, "long key", 0},
		{kafka.Message{Value: large[:10], Headers: make([]kafka.Header, 600_000)}, "many headers", 0},
		{kafka.Message{Value: large[:10]}, strings.Repeat("€", 1<<20), 10},
	}
	for _, c := range cases {
		p.Reject(c.record, c.reason)
	}
	seen := broker.Watch(rejected)
	kafkatest.Await(t, "the records", func() bool { return len(seen.All()) == len(cases) })
	for i, got := range seen.All() {
		sent, reason := cases[i].record, kafkatest.Header(got, "intraval.reason")
		omitted, _ := strconv.Atoi(kafkatest.Header(got, "intraval.omitted_bytes"))
		if len(got.Value) < cases[i].leastOfKept || !bytes.HasPrefix(sent.Value, got.Value) || len(got.Key)+len(got.Value)+omitted != len(sent.Key)+len(sent.Value) {
			t.Errorf("record %d kept %d bytes of its value, and says that it omits %d", i, len(got.Value), omitted)
		}
		if reason == "" || !utf8.ValidString(reason) || !strings.HasPrefix(cases[i].reason, strings.TrimSuffix(reason, "…")) {
			t.Errorf("record %d has the reason %.20q", i, reason)
		}
	}
}

func TestAFloodOfRejectionsIsBoundedAndHoldsNothingUp(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t, deltas) // without the rejected topic, so its queue fills
	p := newProducer(t, broker, ignore)
	record := kafka.Message{Value: make([]byte, 1<<20)}
	for queued := 0; p.Reject(record, "bad"); queued++ {
		if queued > 32 {
			t.Fatal("more than 32 MiB are queued")
		}
	}
	publish(t, p, "book", 1, time.Time{})
	seen := broker.Watch(deltas)
	kafkatest.Await(t, "the message", func() bool { return len(seen.All()) == 1 })
}
