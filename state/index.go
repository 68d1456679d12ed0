package state

import (
	"bytes"
	"context"
	"maps"
	"strings"
	"sync"

	"github.com/intraval/intraval/consumer"
)

// index mirrors which keys the topic holds, and where. It keeps no values, so
// it is small however large the books are.
type index struct {
	reader *consumer.Consumer

	mutex    sync.Mutex
	byPrefix map[string]map[string]entry
	next     consumer.Offsets
	// last is the last record read from each partition. It is read again, since
	// offsets alone do not show that a topic was recreated.
	last map[int]mark
}

type mark struct {
	offset int64
	key    string
}

// entry is what the index knows of a key.
type entry struct {
	partition int
	offset    int64
	rank
	name    string
	version uint16 // zero if the record is damaged
}

// refresh reads to the topic's end, and returns a book's keys.
func (x *index) refresh(ctx context.Context, prefix string) (map[string]entry, error) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	start, end, err := x.reader.Bounds(ctx)
	if err != nil {
		return nil, err
	}
	continued := x.next != nil
	if continued {
		continued, err = x.readOn(ctx, start, end)
	}
	if err == nil && !continued {
		x.byPrefix, x.last = map[string]map[string]entry{}, map[int]mark{}
		err = x.reader.Read(ctx, start, end, x.add)
	}
	if err != nil {
		x.next = nil
		return nil, err
	}
	x.next = end
	return maps.Clone(x.byPrefix[prefix]), nil
}

// readOn reads what is new, and reports whether it follows what was read before.
func (x *index) readOn(ctx context.Context, start, end consumer.Offsets) (bool, error) {
	for partition, next := range x.next {
		if end[partition] < next {
			return false, nil
		}
	}
	for _, entries := range x.byPrefix {
		for _, e := range entries {
			if e.offset < start[e.partition] {
				return false, nil
			}
		}
	}
	from, until, expected := maps.Clone(start), consumer.Offsets{}, map[int]mark{}
	for partition, offset := range end {
		if offset == x.next[partition] {
			continue
		}
		until[partition] = offset
		if last, known := x.last[partition]; known {
			from[partition], expected[partition] = last.offset, last
		}
	}
	err := x.reader.Read(ctx, from, until, func(batch consumer.Batch) {
		if first := batch.Records; len(first) > 0 && expected[batch.Partition] == (mark{first[0].Offset, string(first[0].Key)}) {
			delete(expected, batch.Partition)
		}
		x.add(batch)
	})
	return len(expected) == 0, err
}

func (x *index) add(batch consumer.Batch) {
	for _, record := range batch.Records {
		key := string(record.Key)
		x.last[batch.Partition] = mark{record.Offset, key}
		prefix, _, _ := strings.Cut(key, "/")
		if record.Value == nil {
			delete(x.byPrefix[prefix], key)
			continue
		}
		e := entry{partition: batch.Partition, offset: record.Offset}
		e.rank, e.name = parseKey(key)
		if sealed, err := unseal(key, record.Value); err == nil {
			e.version, e.epoch = sealed.version, sealed.epoch
		}
		if x.byPrefix[prefix] == nil {
			x.byPrefix[prefix] = map[string]entry{}
		}
		x.byPrefix[prefix][key] = e
	}
}

// fetch reads the values of some keys, which should lie close together.
func (x *index) fetch(ctx context.Context, entries map[string]entry, keys []string) (map[string][]byte, error) {
	from, until, values := consumer.Offsets{}, consumer.Offsets{}, map[string][]byte{}
	for _, key := range keys {
		if e, exists := entries[key]; exists {
			if first, begun := from[e.partition]; !begun || e.offset < first {
				from[e.partition] = e.offset
			}
			until[e.partition], values[key] = max(until[e.partition], e.offset+1), nil
		}
	}
	err := x.reader.Read(ctx, from, until, func(batch consumer.Batch) {
		for _, record := range batch.Records {
			if _, wanted := values[string(record.Key)]; wanted {
				values[string(record.Key)] = bytes.Clone(record.Value)
			}
		}
	})
	return values, err
}
