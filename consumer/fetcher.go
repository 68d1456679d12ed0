package consumer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/fetch"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/intraval/intraval/internal/base/cluster"
)

// Values with a meaning in Kafka's protocol.
const (
	notABroker = -1
	noSession  = -1
	unknown    = -1
)

const (
	// fetchWait is how long a broker may hold a fetch. It answers as soon as it has a record.
	fetchWait = 250 * time.Millisecond

	fetchBytes = 1 << 20

	// maxRewind is how many records to read again when a partition has shrunk.
	// That is all of a recreated topic, and not all of a long truncated one.
	maxRewind = 10_000
)

// fetcher reads the partitions that one broker leads.
type fetcher struct {
	*reading
	leader  int32
	cursors []*cursor
	records []kafka.Message // reused
}

func (f *fetcher) run(ctx context.Context) {
	for failures := 0; ; {
		if f.cursors = slices.DeleteFunc(f.cursors, func(c *cursor) bool { return !f.wants(c) }); len(f.cursors) == 0 {
			return
		}
		brought, err := f.fetch(ctx)
		if ctx.Err() != nil {
			return
		}
		f.report(f.leader, err)
		if err == nil || brought { // one bad partition must not slow the others
			failures = 0
		} else if failures++; !cluster.Pause(ctx, cluster.Backoff(failures)) {
			return
		}
		// Only the first partition with records may exceed fetchBytes, so each takes its turn.
		f.cursors = append(f.cursors[1:], f.cursors[0])
	}
}

// fetch makes one request, delivers the answer, and reports whether it moved any cursor.
func (f *fetcher) fetch(ctx context.Context) (brought bool, err error) {
	for _, c := range f.cursors {
		if c.next == unknown {
			if c.next, _, err = f.partitionBounds(ctx, c.partition); err != nil {
				c.next = unknown
				return false, err
			}
		}
	}
	asked := time.Now()
	response, err := f.request(ctx)
	if err != nil {
		return false, fmt.Errorf("fetching from topic %s: %w", f.topic, err)
	}
	arrived := time.Now()
	before := f.position()
	for _, topic := range response.Topics {
		isEmpty := !slices.ContainsFunc(topic.Partitions, func(part kmsg.FetchResponseTopicPartition) bool { return len(part.RecordBatches) > 0 })
		for i := range topic.Partitions {
			err = errors.Join(err, f.take(ctx, &topic.Partitions[i], asked, arrived, isEmpty))
		}
	}
	return f.position() != before, err
}

func (f *fetcher) position() (sum int64) {
	for _, c := range f.cursors {
		sum += c.next
	}
	return sum
}

func (f *fetcher) request(ctx context.Context) (*answer, error) {
	partitions := make([]fetch.RequestPartition, len(f.cursors))
	for i, c := range f.cursors {
		partitions[i] = fetch.RequestPartition{
			Partition:          int32(c.partition),
			CurrentLeaderEpoch: unknown,
			FetchOffset:        c.next,
			LogStartOffset:     unknown,
			PartitionMaxBytes:  fetchBytes,
		}
	}
	ctx, cancel := context.WithTimeout(ctx, fetchWait+cluster.RequestTimeout(f.client))
	defer cancel()
	clientID := cluster.ClientID
	if transport, isOthers := f.client.Transport.(*kafka.Transport); isOthers {
		clientID = transport.ClientID
	}
	answered, err := f.client.Transport.RoundTrip(ctx, f.client.Addr, &exchange{clientID: clientID, Request: fetch.Request{
		ReplicaID:      notABroker,
		MaxWaitTime:    int32(fetchWait.Milliseconds()),
		MinBytes:       1,
		MaxBytes:       fetchBytes,
		IsolationLevel: int8(kafka.ReadCommitted),
		SessionEpoch:   noSession,
		Topics:         []fetch.RequestTopic{{Topic: f.topic, Partitions: partitions}},
	}})
	if err != nil {
		return nil, err
	}
	response := answered.(*answer)
	if response.ErrorCode != 0 {
		return nil, kafka.Error(response.ErrorCode)
	}
	return response, nil
}

// take delivers one partition's part of an answer and moves its cursor.
func (f *fetcher) take(ctx context.Context, part *kmsg.FetchResponseTopicPartition, asked, arrived time.Time, answerIsEmpty bool) error {
	i := slices.IndexFunc(f.cursors, func(c *cursor) bool { return c.partition == int(part.Partition) })
	if i < 0 {
		return nil
	}
	c := f.cursors[i]
	if code := kafka.Error(part.ErrorCode); code == kafka.OffsetOutOfRange {
		return f.reset(ctx, c)
	} else if code != 0 {
		return fmt.Errorf("fetching from partition %d of topic %s: %w", c.partition, f.topic, code)
	}

	limit := int64(math.MaxInt64)
	if f.until != nil {
		limit = f.until[c.partition]
	}
	records, next, err := unpack(f.records[:0], f.topic, part, c.next, limit)
	f.records = records
	defer clear(records)
	if err != nil {
		return fmt.Errorf("reading partition %d of topic %s from offset %d: %w", c.partition, f.topic, c.next, err)
	}
	if next > c.next {
		c.next, c.barren = next, 0
		f.deliver(Batch{
			Partition: c.partition, Records: records, Next: next, End: max(next, part.LastStableOffset),
			Arrived: arrived, WrittenAfter: c.readAt,
		})
	} else if answerIsEmpty {
		c.barren++
	}
	f.noteEnd(c, part.LastStableOffset, asked)
	return nil
}

// reset moves a cursor that lies outside its partition, and says so.
func (f *fetcher) reset(ctx context.Context, c *cursor) error {
	start, end, err := f.partitionBounds(ctx, c.partition)
	if err != nil {
		return err
	}
	switch {
	case c.next < start:
		f.log.Warn("records were deleted before they were read",
			"partition", c.partition, "offset", c.next, "resuming_at", start)
		c.next = start
	case c.next > end:
		resume := max(start, end-maxRewind)
		f.log.Warn("the partition has shrunk: it was truncated, or the topic was recreated",
			"partition", c.partition, "offset", c.next, "resuming_at", resume)
		c.next = resume
	default:
		return fmt.Errorf("partition %d of topic %s at offset %d: %w", c.partition, f.topic, c.next, kafka.OffsetOutOfRange)
	}
	f.deliver(Batch{Partition: c.partition, Next: c.next, End: end, Arrived: time.Now(), WrittenAfter: c.readAt})
	return nil
}
