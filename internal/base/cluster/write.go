package cluster

import (
	"context"
	"fmt"

	"github.com/segmentio/kafka-go"
)

// Write makes one attempt to append records to a topic, and returns once all
// in-sync replicas have them. A key goes to the partition that Java's client
// would choose. After an error, some of the records may have landed.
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
	batches := make([][]kafka.Record, len(leaders))
	for _, record := range records {
		partition := kafka.Murmur2Balancer{Consistent: true}.Balance(record, partitions...)
		batches[partition] = append(batches[partition], kafka.Record{
			Time:    record.Time,
			Key:     kafka.NewBytes(record.Key),
			Value:   kafka.NewBytes(record.Value),
			Headers: record.Headers,
		})
	}
	for partition, batch := range batches {
		if len(batch) == 0 {
			continue
		}
		response, err := client.Produce(ctx, &kafka.ProduceRequest{
			Topic:        topic,
			Partition:    partition,
			RequiredAcks: kafka.RequireAll,
			Records:      kafka.NewRecordReader(batch...),
		})
		if err == nil {
			err = response.Error
		}
		if err != nil {
			return fmt.Errorf("writing to partition %d of topic %s: %w", partition, topic, nameACL(err, "Write"))
		}
	}
	return nil
}
