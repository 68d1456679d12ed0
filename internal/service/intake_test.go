package service

import (
	"bytes"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/producer"
)

func TestBadTicksAreRejectedOnceAndStopNoBook(t *testing.T) {
	t.Parallel()
	one, other := tinyBook(t), tinyBook(t)
	other.Name = "other"
	f := newFixture(t, startBroker(t), one, other).warm().only(engine.Capital).start().awaitReady()
	noise, negative, slip := kafka.Message{Value: []byte("noise")}, tickAt(1, "IDX", -1), tickAt(2, "IDX", 990)
	f.send(tickAt(0, "IDX", 99), noise, negative, slip, kafka.Message{Value: []byte(`{"symbol":"GOLD","value":null}`)})
	f.awaitAll("a degraded message at the old quote", func(h producer.Header) bool {
		return h.Status == producer.StatusDegraded && warns(h, producer.WarningTickHeld) && h.Quotes["IDX"] == 99
	})
	f.send(tickAt(3, "IDX", 98))
	for _, name := range []string{one.Name, other.Name} {
		f.awaitAll("the next quote", func(h producer.Header) bool {
			return h.Book == name && h.Quotes["IDX"] == 98 && !warns(h, producer.WarningTickHeld)
		})
	}

	for outcome, want := range map[string]float64{
		"accepted": 2, "undecodable": 1, "out_of_bounds": 1, "held": 1, "unconfirmed": 1, "unknown_symbol": 1, "old": 0,
	} {
		kafkatest.Await(t, "the count of "+outcome, func() bool { return f.metric(`intraval_ticks_total{outcome="`+outcome+`"}`) == want })
	}
	f.stop()
	if written := f.broker.PartitionInfo(rejected, 0).HighWatermark; written != 3 {
		t.Fatalf("%d records were rejected, want 3", written)
	}
	kafkatest.Await(t, "the rejected ticks", func() bool { return len(f.seen[rejected].All()) == 3 })
	for i, want := range []struct {
		record kafka.Message
		reason string
	}{{noise, "not a JSON object"}, {negative, "not above 0"}, {slip, "not confirmed"}} {
		got := f.seen[rejected].All()[i]
		if reason := kafkatest.Header(got, "intraval.reason"); !bytes.Equal(got.Value, want.record.Value) || !strings.Contains(reason, want.reason) {
			t.Errorf("rejected %s because %q; want %s because %q", got.Value, reason, want.record.Value, want.reason)
		}
	}
}
