package consumer_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/dev/kafkatest"
)

const topic = kafkatest.TicksTopic

func numbered(from, to int) (records []kafka.Message, values []string) {
	for i := from; i < to; i++ {
		values = append(values, strconv.Itoa(i))
		records = append(records, kafka.Message{Key: []byte(strconv.Itoa(i)), Value: []byte(strconv.Itoa(i))})
	}
	return records, values
}

func awaitValues(t *testing.T, records *kafkatest.Records, want []string) {
	t.Helper()
	kafkatest.Await(t, "the records", func() bool { return len(records.All()) >= len(want) })
	if got := slices.Sorted(slices.Values(records.Values())); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestFollowsNewPartitionsAndMovedLeaders(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	records, want := numbered(0, 60)
	broker.Write(topic, records[:20]...)
	seen := broker.Watch(topic)
	awaitValues(t, seen, want[:20])

	response, err := broker.Client.CreatePartitions(t.Context(), &kafka.CreatePartitionsRequest{
		Topics: []kafka.TopicPartitionsConfig{{Name: topic, Count: 3}},
	})
	if err != nil || response.Errors[topic] != nil {
		t.Fatal(response, err)
	}
	awaitLeaders := func(want ...int32) {
		kafkatest.Await(t, "the new leaders", func() bool {
			leaders, _ := cluster.Leaders(t.Context(), broker.Client, topic)
			return slices.Equal(leaders, want)
		})
	}
	awaitLeaders(0, 0, 0)
	broker.Write(topic, records[20:40]...)
	awaitValues(t, seen, want[:40])
	if !slices.ContainsFunc(seen.All(), func(r kafka.Message) bool { return r.Partition == 2 }) {
		t.Error("no record came from a new partition")
	}

	node, _, err := broker.AddNode(-1, 0)
	for partition, leader := range []int32{node, 0, node} {
		err = errors.Join(err, broker.MoveTopicPartition(topic, int32(partition), leader))
	}
	if err != nil {
		t.Fatal(err)
	}
	awaitLeaders(node, 0, node)
	broker.Write(topic, records[40:]...)
	awaitValues(t, seen, want)
}

func TestOffsetOutOfRangeIsResetAndReported(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	records, want := numbered(0, 10)
	broker.Write(topic, records[:4]...)
	broker.Write(topic, records[4:]...)
	if err := broker.DeleteRecords(topic, 0, 4); err != nil {
		t.Fatal(err)
	}
	for from, warning := range map[int64]string{1: "deleted before they were read", 500: "has shrunk"} {
		var logs bytes.Buffer
		var seen kafkatest.Records
		stop := kafkatest.Background(t, func(ctx context.Context) {
			consumer.New(broker.Client, topic, slog.New(slog.NewTextHandler(&logs, nil))).Follow(ctx, consumer.Offsets{0: from}, seen.Add)
		})
		awaitValues(t, &seen, want[4:])
		if stop(); !strings.Contains(logs.String(), warning) {
			t.Errorf("from offset %d the log lacks %q:\n%s", from, warning, &logs)
		}
	}
}

func TestWaitsForAMissingTopicAndSaysSo(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	c := consumer.New(broker.Client, "late", slog.New(slog.DiscardHandler))
	var seen kafkatest.Records
	kafkatest.Background(t, func(ctx context.Context) { c.Follow(ctx, nil, seen.Add) })
	kafkatest.Await(t, "an error that names the cause", func() bool { return errors.Is(c.Err(), cluster.ErrNoTopic) })

	if err := broker.CreateTopic("late", 2, nil); err != nil {
		t.Fatal(err)
	}
	records, want := numbered(0, 5)
	broker.Write("late", records...)
	awaitValues(t, &seen, want)
	kafkatest.Await(t, "the error to clear", func() bool { return c.Err() == nil })
}

func TestReadsEveryCodecAndKeepsRecordsIntact(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	values := [][]byte{nil, {}, []byte("tick"), bytes.Repeat([]byte("0123456789"), 60_000)}
	codecs := []kafka.Compression{0, kafka.Gzip, kafka.Snappy, kafka.Lz4, kafka.Zstd}
	for _, codec := range codecs {
		var records []kafka.Record
		for _, value := range values {
			records = append(records, kafka.Record{Value: kafka.NewBytes(value), Headers: []kafka.Header{{Key: "codec", Value: []byte(codec.String())}}})
		}
		response, err := broker.Client.Produce(t.Context(), &kafka.ProduceRequest{
			Topic: topic, RequiredAcks: kafka.RequireAll, Compression: codec, Records: kafka.NewRecordReader(records...),
		})
		if err != nil || response.Error != nil {
			t.Fatal(response, err)
		}
	}

	c := consumer.New(broker.Client, topic, slog.New(slog.DiscardHandler))
	start, end, err := c.Bounds(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var seen kafkatest.Records
	if err := c.Read(t.Context(), start, end, seen.Add); err != nil || len(seen.All()) != len(codecs)*len(values) {
		t.Fatalf("read %d records, %v; want %d", len(seen.All()), err, len(codecs)*len(values))
	}
	for i, record := range seen.All() {
		want, codec := values[i%len(values)], codecs[i/len(values)].String()
		if !bytes.Equal(record.Value, want) || (record.Value == nil) != (want == nil) || kafkatest.Header(record, "codec") != codec {
			t.Errorf("record %d, in codec %s, has changed: %.20q", i, codec, record.Value)
		}
	}
}
