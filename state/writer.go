package state

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/segmentio/kafka-go"
)

const tombstonesPerWrite = 500

// Writer saves one book's checkpoints under one epoch. It is not safe for concurrent use.
type Writer struct {
	store  *Store
	prefix string
	epoch  int64

	number int64    // of the last attempt, so that a write that lands late replaces nothing
	anchor *part    // the last that was written whole
	saved  []string // the keys of the last complete checkpoint
}

// Epoch is the one that the book was claimed under.
func (w *Writer) Epoch() int64 { return w.epoch }

// Check reports whether the topic still holds the last checkpoint saved. If
// not, the next Save needs the anchor. It fails with ErrSuperseded once the book has a later owner.
func (w *Writer) Check(ctx context.Context) (intact bool, err error) {
	entries, err := w.refresh(ctx)
	if err != nil {
		return false, err
	}
	if slices.ContainsFunc(w.saved, func(key string) bool { return entries[key].version == 0 }) {
		w.anchor, w.saved = nil, nil
	}
	return w.saved != nil, nil
}

func (w *Writer) refresh(ctx context.Context) (map[string]entry, error) {
	entries, err := w.store.index.refresh(ctx, w.prefix)
	for _, e := range entries {
		if e.version != 0 && e.epoch > w.epoch {
			return nil, fmt.Errorf("%w, with epoch %d against this one's %d", ErrSuperseded, e.epoch, w.epoch)
		}
	}
	return entries, err
}

// Save writes a checkpoint, and then deletes all that rank below it. A nil
// Anchor stands for the one that this writer saved last. It never stands for an
// earlier owner's, which that owner might wake up and delete.
func (w *Writer) Save(ctx context.Context, c Checkpoint) error {
	w.number++
	at := rank{w.epoch, w.number}
	if c.Anchor != nil {
		w.anchor = nil
		anchor, err := w.writePart(ctx, anchorName, c.Anchor)
		if err != nil {
			return err
		}
		w.anchor = &anchor
	} else if w.anchor == nil {
		return errors.New("the checkpoint has no anchor, and none is stored")
	}
	progress, err := w.writePart(ctx, progressName, c.Progress)
	if err != nil {
		return err
	}
	m := manifest{Portfolio: c.Portfolio, Assumptions: c.Assumptions, Anchor: *w.anchor, Progress: progress}
	text, err := json.Marshal(m)
	if err != nil {
		return err
	}
	key := at.key(w.prefix, manifestName)
	if err := w.write(ctx, key, text); err != nil {
		return err
	}
	w.saved = append(m.keys(w.prefix, w.epoch), key)
	return w.sweep(ctx, at)
}

func (w *Writer) writePart(ctx context.Context, name string, data []byte) (part, error) {
	p, chunks := split(data, w.number)
	if p.Chunks > maxChunks {
		return p, fmt.Errorf("the %s takes %d bytes, more than a checkpoint can hold", name, len(data))
	}
	for i, key := range p.keys(w.prefix, w.epoch, name) {
		if err := w.write(ctx, key, chunks[i]); err != nil {
			return p, err
		}
	}
	return p, nil
}

func (w *Writer) write(ctx context.Context, key string, payload []byte) error {
	return w.store.write(ctx, kafka.Message{Key: []byte(key), Value: envelope{formatVersion, w.epoch, payload}.seal(key)})
}

// sweep deletes earlier checkpoints, claims, and the chunks of attempts that were cut short.
func (w *Writer) sweep(ctx context.Context, below rank) error {
	entries, err := w.refresh(ctx)
	if err != nil {
		return err
	}
	for _, key := range w.saved {
		if entries[key].version == 0 {
			return fmt.Errorf("record %s is gone from topic %s", key, w.store.topic)
		}
		delete(entries, key)
	}
	// Manifests go first, so that a crash leaves none without its chunks.
	var manifests, others []kafka.Message
	for key, e := range entries {
		switch {
		case e.name == "" || e.version > formatVersion || e.compare(below) >= 0:
		case e.name == manifestName:
			manifests = append(manifests, kafka.Message{Key: []byte(key)})
		default:
			others = append(others, kafka.Message{Key: []byte(key)})
		}
	}
	for _, tombstones := range [][]kafka.Message{manifests, others} {
		for batch := range slices.Chunk(tombstones, tombstonesPerWrite) {
			if err := w.store.write(ctx, batch...); err != nil {
				return err
			}
		}
	}
	return nil
}
