// Package consumer reads the committed records of a Kafka topic, from all of
// its partitions, and rides out the faults of brokers.
//
// It fetches by itself because kafka.Reader is not safe here: that returns
// aborted records and transaction markers, panics or loops on the empty batches
// that compaction leaves, and is silent when an offset is out of range.
package consumer

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/listoffsets"

	"github.com/intraval/intraval/internal/base/cluster"
)

// Offsets holds an offset for each partition.
type Offsets map[int]int64

// Batch is what one fetch brought from one partition.
type Batch struct {
	Partition int
	// Records may be empty. They and their bytes are reused once the handler returns.
	Records []kafka.Message
	// Next is the offset to resume from, and End is where the committed records end.
	Next, End int64
	// Arrived is when the broker's answer came.
	Arrived time.Time
	// WrittenAfter is when the partition was last known to end before these
	// records. It is zero until the reading has first reached the end.
	WrittenAfter time.Time
}

// Consumer reads one topic.
type Consumer struct {
	client *kafka.Client
	topic  string
	log    *slog.Logger

	mutex  sync.Mutex
	faults map[int32]error // by leader
	// readAt holds, for each partition that Follow reads, when it last ended where it has been read to.
	readAt map[int]time.Time
}

// wholeTopic stands in for a leader where a fault is not one broker's.
const wholeTopic = -2

// New returns a consumer of a topic. The client must have a Transport that is, or ends in, a kafka.Transport.
func New(client *kafka.Client, topic string, log *slog.Logger) *Consumer {
	return &Consumer{client: client, topic: topic, log: log.With("topic", topic), faults: map[int32]error{}, readAt: map[int]time.Time{}}
}

// Follow hands each batch to handle, one at a time, until the context ends. It
// reads a partition that from lacks, such as a new one, from its start.
func (c *Consumer) Follow(ctx context.Context, from Offsets, handle func(Batch)) {
	newReading(c, from, nil, handle).run(ctx)
}

// Read is like Follow, but reads only the partitions in until, and returns when
// it has reached those offsets. Beside the context's end, it fails only if a
// broker that is otherwise well keeps returning nothing short of them.
func (c *Consumer) Read(ctx context.Context, from, until Offsets, handle func(Batch)) error {
	if len(until) == 0 {
		return nil
	}
	r := newReading(c, from, until, handle)
	r.run(ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return r.shortfall()
}

// Err says why some partition cannot be read at the moment, if one cannot.
func (c *Consumer) Err() error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if len(c.faults) == 0 {
		return nil
	}
	return c.faults[slices.Min(slices.Collect(maps.Keys(c.faults)))]
}

// ReadAt returns a time such that Follow has handled every record that was
// committed before it. It falls behind in a backlog, an outage or a pause of the
// process, and is zero until every partition has been read to its end.
func (c *Consumer) ReadAt() time.Time {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if len(c.readAt) == 0 {
		return time.Time{}
	}
	return slices.MinFunc(slices.Collect(maps.Values(c.readAt)), time.Time.Compare)
}

// report records how a request went, and logs the start and the end of a fault.
func (c *Consumer) report(leader int32, err error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	wasWell := len(c.faults) == 0
	if err == nil {
		delete(c.faults, leader)
	} else {
		c.faults[leader] = err
	}
	switch isWell := len(c.faults) == 0; {
	case wasWell && !isWell:
		c.log.Warn("cannot read; retrying", "error", err)
	case isWell && !wasWell:
		c.log.Info("reading again")
	}
}

// Bounds returns where the committed records of each partition start and end.
func (c *Consumer) Bounds(ctx context.Context) (start, end Offsets, err error) {
	leaders, err := cluster.Leaders(ctx, c.client, c.topic)
	if err != nil {
		return nil, nil, err
	}
	start, end = Offsets{}, Offsets{}
	for partition := range leaders {
		if start[partition], end[partition], err = c.partitionBounds(ctx, partition); err != nil {
			return nil, nil, err
		}
	}
	return start, end, nil
}

func (c *Consumer) partitionBounds(ctx context.Context, partition int) (start, end int64, err error) {
	if start, err = c.listOffset(ctx, partition, kafka.FirstOffset); err == nil {
		end, err = c.listOffset(ctx, partition, kafka.LastOffset)
	}
	if err != nil {
		return 0, 0, fmt.Errorf("listing the offsets of partition %d of topic %s: %w", partition, c.topic, err)
	}
	return start, end, nil
}

func (c *Consumer) listOffset(ctx context.Context, partition int, which int64) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, cluster.RequestTimeout(c.client))
	defer cancel()
	answer, err := c.client.Transport.RoundTrip(ctx, c.client.Addr, &listoffsets.Request{
		ReplicaID:      notABroker,
		IsolationLevel: int8(kafka.ReadCommitted),
		Topics: []listoffsets.RequestTopic{{
			Topic: c.topic,
			Partitions: []listoffsets.RequestPartition{
				{Partition: int32(partition), CurrentLeaderEpoch: unknown, Timestamp: which},
			},
		}},
	})
	if err != nil {
		return 0, err
	}
	topics := answer.(*listoffsets.Response).Topics
	if len(topics) == 0 || len(topics[0].Partitions) == 0 {
		return 0, kafka.UnknownTopicOrPartition
	}
	found := topics[0].Partitions[0]
	if found.ErrorCode != 0 {
		return 0, kafka.Error(found.ErrorCode)
	}
	return found.Offset, nil
}
