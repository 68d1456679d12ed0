package intake

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/demo/synthetic"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
)

var open = time.Date(2020, 3, 9, 13, 31, 0, 0, time.UTC)

// testBook follows IDX from a close of 100, VOL and RATE.
func testBook(t testing.TB, contracts int) *config.Book {
	t.Helper()
	path, err := synthetic.Write(t.TempDir(), "paper", contracts, 1)
	if err != nil {
		t.Fatal(err)
	}
	book, err := config.LoadBook(path)
	if err != nil {
		t.Fatal(err)
	}
	book.AsOf = time.Date(2020, 3, 7, 0, 0, 0, 0, time.UTC)
	return book
}

// tickAt is a tick dated some seconds after the open.
func tickAt(second int, symbol string, value float64) kafka.Message {
	return kafka.Message{
		Key:   []byte(symbol),
		Value: tick.Encode(tick.Tick{Symbol: symbol, Value: value, Time: open.Add(time.Duration(second) * time.Second)}),
	}
}

func (f *fixture) send(records ...kafka.Message) {
	f.t.Helper()
	f.broker.Write(kafkatest.TicksTopic, records...)
}

// fixture is an intake, with the quotes of some books that have yet to join it.
type fixture struct {
	*Intake
	t        testing.TB
	broker   *kafkatest.Broker // may be nil
	books    []*Quotes
	rejected []string
	crashed  []string
}

func newFixture(t testing.TB, broker *kafkatest.Broker, books ...*config.Book) *fixture {
	f, m := &fixture{t: t, broker: broker}, monitor.New(slog.New(slog.DiscardHandler))
	options := Options{Feeds: []config.Feed{{Topic: kafkatest.TicksTopic}}, TicksTopic: kafkatest.TicksTopic, Monitor: m, LateAfter: 3 * time.Second, Follows: func(string) bool { return false }}
	options.Reject = func(record kafka.Message, _ string) bool {
		f.rejected = append(f.rejected, string(record.Value))
		return true
	}
	if broker != nil {
		options.Client = broker.Client
	}
	f.Intake = New(options)
	for _, book := range books {
		f.books = append(f.books, f.NewQuotes(book, m.ForBook(book.Name), func(work func()) {
			if m.Catch(book.Name, work) != nil {
				f.crashed = append(f.crashed, book.Name)
			}
		}))
	}
	return f
}

// take has the stream decode and screen a batch of the first feed.
func (f *fixture) take(records consumer.Batch) {
	f.t.Helper()
	b, err := f.feeds[0].newDecoding().decode(f.t.Context(), records)
	if err != nil {
		f.t.Fatal(err)
	}
	f.stream.take(b)
}

func TestAPanicInOneBooksScreeningSparesTheOthers(t *testing.T) {
	one, other := testBook(t, 1), testBook(t, 1)
	other.Name = "other"
	f := newFixture(t, nil, one, other)
	f.books[0].board = nil
	f.stream.add(f.books[0])
	f.stream.add(f.books[1])
	for i, level := range []float64{99, 98} {
		f.take(consumer.Batch{Records: []kafka.Message{tickAt(i, "IDX", level)}, Next: int64(i + 1), Arrived: time.Now()})
		if got := f.books[1].Market().Quotes["IDX"]; got != level {
			t.Errorf("the other book has %v, want %v", got, level)
		}
	}
	if !slices.Equal(f.crashed, []string{one.Name}) || len(f.books[0].offsets) > 0 {
		t.Errorf("%v crashed, and the first book claims to have screened %v", f.crashed, f.books[0].offsets)
	}
}

// Each spelling is the first tick that its book sees.
func TestReferenceTicksMeetTheirFate(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile("../../market/tick/testdata/ticks.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	book := testBook(t, 1)
	f := newFixture(t, nil, book)
	f.stream.add(f.books[0])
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
		f.books[0].reset()
		f.take(consumer.Batch{Records: []kafka.Message{record}, Arrived: time.Now()})

		frame := f.books[0].Take(time.Time{}).Frame
		_, wantQuote := spelling.Expect.(map[string]any)
		if hasQuote, isHeld := len(frame.Market.Quotes) == 1, len(frame.Warnings) == 1; hasQuote != wantQuote || isHeld != (spelling.Expect == "held") {
			t.Errorf("%s: got quotes %v and warnings %v, want %v", spelling.Case, frame.Market.Quotes, frame.Warnings, spelling.Expect)
		}
		if spelling.Expect == "rejected" {
			wantRejected = append(wantRejected, string(record.Value))
		}
	}
	if got := f.rejected; !slices.Equal(got, wantRejected) {
		t.Errorf("rejected %q\nwant %q", got, wantRejected)
	}
}

func TestMissedTicksCountOnceForAllBooks(t *testing.T) {
	t.Parallel()
	one, other, late := testBook(t, 1), testBook(t, 1), testBook(t, 1)
	other.Name, late.Name = "other", "late"
	other.Symbols["GOLD"] = other.Symbols["IDX"]
	f := newFixture(t, kafkatest.Start(t), one, other, late)
	f.send(tickAt(0, "IDX", 99), kafka.Message{Value: []byte("noise")}, tickAt(1, "IDX", -1), tickAt(2, "IDX", 990), tickAt(3, "IDX", 98),
		tickAt(4, "GOLD", 101), tickAt(5, "GOLD", -1), tickAt(6, "TIN", 1), kafka.Message{Key: []byte("IDX")})
	for _, r := range f.books {
		r.Saved = &Progress{Offsets: consumer.Offsets{0: 0}}
	}
	for _, together := range [][]*Quotes{f.books[:2], f.books[2:]} {
		if err := f.CatchUp(t.Context(), together...); err != nil {
			t.Fatal(err)
		}
	}
	want := map[string]float64{"accepted": 3, "undecodable": 1, "out_of_bounds": 2, "held": 1, "unconfirmed": 1, "unknown_symbol": 1, "tombstone": 1}
	for outcome, counter := range f.ticks {
		if name, got := outcomeName(outcome), counted(t, counter); got != want[name] {
			t.Errorf("%v ticks count as %s, want %v", got, name, want[name])
		}
	}
	if written := len(f.rejected); written != 4 {
		t.Errorf("%d records were rejected, want 4", written)
	}
}

func TestTheLogTellsOnceOfUnknownSymbolsAndTimes(t *testing.T) {
	t.Parallel()
	f := newFixture(t, nil, testBook(t, 1))
	var log strings.Builder
	f.log = slog.New(slog.NewTextHandler(&log, nil))
	f.stream.add(f.books[0])
	var records []kafka.Message
	for i := range 60 {
		records = append(records, tickAt(i, "S"+strconv.Itoa(i/2), 1),
			kafka.Message{Key: []byte(`"IDX"`), Value: []byte(`{"value":99,"event_time":1583760660}`)})
	}
	f.take(consumer.Batch{Records: records, Arrived: time.Now()})
	for text, want := range map[string]int{"unknown symbol": 10, "symbol=S0 ": 1, "stands in": 1, "event_time": 1} {
		if got := strings.Count(log.String(), text); got != want {
			t.Errorf("the log has %q %d times, want %d:\n%s", text, got, want, &log)
		}
	}
	if got := f.books[0].Market().Quotes["IDX"]; got != 99 {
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
	f := newFixture(b, kafkatest.Start(b), book)
	records := make([]kafka.Message, ticks)
	for i := range records {
		records[i] = tickAt(i, "IDX", 99+float64(i%100)/100)
	}
	for batch := range slices.Chunk(records, 200) {
		f.send(batch...)
	}
	f.stream.add(f.books[0])
	for b.Loop() {
		f.books[0].reset()
		if err := f.readPast(b.Context(), nil, offsets{{kafkatest.TicksTopic, 0}: ticks}, f.stream.take); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.N)*ticks/b.Elapsed().Seconds(), "ticks/s")
}
func TestOnlyTheQuietIndexIsStaleAndATickThatWaitedIsNotFresh(t *testing.T) {
	t.Parallel()
	book := testBook(t, 1)
	book.Symbols["OTHER"] = book.Symbols["IDX"]
	f := newFixture(t, nil, book)
	f.stream.add(f.books[0])
	now := time.Now()
	waited, fresh := tickAt(0, "IDX", 99), tickAt(1, "OTHER", 99)
	waited.Time, fresh.Time = now.Add(-5*time.Minute), now
	f.take(consumer.Batch{Records: []kafka.Message{waited, fresh}, Arrived: now, WrittenAfter: now.Add(-time.Hour)})
	frame := f.books[0].Take(now).Frame
	if w := frame.Warnings; len(w) != 1 || w[0].Code != producer.WarningQuoteStale || !strings.Contains(w[0].Message, "IDX") {
		t.Errorf("got %v", w)
	}
}

func counted(t *testing.T, counter prometheus.Counter) float64 {
	registry := prometheus.NewRegistry()
	registry.MustRegister(counter)
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	return families[0].GetMetric()[0].GetCounter().GetValue()
}
