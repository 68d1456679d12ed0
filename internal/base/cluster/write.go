package cluster

import (
	"context"
	"fmt"

	"github.com/segmentio/kafka-go"
)

// MaxRecordBytes is the most that the records of one request may take. With the request's own
// fields it is under 1,046,528 bytes, past which Event Hubs hangs up and gives no error code.
const MaxRecordBytes = 1_040_000

// RecordBytes is no less than what a record takes in a request.
func RecordBytes(record kafka.Message) int {
	const recordFraming, headerFraming = 36, 10 // with each varint at its longest
	size := recordFraming + len(record.Key) + len(record.Value)
	for _, header := range record.Headers {
		size += headerFraming + len(header.Key) + len(header.Value)
	}
	return size
}

// Write makes one attempt to append records to a topic, and returns once all
// in-sync replicas have them. A key goes to the partition that Java's client
// would choose. After an error, some of the records may have landed.
// Only a single record over MaxRecordBytes makes a request that is larger.
//
// kafka.Writer would add a queue, a batching delay and retries of its own. Our
// callers batch for themselves, and would rather retry with newer figures.
func Write(ctx context.Context, client *kafka.Client, topic string, records ...kafka.Message) error {
	leaders, err := Leaders(ctx, client, topic)
	if err != nil {
		return err
	}
	partitions := make([]int, len(leaders))
	for i := range partitions {
		partitions[i] = i
	}
	batches := make([][]kafka.Message, len(leaders))
	for _, record := range records {
		partition := kafka.Murmur2Balancer{Consistent: true}.Balance(record, partitions...)
		batches[partition] = append(batches[partition], record)
	}
	for partition, rest := range batches {
		for len(rest) > 0 {
			count := fitting(rest)
			if err := produce(ctx, client, topic, partition, rest[:count]); err != nil {
				return fmt.Errorf("writing to partition %d of topic %s: %w", partition, topic, nameACL(err, "Write"))
			}
			rest = rest[count:]
		}
	}
	return nil
}

// fitting returns how many of the records go into one request: at least one.
func fitting(records []kafka.Message) int {
	size := 0
	for i, record := range records {
		if size += RecordBytes(record); size > MaxRecordBytes {
			return max(i, 1)
		}
	}
	return len(records)
}

func produce(ctx context.Context, client *kafka.Client, topic string, partition int, records []kafka.Message) error {
	batch := make([]kafka.Record, len(records))
	for i, record := range records {
		batch[i] = kafka.Record{Time: record.Time, Key: kafka.NewBytes(record.Key), Value: kafka.NewBytes(record.Value), Headers: record.Headers}
	}
	response, err := client.Produce(ctx, &kafka.ProduceRequest{
		Topic: topic, Partition: partition, RequiredAcks: kafka.RequireAll, Records: kafka.NewRecordReader(batch...),
	})
	if err != nil {
		return err
	}
	return response.Error
}
