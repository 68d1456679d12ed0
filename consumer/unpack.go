package consumer

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
)

// unpacker turns a broker's answer into committed records. It reuses its
// memory, so that a record costs no allocation.
type unpacker struct {
	records []kafka.Message
	bytes   []byte
}

func batchesOf(part *fetch.ResponsePartition) []protocol.RecordReader {
	if stream, ok := part.RecordSet.Records.(*protocol.RecordStream); ok {
		return stream.Records
	}
	return nil
}

// unpack returns the committed records from one offset up to a limit, and the
// offset to fetch next. The records last until the next call.
func (u *unpacker) unpack(topic string, part *fetch.ResponsePartition, from, limit int64) ([]kafka.Message, int64, error) {
	batches := batchesOf(part)
	if len(batches) == 0 {
		return nil, from, nil
	}
	clear(u.records)
	u.records, u.bytes = u.records[:0], u.bytes[:0]
	transactions := newTransactions(part.AbortedTransactions)

	// A broker starts with the batch that covers the offset asked for, so that
	// offset is dealt with even if compaction has removed its record. kafka-go
	// hides where a batch ends, so a gap at the end of an answer is crossed one
	// offset at a time.
	next := from + 1
	for _, batch := range batches {
		baseOffset, committed := transactions.admit(batch)
		next = max(next, baseOffset+1)
		for {
			record, err := batch.ReadRecord()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return nil, from, err
			}
			next = max(next, record.Offset+1)
			key, keyErr := u.move(record.Key)
			value, valueErr := u.move(record.Value)
			if err := cmp.Or(keyErr, valueErr); err != nil {
				return nil, from, err
			}
			if committed && record.Offset >= from && record.Offset < limit {
				u.records = append(u.records, kafka.Message{
					Topic: topic, Partition: int(part.Partition), Offset: record.Offset,
					Time: record.Time, Key: key, Value: value, Headers: record.Headers,
				})
			}
		}
	}
	return u.records, min(next, limit), nil
}

// move copies bytes out of kafka-go's pages and releases those. It keeps a
// missing value, which is nil, apart from an empty one.
func (u *unpacker) move(source protocol.Bytes) ([]byte, error) {
	if source == nil {
		return nil, nil
	}
	size := source.Len()
	if size >= cap(u.bytes)-len(u.bytes) {
		// Earlier records keep the old array, so there is nothing to copy.
		u.bytes = make([]byte, 0, max(size+1, min(2*cap(u.bytes), 2*backlogFetchBytes), minFetchBytes))
	}
	start := len(u.bytes)
	u.bytes = u.bytes[:start+size]
	moved := u.bytes[start : start+size : start+size]
	_, err := io.ReadFull(source, moved)
	return moved, cmp.Or(err, source.Close())
}

// transactions follows which producers are inside an aborted transaction, as
// the batches of one answer go by. Brokers leave this filtering to the client.
type transactions struct {
	ahead    []fetch.ResponseTransaction // aborted, and not yet begun; in order
	aborting []int64                     // producers
}

func newTransactions(aborted []fetch.ResponseTransaction) transactions {
	slices.SortFunc(aborted, func(a, b fetch.ResponseTransaction) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) })
	return transactions{ahead: aborted}
}

// admit returns a batch's first offset, and whether it holds committed data.
func (t *transactions) admit(batch protocol.RecordReader) (baseOffset int64, committed bool) {
	switch batch := batch.(type) {
	case *protocol.ControlBatch:
		t.beginUpTo(batch.BaseOffset)
		t.aborting = slices.DeleteFunc(t.aborting, func(producer int64) bool { return producer == batch.ProducerID })
		return batch.BaseOffset, false
	case *protocol.RecordBatch:
		t.beginUpTo(batch.BaseOffset)
		return batch.BaseOffset, !batch.Attributes.Transactional() || !slices.Contains(t.aborting, batch.ProducerID)
	default: // the formats from before transactions
		return unknown, true
	}
}

func (t *transactions) beginUpTo(offset int64) {
	for len(t.ahead) > 0 && t.ahead[0].FirstOffset <= offset {
		t.aborting = append(t.aborting, t.ahead[0].ProducerID)
		t.ahead = t.ahead[1:]
	}
}
