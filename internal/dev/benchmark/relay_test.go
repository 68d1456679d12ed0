package benchmark

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"maps"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/market/tick"
)

// relayVariable makes this program a relay. It has the brokers, two topics and the size of a message.
const relayVariable = "INTRAVAL_BENCHMARK_RELAY"

func TestMain(m *testing.M) {
	var brokers, from, to string
	var messageBytes int
	if _, err := fmt.Sscan(os.Getenv(relayVariable), &brokers, &from, &to, &messageBytes); err != nil {
		os.Exit(m.Run())
	}
	client, ctx := cluster.New(strings.Split(brokers, ","), from, to).Client, context.Background()
	decoder := tick.NewDecoder(config.Feed{}, nil)
	consumer.New(client, from, slog.Default()).Follow(ctx, nil, func(batch consumer.Batch) {
		for _, record := range batch.Records {
			ticks, _ := decoder.Decode(ctx, record.Key, record.Value, record.Time)
			decoded, err := ticks[0], ticks[0].Err
			if err == nil {
				answer := fmt.Appendf(nil, `{"market_time":%q%*s`, decoded.Time.Format(time.RFC3339Nano), messageBytes, "}")
				err = cluster.Write(ctx, client, to, kafka.Message{Key: record.Key, Value: answer})
			}
			if err != nil {
				log.Fatal(err)
			}
		}
	})
}

// measureRelay times the least that a service could do: a process that reads each tick, and writes a message as large as the deltas.
func (r *rig) measureRelay(b *testing.B) {
	walk := *r.walk
	walk.levels = maps.Clone(walk.levels)
	bare, to := &rig{ticksTopic: r.ticksTopic + ".IN", walk: &walk, process: r.process}, r.ticksTopic+".OUT"
	bare.connect(b, strings.Split(r.brokers, ","), []string{bare.ticksTopic, to})
	bare.deltas.follow(b, bare.client, to)
	relay := exec.CommandContext(b.Context(), os.Args[0])
	relay.Env, relay.Stderr = append(os.Environ(), fmt.Sprint(relayVariable, "=", r.brokers, " ", bare.ticksTopic, " ", to, " ", len(r.deltas.latest().text))), os.Stderr
	must(b, relay.Start())
	b.Cleanup(func() { _ = relay.Wait() }) // it is killed at the end

	bare.send(b, 1, 0)
	bare.await(b, "the relay", func() bool { return !bare.deltas.latest().at.IsZero() })
	sent := bare.tickWhile(b, steadyTicksPerSecond, lasting(5*time.Second))
	bare.await(b, "the relay", func() bool { return !bare.deltas.latest().MarketTime.Before(sent[len(sent)-1]) })
	latencies := latenciesOf(sent, bare.deltas.since(sent[0]))
	r.relayMs = quantileMilliseconds(latencies, 0.5)
	b.ReportMetric(r.relayMs, "p50-ms")
	b.ReportMetric(quantileMilliseconds(latencies, 0.99), "p99-ms")
}
