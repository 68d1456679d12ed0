package main

import (
	"context"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/producer"
)

type lines chan string

func (l lines) Write(p []byte) (int, error) {
	l <- strings.TrimSpace(string(p))
	return len(p), nil
}

func TestSubscriberKeepsTheNewestAndHonoursStatusAndExpiry(t *testing.T) {
	broker, printed := kafkatest.Start(t, "deltas"), make(lines, 100)
	kafkatest.Background(t, func(ctx context.Context) { follow(ctx, broker.Client, "deltas", printed) })
	send := func(epoch, sequence int64, units float64, status producer.Status, validity time.Duration) {
		value, err := json.Marshal(producer.Deltas{
			Header:  producer.Header{Book: "b", Epoch: epoch, Sequence: sequence, Status: status, ValidUntil: time.Now().Add(validity)},
			Indices: map[string]producer.IndexGreeks{"SPX": {HedgeUnits: producer.Figure{Value: units, StdError: 1}}},
		})
		if err != nil {
			t.Fatal(err)
		}
		broker.Write("deltas", kafka.Message{Value: value})
	}
	want := func(line string) {
		t.Helper()
		kafkatest.Await(t, line, func() bool { return len(printed) > 0 })
		if got := <-printed; got != line {
			t.Fatalf("printed %q, want %q", got, line)
		}
	}

	kafkatest.Await(t, "the subscriber to follow the topic", func() bool {
		send(2, 5, -100, producer.StatusOK, time.Hour)
		return len(printed) > 0
	})
	want("b: hold -100 ± 2 SPX")
	send(1, 9, -200, producer.StatusOK, time.Hour)
	send(2, 4, -300, producer.StatusOK, time.Hour)
	send(2, 6, -400, producer.StatusDegraded, time.Hour)
	want("b: do not trade: degraded")
	send(3, 1, -500, producer.StatusOK, time.Hour)
	want("b: hold -500 ± 2 SPX")
	send(3, 2, -500, producer.StatusOK, 200*time.Millisecond)
	want("b: do not trade: the last message has expired")
}
