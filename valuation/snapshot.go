package valuation

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"

	"github.com/intraval/intraval/valuation/internal/anchor"
)

// Snapshot is an engine's state at one moment, in two parts. The anchor takes
// about 80 bytes a contract and seldom changes; the weights are small.
// Every later release can restore them. They carry no checksum and do not name
// their book: whoever stores them must see to both.
type Snapshot struct {
	anchor  *anchor.Anchor
	number  uint64
	weights storedWeights
}

type storedWeights struct {
	Weights     anchor.Floats
	FineTunings uint64
}

// Snapshot returns the engine's state, at no cost until a part is asked for.
func (e *Engine) Snapshot() *Snapshot {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	return &Snapshot{e.current.Load().Anchor, e.anchors, storedWeights{e.learning.weights, e.learning.count}}
}

// AnchorNumber counts an engine's anchors from one. While it stays the same, a
// stored anchor goes with any later weights.
func (s *Snapshot) AnchorNumber() uint64 { return s.number }

// Anchor returns the anchor with its samples.
func (s *Snapshot) Anchor() ([]byte, error) { return encode(s.anchor.Record()) }

// Weights returns the surrogate's weights.
func (s *Snapshot) Weights() ([]byte, error) { return encode(s.weights) }

func encode(value any) ([]byte, error) {
	var buffer bytes.Buffer
	err := gob.NewEncoder(&buffer).Encode(value)
	return buffer.Bytes(), err
}

// RestoreEngine resumes from the two parts of a snapshot of the same book,
// without valuing the book or training.
func RestoreEngine(ctx context.Context, book *Book, anchorPart, weightsPart []byte, options Options) (*Engine, error) {
	var record anchor.Record
	var weights storedWeights
	if err := errors.Join(
		gob.NewDecoder(bytes.NewReader(anchorPart)).Decode(&record),
		gob.NewDecoder(bytes.NewReader(weightsPart)).Decode(&weights),
	); err != nil {
		return nil, fmt.Errorf("the snapshot cannot be read: %w", err)
	}
	simulator, err := options.simulator(book)
	if err != nil {
		return nil, err
	}
	restored, err := anchor.Restore(ctx, simulator, &record, options.workers())
	if err != nil {
		return nil, err
	}
	if len(weights.Weights) != restored.Frame.Network.WeightCount() {
		return nil, errors.New("the stored weights do not fit the stored anchor")
	}
	e := &Engine{simulator: simulator, options: options, learning: learning{count: weights.FineTunings}}
	if err := e.moveTo(ctx, restored, weights.Weights, options.workers()); err != nil {
		return nil, err
	}
	return e, nil
}
