// Package state keeps each book's checkpoints in a compacted Kafka topic.
//
// Kafka does not fence writers, and compaction keeps the last write rather than
// the best. So no key is written by two owners: each holds its writer's epoch
// and a checkpoint number. The highest complete checkpoint counts, and a writer
// deletes only what ranks below a complete checkpoint of its own.
package state

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
)

var (
	// ErrNewerFormat is wrapped by the error for a book that a later release has checkpointed.
	ErrNewerFormat = errors.New("a newer release wrote this book's checkpoint")
	// ErrSuperseded is wrapped by the error for a book that has been claimed under a higher epoch.
	ErrSuperseded = errors.New("another process has taken the book over")
)

// Checkpoint is what a book resumes from.
type Checkpoint struct {
	// Portfolio and Assumptions are the digests of the book that it was made for.
	Portfolio, Assumptions string
	// Anchor is large and seldom changes. Progress is the rest.
	Anchor, Progress []byte
}

// Store is the state topic. Its methods may be called from several goroutines,
// and may wait for a broker until their context ends.
type Store struct {
	client *kafka.Client
	topic  string
	index  index
}

// NewStore returns a store on a topic. The client must have a Transport.
func NewStore(client *kafka.Client, topic string, log *slog.Logger) *Store {
	return &Store{client: client, topic: topic, index: index{reader: consumer.New(client, topic, log)}}
}

// Found is what a book's earlier owners left.
type Found struct {
	// Checkpoint is the highest that is complete and intact, or nil.
	Checkpoint *Checkpoint
	// Damage says what is wrong with any that rank higher.
	Damage error
}

// Claim takes a book over, under an epoch that is above all stored ones and no
// lower than leastEpoch. It records that epoch, and deletes nothing.
func (s *Store) Claim(ctx context.Context, book string, leastEpoch int64) (*Writer, Found, error) {
	return s.ClaimIf(ctx, book, leastEpoch, func() error { return nil })
}

// ClaimIf is Claim for a caller that may lose its right to the book at any
// moment. It fails with confirm's error. Confirm is called once the epoch is
// chosen, so that it is not chosen above a successor's, and again once it is
// recorded, so that any successor will choose above it.
func (s *Store) ClaimIf(ctx context.Context, book string, leastEpoch int64, confirm func() error) (*Writer, Found, error) {
	w := &Writer{store: s, prefix: prefixOf(book)}
	entries, err := s.index.refresh(ctx, w.prefix)
	if err != nil {
		return nil, Found{}, err
	}
	w.epoch = leastEpoch
	for key, e := range entries {
		if e.version > formatVersion {
			return nil, Found{}, fmt.Errorf("%w: record %s of topic %s has format version %d, from epoch %d, and this release reads up to %d; "+
				"it is left intact: run the newer release, or use another state topic", ErrNewerFormat, key, s.topic, e.version, e.epoch, formatVersion)
		}
		w.epoch = max(w.epoch, e.epoch+1)
	}
	if err := confirm(); err != nil {
		return nil, Found{}, err
	}
	if err := w.write(ctx, rank{w.epoch, 0}.key(w.prefix, claimName), nil); err != nil {
		return nil, Found{}, err
	}
	if err := confirm(); err != nil {
		return nil, Found{}, err
	}
	found, err := s.load(ctx, w.prefix, entries)
	if err == nil && found.Damage != nil {
		// The former owner may have replaced its checkpoint while that was being read.
		if entries, err = s.index.refresh(ctx, w.prefix); err == nil {
			found, err = s.load(ctx, w.prefix, entries)
		}
	}
	if err != nil {
		return nil, Found{}, err
	}
	return w, found, nil
}

func (s *Store) load(ctx context.Context, prefix string, entries map[string]entry) (found Found, err error) {
	manifests := slices.DeleteFunc(slices.Collect(maps.Values(entries)), func(e entry) bool { return e.name != manifestName })
	slices.SortFunc(manifests, func(a, b entry) int { return b.compare(a.rank) })
	for _, m := range manifests {
		found.Checkpoint, err = assemble(prefix, m.rank, func(keys []string) (map[string][]byte, error) {
			return s.index.fetch(ctx, entries, keys)
		})
		if !errors.Is(err, errDamaged) {
			return found, err
		}
		found.Damage = errors.Join(found.Damage, err)
	}
	return found, nil
}

func (s *Store) write(ctx context.Context, records ...kafka.Message) error {
	for i := range records {
		records[i].Time = time.Now() // segments roll, and tombstones expire, by it
	}
	return cluster.Write(ctx, s.client, s.topic, records...)
}
