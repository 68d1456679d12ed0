package service

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/dev/registrytest"
	"github.com/intraval/intraval/internal/service/intake"
	"github.com/intraval/intraval/producer"
)

var (
	trades = config.Feed{Topic: "trades", Only: map[string][]string{"type": {"trade"}}, Each: "data", Symbol: "s", Value: "p", Time: "t", Scale: 0.01}
	curve  = config.Feed{Topic: "curve", Bid: "quote.bid", Ask: "quote.ask"}
)

func tradeBatch(ticks ...string) kafka.Message {
	return kafka.Message{Value: []byte(`{"type":"trade","data":[` + strings.Join(ticks, ",") + `]}`)}
}

func trade(second int, symbol, cents string) string {
	return fmt.Sprintf(`{"s":%q,"p":%s,"t":%d}`, symbol, cents, open.Unix()+int64(second))
}

func startFeeds(t *testing.T, broker *kafkatest.Broker, book *config.Book, feeds ...config.Feed) *fixture {
	f := newFixture(t, broker, book)
	f.options.Env.Feeds = feeds
	return f.start().awaitReady()
}

func TestFeedsKeepTheirShapesAndOffsets(t *testing.T) {
	t.Parallel()
	broker, book := kafkatest.Start(t, liabilities, deltas, scr, rejected, stateTopic, trades.Topic, curve.Topic), testBook(t, 3)
	f := startFeeds(t, broker, book, trades, curve)
	broker.Write(trades.Topic, kafka.Message{Value: []byte(`{"type":"ping"}`)},
		tradeBatch(trade(0, "IDX", `"soon"`), trade(1, "IDX", "9900"), trade(2, "IDX", "-5"), trade(3, "VOL", "21")))
	broker.Write(curve.Topic, kafka.Message{Value: fmt.Appendf(nil, `{"symbol":"RATE","quote":{"bid":0.03125,"ask":0.03125},"time":%d}`, open.Unix())})
	f.awaitAll("both feeds", func(h producer.Header) bool {
		return h.Quotes["IDX"] == 99 && h.Quotes["VOL"] == 0.21 && h.Quotes["RATE"] == 0.03125
	})
	for outcome, want := range map[string]float64{"skipped": 1, "undecodable": 1, "out_of_bounds": 1, "accepted": 3} {
		if got := f.metric(`intraval_ticks_total{outcome="` + outcome + `"}`); got != want {
			t.Errorf("%v count as %s, want %v", got, outcome, want)
		}
	}
	f.stop()

	broker.Write(trades.Topic, tradeBatch(trade(4, "IDX", "9800"), trade(5, "IDX", "-7")))
	f = startFeeds(t, broker, book, curve, trades)
	f.awaitQuote("IDX", 98)
	kafkatest.Await(t, "the second bad batch", func() bool { return strings.Contains(strings.Join(f.seen[rejected].Values(), ""), "-7") })
	copies := f.seen[rejected].All()
	reason := kafkatest.Header(copies[0], "intraval.reason")
	if len(copies) != 2 || kafkatest.Header(copies[0], "intraval.topic") != trades.Topic || !strings.Contains(reason, "soon") || !strings.Contains(reason, "-0.05") {
		t.Errorf("%d records were rejected, the first for %q; want each bad batch once, with all its faults", len(copies), reason)
	}
}

func TestAFeedThatIsAddedStartsFromItsLatestTicks(t *testing.T) {
	t.Parallel()
	broker, book := kafkatest.Start(t, liabilities, deltas, scr, rejected, stateTopic, trades.Topic), testBook(t, 3)
	broker.Write(trades.Topic, tradeBatch(trade(0, "VOL", "-1")), tradeBatch(trade(1, "VOL", "22")))
	f := startFeeds(t, broker, book)
	f.send(tickAt(0, "IDX", 99))
	f.awaitQuote("IDX", 99)
	f.stop()

	f.send(tickAt(1, "IDX", -3))
	f = startFeeds(t, broker, book, trades, config.Feed{Topic: kafkatest.TicksTopic})
	f.awaitAll("the old quote and the new", func(h producer.Header) bool { return h.Quotes["IDX"] == 99 && h.Quotes["VOL"] == 0.22 })
	kafkatest.Await(t, "the missed tick", func() bool { return len(f.seen[rejected].All()) > 0 })
	if got, want := f.seen[rejected].Values(), []string{string(tickAt(1, "IDX", -3).Value)}; !slices.Equal(got, want) {
		t.Errorf("rejected %q, want only %q", got, want)
	}
}

func TestTicksWaitOutTheRegistry(t *testing.T) {
	t.Parallel()
	for _, format := range []string{"avro", "protobuf"} {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			broker, schemas, book := kafkatest.Start(t, liabilities, deltas, scr, rejected, stateTopic, curve.Topic), registrytest.Start(t), testBook(t, 3)
			must(t, broker.CreateTopic(trades.Topic, 1, map[string]string{"retention.ms": "-1"})) // the records are of 2020
			index := book.Symbols["IDX"]
			index.Close, index.Max, book.Indices[0].Close, book.Indices[0].Symbol = 2750, 1e6, 2750, "SPX"
			book.Symbols = map[string]config.Symbol{"SPX": index, "VOL": book.Symbols["VOL"]}
			start := func() *fixture {
				f := newFixture(t, broker, book)
				f.Heartbeat = 500 * time.Millisecond
				f.options.Env.SchemaRegistry = new(schemas.Settings())
				f.options.Env.Feeds = []config.Feed{{Topic: trades.Topic}, {Topic: curve.Topic}}
				return f.start()
			}
			record := func(version string, minutes time.Duration) kafka.Message {
				written := registrytest.Named(t, format+"/"+version)
				at := registrytest.Named(t, format+"/second").Ticks[0].Time
				return kafka.Message{Key: written.Key, Value: written.Value, Time: at.Add(minutes * time.Minute)}
			}
			waits := func(h producer.Header) bool {
				return warns(h, intake.WarningTicksUnreadable) && h.Status != producer.StatusOK
			}

			f := start().awaitReady()
			broker.Write(trades.Topic, record("first", -1))
			f.awaitQuote("SPX", 2750.1)
			schemas.Down()
			broker.Write(trades.Topic, record("second", 0))
			broker.Write(curve.Topic, tickAt(0, "VOL", 0.21))
			f.awaitAll("the other feed's tick", func(h producer.Header) bool { return waits(h) && h.Quotes["VOL"] == 0.21 })
			epoch := received[producer.Header](f, deltas)[0].Epoch
			f.stop()

			f = start()
			f.awaitAll("a start without the registry", func(h producer.Header) bool { return h.Epoch > epoch && waits(h) && h.Quotes["SPX"] == 2750.1 })
			schemas.Up()
			f.awaitAll("the tick that waited", func(h producer.Header) bool { return h.Quotes["SPX"] == 2751.2 && !waits(h) })
			if got := f.seen[rejected].Values(); len(got) > 0 {
				t.Errorf("rejected %q", got)
			}
		})
	}
}
