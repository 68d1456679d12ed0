package consumer

import (
	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

var decompressor = kgo.DefaultDecompressor()

// unpack appends the committed records from one offset up to a limit, and returns the offset to fetch next.
// A damaged batch is an error once it is the first.
func unpack(records []kafka.Message, topic string, part *kmsg.FetchResponseTopicPartition, from, limit int64) ([]kafka.Message, int64, error) {
	options := kgo.ProcessFetchPartitionOpts{Offset: from, IsolationLevel: kgo.ReadCommitted(), Topic: topic, Partition: part.Partition}
	unpacked, next := kgo.ProcessFetchPartition(options, part, decompressor, nil)
	if unpacked.Err != nil {
		if len(unpacked.Records) == 0 {
			return records, from, unpacked.Err
		}
		next = unpacked.Records[len(unpacked.Records)-1].Offset + 1
	}
	for _, record := range unpacked.Records {
		if record.Offset >= limit {
			break
		}
		message := kafka.Message{
			Topic: topic, Partition: int(part.Partition), Offset: record.Offset,
			Time: record.Timestamp.UTC(), Key: record.Key, Value: record.Value,
		}
		for _, header := range record.Headers {
			message.Headers = append(message.Headers, kafka.Header(header))
		}
		records = append(records, message)
	}
	return records, min(next, limit), nil
}
