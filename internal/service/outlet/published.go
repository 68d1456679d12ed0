package outlet

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/producer"
)

const (
	// The search for the last messages goes back so far in each partition, for at most so long.
	firstTailRecords, maxTailRecords = 32, 2048
	tailLimit                        = time.Second
)

// LastPublished returns the highest message that subscribers have of each book.
// It can be newer than the checkpoint, and can outlive the ticks behind it.
func LastPublished(ctx context.Context, client *kafka.Client, from Topics, books []string, log *slog.Logger) map[string]producer.Header {
	if len(books) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, tailLimit)
	defer cancel()
	topics := []string{from.Liabilities, from.Deltas, from.SCR}
	found := make([][]producer.Header, len(topics))
	var searches sync.WaitGroup
	for i, topic := range topics {
		searches.Go(func() {
			var err error
			if found[i], err = readTail(ctx, consumer.New(client, topic, slog.New(slog.DiscardHandler)), books); err != nil {
				log.Warn("cannot read the last messages published", "topic", topic, "error", err)
			}
		})
	}
	searches.Wait()

	last := map[string]producer.Header{}
	for _, headers := range found {
		for _, h := range headers {
			if before := last[h.Book]; cmp.Or(cmp.Compare(h.Epoch, before.Epoch), cmp.Compare(h.Sequence, before.Sequence)) > 0 {
				last[h.Book] = h
			}
		}
	}
	return last
}

// readTail reads backwards until it has met every book.
func readTail(ctx context.Context, topic *consumer.Consumer, books []string) (headers []producer.Header, err error) {
	met := map[string]bool{}
	for _, book := range books {
		met[book] = false
	}
	unmet := len(met)
	start, until, err := topic.Bounds(ctx)
	for stretch := int64(firstTailRecords); err == nil && unmet > 0 && stretch <= maxTailRecords; stretch *= 4 {
		maps.DeleteFunc(until, func(partition int, offset int64) bool { return offset <= start[partition] })
		from := consumer.Offsets{}
		for partition, offset := range until {
			from[partition] = max(offset-stretch, start[partition])
		}
		err = topic.Read(ctx, from, until, func(batch consumer.Batch) {
			for _, record := range batch.Records {
				var h producer.Header
				before, wanted := met[string(record.Key)]
				if !wanted || json.Unmarshal(record.Value, &h) != nil || h.Book != string(record.Key) || h.Epoch >= 1<<52 {
					continue
				}
				if headers, met[h.Book] = append(headers, h), true; !before {
					unmet--
				}
			}
		})
		until = from
	}
	return headers, err
}
