package demo

import (
	"context"
	"log/slog"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/demo/synthetic"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/internal/output/message"
)

func newDemo(t *testing.T) (*Demo, *kafkatest.Broker) {
	path, err := synthetic.Write(t.TempDir(), "paper", 12, 1)
	if err != nil {
		t.Fatal(err)
	}
	book, err := config.LoadBook(path)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	broker := kafkatest.Start(t, "l", "d", "s", "r", "c")
	return &Demo{
		Env:    config.Env{TicksTopic: kafkatest.TicksTopic, LiabilitiesTopic: "l", DeltasTopic: "d", SCRTopic: "s", RejectedTopic: "r", StateTopic: "c"},
		Broker: broker.Broker, Listener: listener, Book: book, Log: slog.New(slog.DiscardHandler),
		Ticks: synthetic.TradingDay(book, 1),
		Show:  func(message.Set) error { return nil },
	}, broker
}

func TestClosesAtTheLastTicks(t *testing.T) {
	t.Parallel()
	d, _ := newDemo(t)
	var shown message.Set
	d.Show = func(set message.Set) error { shown = set; return nil }
	closing, err := d.Run(t.Context())
	if err != nil || len(closing.Headers()) != 3 || shown != closing {
		t.Fatalf("got %+v, %v, having shown %+v", closing, err, shown)
	}
	last := map[string]tickfile.Tick{}
	for _, tick := range d.Ticks {
		last[tick.Symbol] = tick
	}
	for _, h := range closing.Headers() {
		for symbol, tick := range last {
			if h.Quotes[symbol] != tick.Value || !h.QuoteTimes[symbol].Equal(tick.Time) {
				t.Errorf("%s closed at %v, want %v", symbol, h.Quotes[symbol], tick)
			}
		}
	}
}

func TestLongAGuestsTickComesBackAndTheDayGoesOn(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	d, broker := newDemo(t)
	d.Speed, d.Duration = 100, time.Hour
	kafkatest.Background(t, func(ctx context.Context) {
		if _, err := d.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	kafkatest.Await(t, "the feed", func() bool { return broker.PartitionInfo(kafkatest.TicksTopic, 0).HighWatermark > 10 })
	broker.Write(kafkatest.TicksTopic, kafka.Message{Value: []byte(`{"symbol":"IDX","value":91.2345678}`)})

	hasGuest := func(value string) bool { return strings.Contains(value, `"IDX":91.2345678`) }
	for _, topic := range []string{"l", "d", "s"} {
		seen := broker.Watch(topic)
		kafkatest.Await(t, "the guest's tick and then the day's on topic "+topic, func() bool {
			values := seen.Values()
			return slices.ContainsFunc(values, hasGuest) && !hasGuest(values[len(values)-1])
		})
	}
}
