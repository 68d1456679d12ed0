package consumer

import (
	"context"
	"fmt"
	"hash/crc32"
	"log/slog"
	"math"
	"net"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/metadata"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// cannedBatch is a batch as real compaction and transactions leave it, which
// the embedded broker's do not.
type cannedBatch struct {
	first, last int64
	kept        []int64 // the offsets that still have a record
	producer    int64   // of a transaction, unless zero
	marker      bool
	aborts      bool  // of a marker
	appendedMs  int64 // by the broker, unless zero
	damaged     bool
}

type transaction = kmsg.FetchResponseTopicPartitionAbortedTransaction

// cannedLog answers as Apache Kafka does: from the batch that covers the offset.
type cannedLog struct {
	batches   []cannedBatch
	aborted   []transaction
	end       int64
	perAnswer int // batches
	silences  int // answers without any batch, before the first with some
}

func (l *cannedLog) RoundTrip(_ context.Context, _ net.Addr, request kafka.Request) (kafka.Response, error) {
	switch request := request.(type) {
	case *metadata.Request:
		return &metadata.Response{Topics: []metadata.ResponseTopic{{Partitions: make([]metadata.ResponsePartition, 1)}}}, nil
	case *exchange:
		part := l.answer(request.Topics[0].Partitions[0].FetchOffset)
		return &answer{kmsg.FetchResponse{Topics: []kmsg.FetchResponseTopic{{Partitions: []kmsg.FetchResponseTopicPartition{part}}}}}, nil
	}
	return nil, fmt.Errorf("unexpected %T", request)
}

func (l *cannedLog) answer(offset int64) kmsg.FetchResponseTopicPartition {
	part := kmsg.FetchResponseTopicPartition{HighWatermark: l.end, LastStableOffset: l.end}
	if l.silences--; l.silences >= 0 {
		return part
	}
	for _, transaction := range l.aborted {
		marker := slices.IndexFunc(l.batches, func(b cannedBatch) bool {
			return b.marker && b.producer == transaction.ProducerID && b.first > transaction.FirstOffset
		})
		if l.batches[marker].first >= offset {
			part.AbortedTransactions = append(part.AbortedTransactions, transaction)
		}
	}
	count := 0
	for _, batch := range l.batches {
		if batch.last >= offset && count < l.perAnswer {
			part.RecordBatches, count = append(part.RecordBatches, batch.encode()...), count+1
		}
	}
	return part
}

func (b cannedBatch) encode() []byte {
	const logAppendTime, transactional, control = 0x08, 0x10, 0x20
	batch := kmsg.RecordBatch{
		FirstOffset: b.first, Magic: 2, LastOffsetDelta: int32(b.last - b.first), FirstTimestamp: 1, MaxTimestamp: b.appendedMs,
		ProducerID: b.producer, NumRecords: int32(len(b.kept)),
	}
	for flag, isSet := range map[int16]bool{logAppendTime: b.appendedMs != 0, transactional: b.producer != 0, control: b.marker} {
		if isSet {
			batch.Attributes |= flag
		}
	}
	for _, offset := range b.kept {
		record := kmsg.Record{OffsetDelta: int32(offset - b.first), Key: []byte{0, 0, 0, 1}, Value: strconv.AppendInt(nil, offset, 10)}
		if b.aborts {
			record.Key[3] = 0
		}
		record.Length = int32(len(record.AppendTo(nil)) - 1)
		batch.Records = record.AppendTo(batch.Records)
	}
	const lengthEnd, checksumEnd = 12, 21
	unsealed := batch.AppendTo(nil)
	batch.Length = int32(len(unsealed) - lengthEnd)
	if !b.damaged {
		batch.CRC = int32(crc32.Checksum(unsealed[checksumEnd:], crc32.MakeTable(crc32.Castagnoli)))
	}
	return batch.AppendTo(nil)
}

func (l cannedLog) read(t *testing.T, from int64) ([]int64, error) {
	var offsets []int64
	c := New(&kafka.Client{Transport: &l}, "ticks", slog.New(slog.DiscardHandler))
	err := c.Read(t.Context(), Offsets{0: from}, Offsets{0: l.end}, func(batch Batch) {
		for _, record := range batch.Records {
			if string(record.Value) != strconv.FormatInt(record.Offset, 10) {
				t.Errorf("offset %d has the value %q", record.Offset, record.Value)
			}
			offsets = append(offsets, record.Offset)
		}
	})
	return offsets, err
}

// Each log must give each wanted record once, from every starting offset and
// however the broker cuts it into answers.
func TestAwkwardLogs(t *testing.T) {
	one := func(offset, producer int64) cannedBatch {
		return cannedBatch{first: offset, last: offset, kept: []int64{offset}, producer: producer}
	}
	marker := func(offset, producer int64, aborts bool) cannedBatch {
		return cannedBatch{first: offset, last: offset, kept: []int64{offset}, producer: producer, marker: true, aborts: aborts}
	}
	for name, test := range map[string]struct {
		log  cannedLog
		want []int64
	}{
		"two empty batches in a row": {
			cannedLog{batches: []cannedBatch{one(0, 0), {first: 1, last: 4}, {first: 5, last: 8}, one(9, 0)}, end: 10},
			[]int64{0, 9},
		},
		"an empty last batch": {cannedLog{batches: []cannedBatch{one(0, 0), {first: 1, last: 40}}, end: 41}, []int64{0}},
		"batches thinned at both ends": {
			cannedLog{batches: []cannedBatch{{first: 0, last: 9, kept: []int64{3, 5}}, {first: 20, last: 29, kept: []int64{20, 22}}}, end: 30},
			[]int64{3, 5, 20, 22},
		},
		"nothing, while short of the end": {cannedLog{batches: []cannedBatch{one(0, 0), one(1, 0)}, end: 2, silences: 5}, []int64{0, 1}},
		"records beyond the offset to read until": {
			cannedLog{batches: []cannedBatch{{first: 0, last: 3, kept: []int64{0, 1, 2, 3}}}, end: 2}, []int64{0, 1},
		},
		"interleaved transactions, some aborted": {
			cannedLog{
				batches: []cannedBatch{
					one(0, 7), one(1, 8), one(2, 0), one(3, 7), marker(4, 7, true), one(5, 7), marker(6, 8, false),
					marker(7, 7, false), one(8, 8), one(9, 7), marker(10, 7, true), marker(11, 8, false),
				},
				aborted: []transaction{{ProducerID: 7, FirstOffset: 9}, {ProducerID: 7, FirstOffset: 0}},
				end:     12,
			},
			[]int64{1, 2, 5, 8},
		},
	} {
		for test.log.perAnswer = 1; test.log.perAnswer <= len(test.log.batches); test.log.perAnswer++ {
			for from := range test.log.end + 1 {
				want := slices.DeleteFunc(slices.Clone(test.want), func(offset int64) bool { return offset < from })
				if got, err := test.log.read(t, from); err != nil || !slices.Equal(got, want) {
					t.Errorf("%s, from %d, %d batches an answer: got %v, %v; want %v", name, from, test.log.perAnswer, got, err, want)
				}
			}
		}
	}
}

func TestReadGivesUpOnALogThatStopsShort(t *testing.T) {
	log := cannedLog{batches: []cannedBatch{{kept: []int64{0}}}, end: 5, perAnswer: 1}
	got, err := log.read(t, 0)
	if len(got) != 1 || err == nil || !strings.Contains(err.Error(), "from offset 1, short of 5") {
		t.Errorf("got %v, %v; want one record, and an error that gives the gap", got, err)
	}
}

func TestARecordHasTheTimeAtWhichTheBrokerAppendedIt(t *testing.T) {
	part := &kmsg.FetchResponseTopicPartition{RecordBatches: cannedBatch{last: 1, kept: []int64{0, 1}, appendedMs: 1583762400000}.encode()}
	records, _, err := unpack(nil, "ticks", part, 0, math.MaxInt64)
	if err != nil || len(records) != 2 || records[1].Time.UnixMilli() != 1583762400000 {
		t.Errorf("got %+v, %v", records, err)
	}
}

func TestADamagedBatchIsNotPassedOver(t *testing.T) {
	log := cannedLog{batches: []cannedBatch{{kept: []int64{0}}, {first: 1, last: 1, kept: []int64{1}, damaged: true}}, perAnswer: 2}
	records, next, err := unpack(nil, "ticks", new(log.answer(0)), 0, math.MaxInt64)
	if err != nil || len(records) != 1 || next != 1 {
		t.Errorf("before it: got %d records, up to %d, %v", len(records), next, err)
	}
	if _, next, err = unpack(nil, "ticks", new(log.answer(1)), 1, math.MaxInt64); err == nil || next != 1 {
		t.Errorf("at it: moved to %d, %v", next, err)
	}
}
