package benchmark

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/demo/embedded"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/producer"
)

// rig is a running service, with a feed before it and subscribers behind.
type rig struct {
	client     *kafka.Client
	ticksTopic string
	bookPath   string
	walk       *walk
	process    *process
	coldStart  time.Duration
	brokers    string
	relayMs    float64 // its median, once measured

	liabilities, deltas, scr subscriber
}

func startRig(b *testing.B, program, book string) *rig {
	path := bookFile(b, book)
	r, settings := newRig(b, path)
	started := time.Now()
	r.process = startProcess(b, program, append(settings, "INTRAVAL_BOOKS="+path))
	r.awaitFigures(b, time.Time{}.Add(1))
	r.coldStart = r.deltas.since(started)[0].at.Sub(started)
	return r
}

// newRig returns a rig with ticks for a book file's symbols, and the settings of a service that would use it.
func newRig(b *testing.B, path string) (*rig, []string) {
	prefix := fmt.Sprintf("intraval-benchmark-%d.", time.Now().UnixNano())
	r := &rig{ticksTopic: prefix + "TICKS", bookPath: path, walk: newWalk(b, path)}

	brokers := os.Getenv("INTRAVAL_BENCHMARK_BROKERS")
	if brokers == "" {
		broker, err := embedded.Start(0, r.ticksTopic)
		must(b, err)
		b.Cleanup(broker.Close)
		brokers = broker.Addr()
	}
	r.brokers = brokers
	settings := []string{"INTRAVAL_GROUP=" + prefix + "GROUP", "INTRAVAL_BROKERS=" + brokers}
	var topics []string
	for _, use := range []string{"TICKS", "LIABILITIES", "DELTAS", "SCR", "REJECTED", "STATE", "PARTS"} {
		topics = append(topics, prefix+use)
		settings = append(settings, "INTRAVAL_"+use+"_TOPIC="+prefix+use)
	}
	r.connect(b, strings.Split(brokers, ","), topics)
	r.liabilities.follow(b, r.client, prefix+"LIABILITIES")
	r.deltas.follow(b, r.client, prefix+"DELTAS")
	r.scr.follow(b, r.client, prefix+"SCR")
	return r, settings
}

// connect creates topics that last as long as the benchmark.
func (r *rig) connect(b *testing.B, brokers, topics []string) {
	connection := cluster.New(brokers, topics...)
	b.Cleanup(connection.Close)
	r.client = connection.Client
	must(b, connection.Ping(b.Context()))
	b.Cleanup(func() {
		_, err := r.client.DeleteTopics(context.Background(), &kafka.DeleteTopicsRequest{Topics: topics})
		must(b, err)
	})
	for _, topic := range topics {
		if strings.HasSuffix(topic, "STATE") || strings.HasSuffix(topic, "PARTS") {
			continue // the service creates it, with settings of its own
		}
		_, err := cluster.CreateTopic(b.Context(), r.client, topic)
		must(b, err)
		kafkatest.Await(b, "topic "+topic, func() bool {
			_, err := cluster.Leaders(b.Context(), r.client, topic)
			return err == nil
		})
	}
}

// send writes the walk's next ticks, and returns the time that they are dated:
// now. They share a key, and so a partition, so a message whose market time has
// reached that includes them.
func (r *rig) send(b *testing.B, count int, interval time.Duration) time.Time {
	now := time.Now().Round(0)
	records := make([]kafka.Message, count)
	for i := range records {
		next := r.walk.next(interval)
		next.Time = now.Add(time.Duration(i + 1 - count))
		records[i] = kafka.Message{Key: []byte("feed"), Value: tick.Encode(next), Time: now}
	}
	must(b, cluster.Write(b.Context(), r.client, r.ticksTopic, records...))
	return now
}

func (r *rig) awaitFigures(b *testing.B, marketTime time.Time) {
	r.await(b, "deltas and an SCR", func() bool {
		return !r.deltas.latest().MarketTime.Before(marketTime) && !r.scr.latest().MarketTime.Before(marketTime)
	})
}

func (r *rig) await(b *testing.B, what string, condition func() bool) {
	for inTime := lasting(10 * time.Minute); !condition(); time.Sleep(5 * time.Millisecond) {
		if r.process.hasEnded() || !inTime() {
			b.Fatalf("gave up waiting for %s", what)
		}
	}
}

// receipt is what matters here of a message, and when it came.
type receipt struct {
	Book       string           `json:"book"`
	Epoch      int64            `json:"epoch"`
	MarketTime time.Time        `json:"market_time"`
	Model      producer.Model   `json:"model"`
	SCR        producer.Figure  `json:"scr"`
	Bridge     *producer.Bridge `json:"bridge"`
	Status     producer.Status  `json:"status"`

	at   time.Time
	text []byte
}

type subscriber struct {
	mutex    sync.Mutex
	receipts []receipt
	onlyBook string // if set, others are passed over
}

func (s *subscriber) follow(b *testing.B, client *kafka.Client, topic string) {
	kafkatest.Background(b, func(ctx context.Context) {
		consumer.New(client, topic, slog.New(slog.DiscardHandler)).Follow(ctx, nil, func(batch consumer.Batch) {
			s.mutex.Lock()
			defer s.mutex.Unlock()
			for _, record := range batch.Records {
				m := receipt{at: batch.Arrived, text: slices.Clone(record.Value)}
				if err := json.Unmarshal(record.Value, &m); err != nil {
					b.Errorf("topic %s: %v", topic, err)
				}
				if s.onlyBook == "" || m.Book == s.onlyBook {
					s.receipts = append(s.receipts, m)
				}
			}
		})
	})
}

func (r *rig) followOnly(book string) {
	for _, s := range []*subscriber{&r.liabilities, &r.deltas, &r.scr} {
		s.mutex.Lock()
		s.onlyBook = book
		s.mutex.Unlock()
	}
}

// isRepeat says that the message only repeats the SCR of an earlier one.
func (m receipt) isRepeat() bool { return m.SCR.Sequence != 0 }

func (s *subscriber) latest() receipt {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.receipts) == 0 {
		return receipt{}
	}
	return s.receipts[len(s.receipts)-1]
}

func (s *subscriber) since(start time.Time) []receipt {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.DeleteFunc(slices.Clone(s.receipts), func(m receipt) bool { return m.at.Before(start) })
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
