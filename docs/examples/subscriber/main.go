// Command subscriber follows the deltas topic, and prints the holding that
// would hedge each book whenever a newer message comes or the last one expires.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"os"
	"os/signal"
	"slices"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/producer"
)

func main() {
	brokers := flag.String("brokers", "localhost:9092", "host:port of the brokers, with commas between")
	topic := flag.String("topic", "intraval.deltas", "the deltas topic")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	client := &kafka.Client{Addr: kafka.TCP(strings.Split(*brokers, ",")...), Transport: &kafka.Transport{}}
	follow(ctx, client, *topic, os.Stdout)
}

func follow(ctx context.Context, client *kafka.Client, topic string, out io.Writer) {
	// Only new messages are needed, since the service repeats itself every 5 s.
	deltas := consumer.New(client, topic, slog.Default())
	_, end, err := deltas.Bounds(ctx)
	if err != nil {
		slog.Warn("will read the topic from its start", "error", err)
	}
	messages := make(chan *producer.Deltas)
	go deltas.Follow(ctx, end, func(batch consumer.Batch) {
		for _, record := range batch.Records {
			m := new(producer.Deltas)
			if err := json.Unmarshal(record.Value, m); err != nil {
				slog.Warn("skipped a record", "offset", record.Offset, "error", err)
				continue
			}
			select {
			case messages <- m:
			case <-ctx.Done():
			}
		}
	})

	newest, printed, everySecond := map[string]*producer.Deltas{}, map[string]string{}, time.Tick(time.Second)
	for {
		select {
		case <-ctx.Done():
			return
		case m := <-messages:
			if isNewer(m, newest[m.Book]) {
				newest[m.Book] = m
			}
		case <-everySecond: // a dead sender sends nothing, so expiry needs a clock
		}
		for book, m := range newest {
			if line := advice(m, time.Now()); line != printed[book] {
				printed[book] = line
				fmt.Fprintf(out, "%s: %s\n", book, line)
			}
		}
	}
}

// isNewer goes by epoch and sequence, since a message can come twice, or late from a former owner.
func isNewer(m, kept *producer.Deltas) bool {
	return kept == nil || m.Epoch > kept.Epoch || m.Epoch == kept.Epoch && m.Sequence > kept.Sequence
}

// advice gives a holding to aim for, never an amount to trade: acting on it twice does no harm.
func advice(m *producer.Deltas, now time.Time) string {
	if now.After(m.ValidUntil) {
		return "do not trade: the last message has expired"
	}
	if m.Status != producer.StatusOK {
		line := "do not trade: " + string(m.Status)
		for _, warning := range m.Warnings {
			line += ", " + warning.Code
		}
		return line
	}
	var holdings []string
	for _, index := range slices.Sorted(maps.Keys(m.Indices)) {
		units := m.Indices[index].HedgeUnits
		holdings = append(holdings, fmt.Sprintf("%.0f ± %.0f %s", units.Value, 2*units.StdError, index))
	}
	return "hold " + strings.Join(holdings, ", ")
}
