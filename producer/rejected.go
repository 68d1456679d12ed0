package producer

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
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
	maxReasonBytes = 4 << 10
)

// rejectedQueue is guarded by the producer's mutex.
type rejectedQueue struct {
	records []kafka.Message
	bytes   int // including the batch that is being written
	// written counts all bytes so far, so that a place in the queue can be waited for.
	written int64
}

// Reject sends a copy of a record to the rejected topic, with headers that give
// its origin and the reason. One that would not fit a request of a megabyte is cut
// short. It returns false, and drops the record, if too many are waiting already:
// bad ticks must never hold up good ones.
func (p *Producer) Reject(record kafka.Message, reason string) bool {
	rejected := kafka.Message{
		Key:   record.Key,
		Value: record.Value,
		Headers: slices.Concat(record.Headers, []kafka.Header{
			{Key: topicHeader, Value: []byte(record.Topic)},
			{Key: partitionHeader, Value: strconv.AppendInt(nil, int64(record.Partition), 10)},
			{Key: offsetHeader, Value: strconv.AppendInt(nil, record.Offset, 10)},
			{Key: reasonHeader, Value: []byte(shortened(reason))},
		}),
	}
	rejected = cutToSize(rejected)
	size := sizeOf(rejected)

	p.mutex.Lock()
	defer p.mutex.Unlock()
	queue := &p.rejected
	if queue.bytes == 0 {
		p.writers.Go(p.drainRejected)
	} else if queue.bytes+size > maxQueuedBytes {
		return false
	}
	rejected.Key, rejected.Value = bytes.Clone(rejected.Key), bytes.Clone(rejected.Value)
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

func sizeOf(record kafka.Message) int { return recordOverhead + cluster.RecordBytes(record) }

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

func shortened(reason string) string {
	if len(reason) <= maxReasonBytes {
		return reason
	}
	return strings.ToValidUTF8(reason[:maxReasonBytes], "") + "…"
}

// cutToSize does not wait for a refusal, since some brokers hang up instead.
// It takes from the end of the value, if that is enough.
func cutToSize(record kafka.Message) kafka.Message {
	const roomForHeader = 64
	excess := cluster.RecordBytes(record) - cluster.MaxRecordBytes
	if excess <= 0 {
		return record
	}
	if excess += roomForHeader; excess > len(record.Value) {
		return withoutContent(record)
	}
	record.Value, record.Headers = record.Value[:len(record.Value)-excess], append(record.Headers, omitted(excess))
	return record
}

func omitted(bytes int) kafka.Header {
	return kafka.Header{Key: omittedHeader, Value: strconv.AppendInt(nil, int64(bytes), 10)}
}

// withoutContent keeps of a record only what says where to find the original.
func withoutContent(record kafka.Message) kafka.Message {
	headers, cutBefore := record.Headers, 0
	if last := headers[len(headers)-1]; last.Key == omittedHeader {
		cutBefore, _ = strconv.Atoi(string(last.Value)) // it is our own
		headers = headers[:len(headers)-1]
	}
	ours := slices.Clone(headers[len(headers)-addedHeaders:])
	return kafka.Message{Headers: append(ours, omitted(cutBefore+len(record.Key)+len(record.Value)))}
}
