package service

import (
	"context"
	"errors"
	"math"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/intake"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

func TestLongTicksComeBackInOrderWithTheRightFigures(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	book := testBook(t, 12)
	f := newFixture(t, kafkatest.Start(t), book).start().awaitReady() // it creates its topics
	const ticks, last = 200, 90.0
	for i := 1; i <= ticks; i++ {
		f.send(tickAt(i, "IDX", 100-(100-last)*float64(i)/ticks))
	}
	var final int64
	kafkatest.Await(t, "the service to settle", func() bool {
		sequences, settled := f.Settled(consumer.Offsets{0: ticks})
		final = sequences[book.Name]
		return settled
	})
	f.awaitAll("the final messages", func(h producer.Header) bool { return h.Sequence >= final && h.Quotes["IDX"] == last })

	for _, topic := range outputs {
		headers := received[producer.Header](f, topic)
		if first := headers[0]; first.Status != producer.StatusStale || !first.MarketTime.Equal(book.AsOf) {
			t.Errorf("%s: before any tick the status is %s at %v", topic, first.Status, first.MarketTime)
		}
		for i := 1; i < len(headers); i++ {
			if a, b := headers[i-1], headers[i]; b.Epoch != a.Epoch || b.Sequence <= a.Sequence || b.MarketTime.Before(a.MarketTime) {
				t.Errorf("%s: %+v follows %+v", topic, b, a)
			}
		}
		if key := string(f.seen[topic].All()[0].Key); key != book.Name {
			t.Errorf("%s: the key is %q", topic, key)
		}
		if !(f.metric(`intraval_tick_to_publish_seconds_count{book="`+book.Name+`",topic="`+topic+`"}`) > 0) {
			t.Errorf("%s: no latency was measured", topic)
		}
	}

	market := valuation.Market{Quotes: map[string]float64{"IDX": last}}
	want, err := valuation.MonteCarlo(t.Context(), book.Book, market, valuation.Request{Paths: 16384, Deltas: true, Capital: true}, valuation.Options{})
	if err != nil {
		t.Fatal(err)
	}
	l, d, s := received[producer.Liabilities](f, liabilities), received[producer.Deltas](f, deltas), received[producer.SCR](f, scr)
	if d[0].Rho1Bp == nil || d[0].Indices["IDX"].Vega1Pt == nil {
		t.Error("the first deltas lack vega or rho")
	}
	greeks := d[len(d)-1].Indices["IDX"]
	for name, figures := range map[string]struct {
		got  producer.Figure
		want valuation.Figure
	}{
		"liability": {l[len(l)-1].Liability, want.Revaluation.Liability},
		"delta":     {greeks.Delta1Pct, want.Revaluation.Indices[0].Delta1Pct},
		"vega":      {*greeks.Vega1Pt, want.Sensitivities.Vegas1Pt[0]},
		"SCR":       {s[len(s)-1].SCR, want.Capital.SCR},
	} {
		got, want := figures.got, figures.want
		if limit := 5 * math.Hypot(got.StdError, want.StdError); !(math.Abs(got.Value-want.Value) <= limit) || got.Sequence != 0 {
			t.Errorf("%s: got %+v, want a current figure within %g of %g", name, got, limit, want.Value)
		}
	}
}

func TestAFirstStartRecallsScreenedQuotes(t *testing.T) {
	t.Parallel()
	f := newFixture(t, startBroker(t), tinyBook(t)).warm().deltasOnly()
	history := []kafka.Message{tickAt(0, "VOL", 0.3), tickAt(1, "VOL", -1)}
	for i := range 3 * 4096 { // so that VOL lies beyond the first two stretches
		history = append(history, tickAt(i, "IDX", 95+float64(i%2)))
	}
	history = append(history, kafka.Message{Value: []byte("noise")}, tickAt(len(history), "IDX", 960))
	for records := range slices.Chunk(history, 4000) {
		f.send(records...)
	}
	d := f.start().awaitDeltas("deltas", anyDeltas)
	if d.Quotes["IDX"] != 96 || d.Quotes["VOL"] != 0.3 || !warns(d.Header, producer.WarningTickHeld) || f.restores(monitor.Absent) != 1 {
		t.Errorf("the first message is %+v", d.Header)
	}
}

func TestProbesSayWhatIsWrong(t *testing.T) {
	t.Parallel()
	broker := startBroker(t)
	if err := errors.Join(broker.DeleteTopic(kafkatest.TicksTopic), broker.DeleteTopic(scr)); err != nil {
		t.Fatal(err)
	}
	f := newFixture(t, broker, tinyBook(t)).warm().only(engine.Capital)
	f.options.Env.CreateTopics = false
	f.start()
	for _, missing := range []string{scr, kafkatest.TicksTopic} {
		f.awaitRoute("/readyz", http.StatusServiceUnavailable, "topic "+missing+" does not exist")
		if err := broker.CreateTopic(missing, 1, nil); err != nil {
			t.Fatal(err)
		}
	}
	f.awaitReady()

	if err := broker.DeleteTopic(kafkatest.TicksTopic); err != nil {
		t.Fatal(err)
	}
	f.awaitAll("a warning", func(h producer.Header) bool { return warns(h, intake.WarningTicksUnreadable) })
	broker.Close()
	f.awaitRoute("/readyz", http.StatusServiceUnavailable, "topic")
	f.awaitRoute("/healthz", http.StatusOK, "ok")

	done := f.monitor.Watch("a test", 0)
	f.awaitRoute("/healthz", http.StatusServiceUnavailable, "a test")
	done()
	f.awaitRoute("/healthz", http.StatusOK, "ok")
}

func TestADeletedTopicIsCreatedAgain(t *testing.T) {
	t.Parallel()
	f := newFixture(t, startBroker(t), tinyBook(t)).warm().only(engine.Capital).start().awaitReady()
	if err := f.broker.DeleteTopic(deltas); err != nil {
		t.Fatal(err)
	}
	f.seen[deltas] = f.broker.Watch(deltas)
	f.send(tickAt(0, "IDX", 99))
	f.awaitQuote("IDX", 99)
}

func TestStopsDuringTheFirstAnchor(t *testing.T) {
	t.Parallel()
	f := newFixture(t, startBroker(t), testBook(t, 5000))
	ctx, stop := context.WithCancel(t.Context())
	f.options.Progress = func(float64) { stop() }
	sent := f.countMessages()
	f.build()
	if err := f.run(ctx, ""); err != nil || sent.Load() != 0 {
		t.Errorf("got %v and %d messages, want a clean stop before any", err, sent.Load())
	}
}

func TestBooksMustHaveDistinctNames(t *testing.T) {
	book := testBook(t, 1)
	if _, err := New(Options{Books: []*config.Book{book, book}}); err == nil || !strings.Contains(err.Error(), book.Name) {
		t.Errorf("got %v, want an error that names the book", err)
	}
}
