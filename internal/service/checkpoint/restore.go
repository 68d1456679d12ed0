package checkpoint

import (
	"context"
	"fmt"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/state"
	"github.com/intraval/intraval/valuation"
)

// Claim takes an epoch if the group confirms the book as this replica's, and returns what the topic held.
func (k *Keeper) Claim(ctx context.Context, leastEpoch int64) (epoch int64, found state.Found, err error) {
	writer, found, err := k.Store.ClaimIf(ctx, k.Book.Name, leastEpoch, func() error {
		member, err := k.Member.Confirm(ctx, k.Book.Name)
		k.checkedAs.Store(&member)
		return err
	})
	if err != nil {
		return 0, found, fmt.Errorf("book %s: %w", k.Book.Name, err)
	}
	k.writer = writer
	k.Monitor.Epoch.Set(float64(writer.Epoch()))
	return writer.Epoch(), found, nil
}

// CheckedAs is the member that this replica was when the book last had no later epoch.
func (k *Keeper) CheckedAs() string { return *k.checkedAs.Load() }

// Saved is a checkpoint that fits the book.
type Saved struct {
	*progress
	anchor []byte
}

// Judge returns the checkpoint if it can be trusted, and otherwise says why not.
func (k *Keeper) Judge(found state.Found) *Saved {
	if found.Damage != nil {
		k.Discard(monitor.Corrupt, found.Damage)
	}
	c := found.Checkpoint
	switch {
	case c == nil:
		if found.Damage == nil {
			k.Monitor.Restores.WithLabelValues(monitor.Absent).Inc()
			k.Monitor.Log.Info("found no checkpoint")
		}
	case c.Portfolio != k.Book.PortfolioDigest:
		k.Discard(monitor.Mismatched, fmt.Errorf("it was made for another portfolio, %s", c.Portfolio))
	case c.Assumptions != k.Book.AssumptionsDigest:
		k.Discard(monitor.Mismatched, fmt.Errorf("it was made for other assumptions, %s", c.Assumptions))
	default:
		p, err := decodeProgress(c.Progress)
		if err == nil {
			return &Saved{p, c.Anchor}
		}
		k.Discard(monitor.Corrupt, err)
	}
	return nil
}

// Discard reports a checkpoint that cannot be used.
func (k *Keeper) Discard(outcome string, cause error) {
	k.Monitor.Restores.WithLabelValues(outcome).Inc()
	k.Monitor.Log.Warn("cannot use a checkpoint; it will be rebuilt", "outcome", outcome, "error", cause)
}

// MayAnchor reports whether Restore may have to anchor the book again.
func (s *Saved) MayAnchor(book *config.Book) bool {
	return s.Rules < currentRules && (book.LapseRate > 0 || book.DynamicLapse != nil)
}

// Restore returns what the checkpoint was made of, less the figures that a correction has outdated.
// The book has the contracts, and is nil for a total, which has no engine.
func (k *Keeper) Restore(ctx context.Context, from *Saved, book *config.Book, options valuation.Options) (c Contents, err error) {
	started := time.Now()
	if book != nil && !from.IsTotal {
		if c.Engine, err = valuation.RestoreEngine(ctx, book.Book, from.anchor, from.Weights, options); err != nil {
			return c, err
		}
	}
	// Sequences carry on, so that the one in an older figure is below its message's.
	c.Sequence, c.Ticks = max(from.Sequence, from.SensitivitiesOrigin), from.Ticks
	if c.Engine != nil && c.Engine.Reanchored() {
		k.Monitor.Anchors.Inc()
		k.Monitor.Log.Warn("the checkpoint was valued under rules that have been corrected; kept its weights and quotes, and anchored again")
	} else if c.Window = from.Window; from.Sensitivities != nil {
		at := &engine.Edition{Reading: engine.Reading{Frame: message.Frame{Sequence: from.SensitivitiesOrigin, Market: from.SensitivitiesMarket}}}
		c.State.Sensitivities = &engine.Valued[*valuation.Sensitivities]{Figures: from.Sensitivities, At: at}
	}
	k.Monitor.Restores.WithLabelValues(monitor.Restored).Inc()
	k.Monitor.Log.Info("restored the checkpoint", "epoch", k.writer.Epoch(), "took", time.Since(started).Round(time.Millisecond))
	return c, nil
}
