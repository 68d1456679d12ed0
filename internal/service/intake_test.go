package service

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/producer"
)

// Each spelling is the first tick that its book sees.
func TestReferenceTicksMeetTheirFate(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile("../market/tick/testdata/ticks.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	book := testBook(t, 1)
	f := newFixture(t, startBroker(t), book)
	defer f.cluster.Close()
	f.intake.add(f.runners[0])
	var wantRejected []string
	for line := range bytes.Lines(text) {
		var spelling struct {
			Case, Key string
			Payload   *string
			Framed    []byte `json:"payload_base64"`
			Expect    any
		}
		if err := json.Unmarshal(line, &spelling); err != nil {
			t.Fatal(err)
		}
		record := kafka.Message{Key: []byte(spelling.Key), Value: spelling.Framed, Time: time.Now()}
		if spelling.Payload != nil {
			record.Value = []byte(*spelling.Payload)
		}
		quotes := newQuotes(book)
		f.runners[0].quotes = quotes
		f.intake.take(consumer.Batch{Records: []kafka.Message{record}, Arrived: time.Now()})

		frame, _ := quotes.take(time.Time{})
		_, wantQuote := spelling.Expect.(map[string]any)
		if hasQuote, isHeld := len(frame.Market.Quotes) == 1, len(frame.Warnings) == 1; hasQuote != wantQuote || isHeld != (spelling.Expect == "held") {
			t.Errorf("%s: got quotes %v and warnings %v, want %v", spelling.Case, frame.Market.Quotes, frame.Warnings, spelling.Expect)
		}
		if spelling.Expect == "rejected" {
			wantRejected = append(wantRejected, string(record.Value))
		}
	}
	if err := f.producer.Close(context.Background()); err != nil {
		t.Fatal(err)
	}
	written := int(f.broker.PartitionInfo(rejected, 0).HighWatermark)
	kafkatest.Await(t, "the rejected ticks", func() bool { return len(f.seen[rejected].All()) == written })
	if got := f.seen[rejected].Values(); !slices.Equal(got, wantRejected) {
		t.Errorf("rejected %q\nwant %q", got, wantRejected)
	}
}

func TestBadTicksAreRejectedOnceAndStopNoBook(t *testing.T) {
	t.Parallel()
	one, other := tinyBook(t), tinyBook(t)
	other.Name = "other"
	f := newFixture(t, startBroker(t), one, other).warm().start().awaitReady()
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

func TestMissedTicksCountOnceForAllBooks(t *testing.T) {
	t.Parallel()
	one, other, late := testBook(t, 1), testBook(t, 1), testBook(t, 1)
	other.Name, late.Name = "other", "late"
	other.Symbols["GOLD"] = other.Symbols["IDX"]
	f := newFixture(t, startBroker(t), one, other, late)
	defer f.cluster.Close()
	f.send(tickAt(0, "IDX", 99), kafka.Message{Value: []byte("noise")}, tickAt(1, "IDX", -1), tickAt(2, "IDX", 990), tickAt(3, "IDX", 98),
		tickAt(4, "GOLD", 101), tickAt(5, "GOLD", -1), tickAt(6, "TIN", 1), kafka.Message{Key: []byte("IDX")})
	for _, r := range f.runners {
		r.inherited = &inheritance{progress: &progress{Ticks: tickProgress{Offsets: consumer.Offsets{0: 0}}}}
	}
	for _, together := range [][]*runner{f.runners[:2], f.runners[2:]} {
		if err := f.catchUp(t.Context(), together); err != nil {
			t.Fatal(err)
		}
	}
	want := map[string]float64{"accepted": 3, "undecodable": 1, "out_of_bounds": 2, "held": 1, "unconfirmed": 1, "unknown_symbol": 1, "tombstone": 1}
	for outcome, counter := range f.metrics.ticks {
		if name, got := outcomeName(outcome), counted(t, counter); got != want[name] {
			t.Errorf("%v ticks count as %s, want %v", got, name, want[name])
		}
	}
	if err := f.producer.Close(context.Background()); err != nil {
		t.Fatal(err)
	}
	if written := f.broker.PartitionInfo(rejected, 0).HighWatermark; written != 4 {
		t.Errorf("%d records were rejected, want 4", written)
	}
}

func TestTheLogTellsOnceOfUnknownSymbolsAndTimes(t *testing.T) {
	t.Parallel()
	f := newFixture(t, startBroker(t), testBook(t, 1))
	defer f.cluster.Close()
	var log strings.Builder
	f.Log = slog.New(slog.NewTextHandler(&log, nil))
	f.intake.add(f.runners[0])
	var records []kafka.Message
	for i := range 60 {
		records = append(records, tickAt(i, "S"+strconv.Itoa(i/2), 1),
			kafka.Message{Key: []byte(`"IDX"`), Value: []byte(`{"value":99,"event_time":1583760660}`)})
	}
	f.intake.take(consumer.Batch{Records: records, Arrived: time.Now()})
	for text, want := range map[string]int{"unknown symbol": 10, "symbol=S0 ": 1, "stands in": 1, "event_time": 1} {
		if got := strings.Count(log.String(), text); got != want {
			t.Errorf("the log has %q %d times, want %d:\n%s", text, got, want, &log)
		}
	}
	if got := f.runners[0].quotes.market().Quotes["IDX"]; got != 99 {
		t.Errorf("the quote under a quoted key is %v", got)
	}
}

func TestATickCountsByItsMostTellingOutcome(t *testing.T) {
	for _, test := range []struct{ one, other, want screen.Outcome }{
		{screen.Accepted, screen.BeforeAsOf, screen.Accepted},
		{screen.Accepted, screen.OutOfBounds, screen.OutOfBounds},
		{screen.Old, screen.Held, screen.Held},
	} {
		for _, order := range [][]screen.Outcome{{test.one, test.other}, {test.other, test.one}} {
			a := arrival{outcome: screen.UnknownSymbol}
			a.note(order[0])
			if a.note(order[1]); a.outcome != test.want {
				t.Errorf("%v count as %v, want %v", order, a.outcome, test.want)
			}
		}
	}
}

// BenchmarkIntake measures fetching, decoding and screening, with the broker in the same process.
func BenchmarkIntake(b *testing.B) {
	const ticks = 40_000 // within the embedded broker's retention
	book := testBook(b, 1)
	f := newFixture(b, startBroker(b), book)
	defer f.cluster.Close()
	records := make([]kafka.Message, ticks)
	for i := range records {
		records[i] = tickAt(i, "IDX", 99+float64(i%100)/100)
	}
	for batch := range slices.Chunk(records, 200) {
		f.send(batch...)
	}
	f.intake.add(f.runners[0])
	for b.Loop() {
		f.runners[0].quotes = newQuotes(book)
		if err := f.consumer.Read(b.Context(), consumer.Offsets{0: 0}, consumer.Offsets{0: ticks}, f.intake.take); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.N)*ticks/b.Elapsed().Seconds(), "ticks/s")
}
