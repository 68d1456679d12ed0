package producer

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/base/cluster"
)

// The headers that a rejected record gains.
const (
	topicHeader     = "intraval.topic"
	partitionHeader = "intraval.partition"
	offsetHeader    = "intraval.offset"
	reasonHeader    = "intraval.reason"
	omittedHeader   = "intraval.omitted_bytes"
)

const (
	maxQueuedBytes = 32 << 20
	maxBatchBytes  = 256 << 10
	// recordOverhead is about what a queued record takes beside its own bytes.
	recordOverhead = 400
	addedHeaders   = 4
)

// rejectedQueue is guarded by the producer's mutex.
type rejectedQueue struct {
	records []kafka.Message
	bytes   int // including the batch that is being written
	// written counts all bytes so far, so that a place in the queue can be waited for.
	written int64
}

// Reject sends a copy of a record to the rejected topic, with headers that give
// its origin and the reason. It returns false, and drops the record, if too
// many are waiting already: bad ticks must never hold up good ones.
func (p *Producer) Reject(record kafka.Message, reason string) bool {
	rejected := kafka.Message{
		Key:   record.Key,
		Value: record.Value,
		Headers: slices.Concat(record.Headers, []kafka.Header{
			{Key: topicHeader, Value: []byte(record.Topic)},
			{Key: partitionHeader, Value: strconv.AppendInt(nil, int64(record.Partition), 10)},
			{Key: offsetHeader, Value: strconv.AppendInt(nil, record.Offset, 10)},
			{Key: reasonHeader, Value: []byte(reason)},
		}),
	}
	size := sizeOf(rejected)

	p.mutex.Lock()
	defer p.mutex.Unlock()
	queue := &p.rejected
	if queue.bytes == 0 {
		p.writers.Go(p.drainRejected)
	} else if queue.bytes+size > maxQueuedBytes {
		return false
	}
	rejected.Key, rejected.Value = bytes.Clone(record.Key), bytes.Clone(record.Value)
	queue.records = append(queue.records, rejected)
	queue.bytes += size
	return true
}

// AwaitRejected returns when the records rejected so far are written, or the context ends.
func (p *Producer) AwaitRejected(ctx context.Context) {
	progress := func() (written, queued int64) {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		return p.rejected.written, p.rejected.written + int64(p.rejected.bytes)
	}
	for written, target := progress(); written < target && cluster.Pause(ctx, 5*time.Millisecond); {
		written, _ = progress()
	}
}

func sizeOf(record kafka.Message) int {
	size := recordOverhead + len(record.Key) + len(record.Value)
	for _, header := range record.Headers {
		size += len(header.Key) + len(header.Value)
	}
	return size
}

func (p *Producer) drainRejected() {
	for batch, size := p.nextRejected(0); len(batch) > 0; batch, size = p.nextRejected(size) {
		if !p.writeRejected(batch) {
			return
		}
		clear(batch)
	}
}

// nextRejected forgets the bytes of the batch before, and takes the next.
func (p *Producer) nextRejected(writtenBytes int) (batch []kafka.Message, size int) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	queue := &p.rejected
	queue.bytes -= writtenBytes
	queue.written += int64(writtenBytes)
	count := 0
	for ; count < len(queue.records); count++ {
		next := sizeOf(queue.records[count])
		if count > 0 && size+next > maxBatchBytes {
			break
		}
		size += next
	}
	batch, queue.records = queue.records[:count:count], queue.records[count:]
	return batch, size
}

// writeRejected retries until a batch is written or the producer is closed.
func (p *Producer) writeRejected(batch []kafka.Message) bool {
	for failures := 0; ; failures++ {
		err := cluster.Write(p.ctx, p.options.Client, p.options.RejectedTopic, batch...)
		if err == nil || p.ctx.Err() != nil {
			return err == nil
		}
		if errors.Is(err, kafka.MessageSizeTooLarge) {
			if half := len(batch) / 2; half > 0 {
				return p.writeRejected(batch[:half]) && p.writeRejected(batch[half:])
			}
			if len(batch[0].Key)+len(batch[0].Value) > 0 || len(batch[0].Headers) > addedHeaders+1 {
				batch[0] = withoutContent(batch[0])
				continue
			}
		}
		if failures == 0 {
			p.options.Log.Warn("cannot write rejected ticks; retrying", "error", err)
		}
		cluster.Pause(p.ctx, cluster.Backoff(failures))
	}
}

// withoutContent keeps of a record that the topic refuses only what says where
// to find the original.
func withoutContent(record kafka.Message) kafka.Message {
	omitted := kafka.Header{Key: omittedHeader, Value: strconv.AppendInt(nil, int64(len(record.Key)+len(record.Value)), 10)}
	ours := record.Headers[len(record.Headers)-addedHeaders:]
	return kafka.Message{Headers: append(slices.Clone(ours), omitted)}
}
