package valuation

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"slices"

	"github.com/intraval/intraval/valuation/internal/anchor"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
)

// Snapshot is an engine's state at one moment, in two parts. The anchor takes
// about 80 bytes a contract and seldom changes; the weights are small.
// Every later release can restore them. They carry no checksum and do not name
// their book: whoever stores them must see to both.
type Snapshot struct {
	anchor  *anchor.Anchor
	number  uint64
	weights storedWeights
	atClose *estimate.Estimate
}

type storedWeights struct {
	Weights     anchor.Floats
	FineTunings uint64

	// The figures of the close, once Attribution has needed them. Older snapshots have none.
	Close           []float64
	CloseDeviations anchor.Floats // one after another
}

func (w *storedWeights) setClose(atClose *estimate.Estimate) {
	w.Close = atClose.Values
	for _, deviation := range slices.Concat(atClose.Deviations...) {
		w.CloseDeviations = append(w.CloseDeviations, float32(deviation))
	}
}

func (w *storedWeights) close() *estimate.Estimate {
	atClose := &estimate.Estimate{Values: w.Close}
	for stored := range slices.Chunk(w.CloseDeviations, len(w.Close)) {
		deviation := make([]float64, len(w.Close))
		for i, x := range stored {
			deviation[i] = float64(x)
		}
		atClose.Deviations = append(atClose.Deviations, deviation)
	}
	return atClose
}

// Snapshot returns the engine's state, at no cost until a part is asked for.
func (e *Engine) Snapshot() *Snapshot {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	return &Snapshot{e.current.Load().Anchor, e.anchors, storedWeights{Weights: e.learning.weights, FineTunings: e.learning.count}, e.atClose.Load()}
}

// AnchorNumber counts an engine's anchors from one. While it stays the same, a
// stored anchor goes with any later weights.
func (s *Snapshot) AnchorNumber() uint64 { return s.number }

// Anchor returns the anchor with its samples.
func (s *Snapshot) Anchor() ([]byte, error) { return encode(s.anchor.Record()) }

// Weights returns the surrogate's weights, and the figures of the close from which the attribution counts.
func (s *Snapshot) Weights() ([]byte, error) {
	stored := s.weights
	if s.atClose != nil {
		stored.setClose(s.atClose)
	}
	return encode(stored)
}

func encode(value any) ([]byte, error) {
	var buffer bytes.Buffer
	err := gob.NewEncoder(&buffer).Encode(value)
	return buffer.Bytes(), err
}

// RestoreEngine resumes from the two parts of a snapshot of the same book,
// without training. It values the book only if the model's rules have been
// corrected since, in a way that changes this book's figures.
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
	if e.reanchored = record.Outdated(simulator); e.reanchored {
		order := anchor.Order{Market: restored.Market, Time: restored.Time, Previous: restored, Effort: restored.Effort, Workers: options.workers(), Progress: options.Progress}
		err = e.anchorBy(ctx, order, func() []float32 { return weights.Weights })
	} else {
		if len(weights.Close) == len(restored.Totals[measure.Deltas].Measures.Values) {
			e.atClose.Store(weights.close())
		}
		err = e.moveTo(ctx, restored, weights.Weights, options.workers())
	}
	if err != nil {
		return nil, err
	}
	return e, nil
}

// Reanchored reports whether RestoreEngine had to value the book again. Figures
// that were stored beside the snapshot are then wrong, and its anchor is not the engine's.
func (e *Engine) Reanchored() bool { return e.reanchored }
