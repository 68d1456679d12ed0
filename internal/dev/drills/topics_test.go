//go:build integration && unix

package drills

import (
	"context"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/market/tick"
)

const acceptedTicks = `intraval_ticks_total{outcome="accepted"}`

// startSettled starts the service on one tick of history.
func (r *rig) startSettled() (s *service, accepted func() float64) {
	r.send(r.writer, r.next(1)...)
	s = r.start()
	r.awaitFigures()
	before := s.metric(acceptedTicks)
	return s, func() float64 { return s.metric(acceptedTicks) - before }
}

func TestEveryCodecIsRead(t *testing.T) {
	t.Parallel()
	const batchTicks = 200 // enough for compression to pay, or it would be left out
	r := newRig(t)
	_, accepted := r.startSettled()
	codecs := []kgo.CompressionCodec{kgo.NoCompression(), kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()}
	for _, codec := range codecs {
		r.send(r.client(kgo.ProducerBatchCompression(codec)), r.next(batchTicks)...)
		r.awaitFigures()
	}
	// The broker's own Java compressors frame their output differently.
	for _, name := range []string{"gzip", "snappy", "lz4", "zstd"} {
		r.configure(ticks, map[string]string{"compression.type": name})
		r.send(r.client(kgo.ProducerBatchCompression(kgo.NoCompression())), r.next(batchTicks)...)
		r.awaitFigures()
	}
	if got, want := accepted(), float64(len(r.history())-1); got != want {
		t.Errorf("accepted %v ticks of %v", got, want)
	}
	r.audit()
}

func TestTicksAreDatedByTheBrokerWhereItStampsThem(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.configure(ticks, map[string]string{"message.timestamp.type": "LogAppendTime"})
	_, accepted := r.startSettled()
	records := r.next(5)
	for _, record := range records {
		record.Timestamp = time.Now().Add(-24 * time.Hour) // a producer's clock, which the topic overrules
	}
	r.send(r.writer, records...)
	r.awaitFigures()
	if got := accepted(); got != 5 {
		t.Errorf("accepted %v ticks of 5", got)
	}
}

func TestARefusedSettingCostsNoOther(t *testing.T) {
	t.Parallel()
	r, connection := newRig(t), cluster.New(brokers.addresses(0))
	defer connection.Close()
	refused, err := cluster.CreateTopic(t.Context(), connection.Client, r.topic(state),
		cluster.Setting{Name: "segment.bytes", Value: "1", Lesser: "52428800"}, cluster.Setting{Name: "no.such.setting", Value: "1"},
		cluster.Setting{Name: "segment.ms", Value: "600000"})
	if err != nil || len(refused) != 2 {
		t.Fatalf("got %v, %v; want two refusals", refused, err)
	}
	r.awaitSettings(state, map[string]string{"segment.bytes": "52428800", "segment.ms": "600000"})
}

func TestAbortedTicksAreNeverUsed(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	s, accepted := r.startSettled()
	client := r.client(kgo.TransactionalID(r.prefix + "feed"))
	transact := func(end kgo.TransactionEndTry, records ...*kgo.Record) {
		must(t, client.BeginTransaction())
		r.send(client, records...)
		must(t, client.EndTransaction(t.Context(), end))
	}
	// This would pass screening, and the audit would find it in no walk.
	abort := func() {
		transact(kgo.TryAbort, &kgo.Record{Key: []byte(index), Value: tick.Encode(tick.Tick{Symbol: index, Value: 95, Time: time.Now()})})
	}
	for range 5 {
		abort()
		transact(kgo.TryCommit, r.next(3)...)
	}
	r.awaitFigures()
	if got := accepted(); got != 15 {
		t.Errorf("accepted %v ticks, of 15 that were committed", got)
	}

	// A start finds the aborted tick at the very end of the history.
	s.kill()
	abort()
	r.awaitMessageSince(r.start().started)
	r.awaitFigures()
	r.audit()
}

func TestAddedPartitionsAreRead(t *testing.T) {
	t.Parallel()
	const partitions = 4
	r := newRig(t)
	s, _ := r.startSettled()
	s.awaitCheckpoints(1)
	for _, use := range []string{ticks, deltas, state} {
		responses, err := brokers.admin.UpdatePartitions(t.Context(), partitions, r.topic(use))
		must(t, err)
		must(t, responses.Error())
	}
	sendTo := func(partition int32) {
		record := r.next(1)[0]
		// A client that has not heard of the partition fails at once.
		client := r.client(kgo.RecordPartitioner(kgo.ManualPartitioner()))
		await(t, "a write to a new partition", func() bool {
			return client.ProduceSync(t.Context(), &kgo.Record{Key: record.Key, Value: record.Value, Partition: partition}).FirstErr() == nil
		})
	}
	for partition := range int32(partitions - 1) {
		sendTo(partition)
		r.awaitFigures()
	}
	s.kill()
	sendTo(partitions - 1)
	s = r.start()
	r.awaitFigures()
	s.checkResumed()
	r.audit()
}

func TestRetentionPassesTheSavedOffset(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	s, _ := r.startSettled()
	s.awaitCheckpoints(1)
	s.stop()

	r.send(r.writer, r.next(50)...)
	r.configure(ticks, map[string]string{"retention.ms": "1"})
	await(t, "the ticks to be deleted", func() bool {
		return r.offset(brokers.admin.ListStartOffsets, ticks) == int64(len(r.history()))
	})
	r.configure(ticks, map[string]string{"retention.ms": "-1"})

	s = r.start()
	r.flow()
	r.awaitFigures()
	s.awaitLog("were deleted")
	s.checkResumed()
	r.audit()
}

func TestCompactedStateIsRestored(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	stopFeed := r.flow()
	s := r.start()
	s.awaitCheckpoints(1)
	// The service's own cleanup.policy is left alone, and only hurried.
	r.configure(state, map[string]string{
		"segment.ms": "100", "min.cleanable.dirty.ratio": "0.01", "min.compaction.lag.ms": "0", "delete.retention.ms": "100",
	})
	for range 2 {
		removed := r.compactedRecords(state)
		await(t, "compaction", func() bool { return r.compactedRecords(state) > removed })
		s.kill()
		s = r.start()
		r.awaitMessageSince(s.started)
		r.awaitFigures()
		s.checkResumed()
	}
	stopFeed()
	r.awaitFigures()
	r.audit()
}

// configure returns once the brokers report the settings.
func (r *rig) configure(use string, settings map[string]string) {
	var changes []kadm.AlterConfig
	for name, value := range settings {
		changes = append(changes, kadm.AlterConfig{Name: name, Value: &value})
	}
	await(r.t, "new settings", func() bool {
		_, err := brokers.admin.AlterTopicConfigs(r.t.Context(), changes, r.topic(use))
		return err == nil && r.hasSettings(use, settings)
	})
}

func (r *rig) awaitSettings(use string, settings map[string]string) {
	await(r.t, "the settings", func() bool { return r.hasSettings(use, settings) })
}

func (r *rig) hasSettings(use string, settings map[string]string) bool {
	topics, err := brokers.admin.DescribeTopicConfigs(r.t.Context(), r.topic(use))
	if err != nil {
		return false
	}
	applied := 0
	for _, setting := range topics[0].Configs {
		if value, isChanged := settings[setting.Key]; isChanged && value == setting.MaybeValue() {
			applied++
		}
	}
	return applied == len(settings)
}

func (r *rig) offset(list func(context.Context, ...string) (kadm.ListedOffsets, error), use string) (offset int64) {
	await(r.t, "the offsets of "+use, func() bool {
		offsets, err := list(r.t.Context(), r.topic(use))
		listed, found := offsets.Lookup(r.topic(use), 0)
		offset = listed.Offset
		return err == nil && found && listed.Err == nil
	})
	return offset
}

// compactedRecords counts the gaps in a topic's offsets.
func (r *rig) compactedRecords(use string) (gaps int64) {
	end := r.offset(brokers.admin.ListEndOffsets, use)
	client, err := brokers.client(kgo.ConsumeTopics(r.topic(use)))
	must(r.t, err)
	defer client.Close()
	ctx, cancel := context.WithTimeout(r.t.Context(), patience)
	defer cancel()
	for next := int64(0); next < end; must(r.t, ctx.Err()) {
		client.PollFetches(ctx).EachRecord(func(record *kgo.Record) {
			gaps, next = gaps+record.Offset-next, record.Offset+1
		})
	}
	time.Sleep(250 * time.Millisecond) // callers poll, and each call reads the whole topic
	return gaps
}
