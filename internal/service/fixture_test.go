package service

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/demo/synthetic"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/internal/service/supervisor"
	"github.com/intraval/intraval/producer"
)

const liabilities, deltas, scr, rejected, stateTopic = "liabilities", "deltas", "scr", "rejected", "state"

var (
	outputs = []string{liabilities, deltas, scr}
	open    = time.Date(2020, 3, 9, 13, 31, 0, 0, time.UTC)
)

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

// fixture is a service on a broker, with a subscriber to each of its topics.
type fixture struct {
	*Service // once it has started
	supervisor.Settings
	options        Options
	historyRecords int64

	t      testing.TB
	broker *kafkatest.Broker
	seen   map[string]*kafkatest.Records
	url    string
	stop   func()
}

// newFixture prepares a service, which start then runs.
func newFixture(t testing.TB, broker *kafkatest.Broker, books ...*config.Book) *fixture {
	t.Helper()
	options := Options{Books: books, Log: slog.New(slog.DiscardHandler), Env: config.Env{
		Brokers: []string{broker.Addr()}, TicksTopic: kafkatest.TicksTopic, CreateTopics: true,
		LiabilitiesTopic: liabilities, DeltasTopic: deltas, SCRTopic: scr, RejectedTopic: rejected, StateTopic: stateTopic, PartsTopic: "parts",
	}}
	f := &fixture{Settings: supervisor.DefaultSettings(), options: options, t: t, broker: broker, seen: map[string]*kafkatest.Records{}}
	for _, topic := range []string{liabilities, deltas, scr, rejected} {
		f.seen[topic] = broker.Watch(topic)
	}
	return f
}

func startBroker(t testing.TB) *kafkatest.Broker {
	return kafkatest.Start(t, liabilities, deltas, scr, rejected, stateTopic)
}

func (f *fixture) build() {
	var err error
	f.Service, err = newService(f.options, f.Settings, f.historyRecords)
	must(f.t, err)
}

// countMessages counts all that the service will send.
func (f *fixture) countMessages() *atomic.Int64 {
	var sent atomic.Int64
	f.options.Observe = func(any, time.Time) { sent.Add(1) }
	return &sent
}

func (f *fixture) start() *fixture {
	f.build()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		f.t.Fatal(err)
	}
	f.url = "http://" + listener.Addr().String()
	f.stop = kafkatest.Background(f.t, func(ctx context.Context) {
		if err := f.ServeSites(ctx, Site{listener, f.Routes()}); err != nil {
			f.t.Errorf("the service failed: %v", err)
		}
	})
	return f
}

func (f *fixture) awaitReady() *fixture {
	f.t.Helper()
	f.awaitRoute("/readyz", http.StatusOK, "ok")
	return f
}

func (f *fixture) get(route string) (status int, body string) {
	f.t.Helper()
	response, err := http.Get(f.url + route)
	if err != nil {
		f.t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		f.t.Fatal(err)
	}
	return response.StatusCode, string(text)
}

func (f *fixture) awaitRoute(route string, status int, text string) {
	f.t.Helper()
	kafkatest.Await(f.t, fmt.Sprintf("%d %q from %s", status, text, route), func() bool {
		got, body := f.get(route)
		return got == status && strings.Contains(body, text)
	})
}

func (f *fixture) metric(series string) float64 {
	f.t.Helper()
	_, body := f.get("/metrics")
	_, rest, _ := strings.Cut(body, "\n"+series+" ")
	text, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		f.t.Fatalf("there is no metric %s", series)
	}
	return value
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

func received[Message any](f *fixture, topic string) []Message {
	f.t.Helper()
	var messages []Message
	for _, record := range f.seen[topic].All() {
		var m Message
		if err := json.Unmarshal(record.Value, &m); err != nil {
			f.t.Fatal(err)
		}
		messages = append(messages, m)
	}
	return messages
}

// awaitAll waits for a matching message on each of the three topics.
func (f *fixture) awaitAll(what string, matches func(producer.Header) bool) {
	f.t.Helper()
	for _, topic := range outputs {
		kafkatest.Await(f.t, what+" on "+topic, func() bool { return slices.ContainsFunc(received[producer.Header](f, topic), matches) })
	}
}

func (f *fixture) awaitQuote(symbol string, value float64) {
	f.t.Helper()
	f.awaitAll(fmt.Sprintf("%s at %v", symbol, value), func(h producer.Header) bool { return h.Quotes[symbol] == value })
}

func warns(h producer.Header, code string) bool {
	return slices.ContainsFunc(h.Warnings, func(w producer.Warning) bool { return w.Code == code })
}
