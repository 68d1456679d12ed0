package service

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/state"
	"github.com/intraval/intraval/valuation"
)

// What became of a book's checkpoint when the book was taken over.
const (
	restoreRestored   = "restored"
	restoreAbsent     = "absent"
	restoreCorrupt    = "corrupt"
	restoreMismatched = "mismatched"
)

var restoreOutcomes = []string{restoreRestored, restoreAbsent, restoreCorrupt, restoreMismatched}

var errKeepsCrashing = errors.New("the book keeps crashing with the engine that it holds")

// inheritance is a checkpoint that fits the book.
type inheritance struct {
	*progress
	anchor []byte
}

// claim takes an epoch, and the checkpoint if it can be trusted.
func (r *runner) claim(ctx context.Context, leastEpoch int64) error {
	found, err := r.claimEpoch(ctx, leastEpoch)
	if err == nil {
		r.inherited = r.judge(found)
	}
	return err
}

func (r *runner) claimEpoch(ctx context.Context, leastEpoch int64) (state.Found, error) {
	writer, found, err := r.service.store.ClaimIf(ctx, r.book.Name, leastEpoch, func() error {
		member, err := r.service.member.Confirm(ctx, r.book.Name)
		r.checkedAs.Store(&member)
		return err
	})
	if err != nil {
		return found, fmt.Errorf("book %s: %w", r.book.Name, err)
	}
	r.checkpoints, r.epoch = writer, writer.Epoch()
	r.metrics.epoch.Set(float64(r.epoch))
	return found, nil
}

func (r *runner) judge(found state.Found) *inheritance {
	if found.Damage != nil {
		r.discard(restoreCorrupt, found.Damage)
	}
	c := found.Checkpoint
	switch {
	case c == nil:
		if found.Damage == nil {
			r.metrics.restores.WithLabelValues(restoreAbsent).Inc()
			r.log.Info("found no checkpoint")
		}
	case c.Portfolio != r.book.PortfolioDigest:
		r.discard(restoreMismatched, fmt.Errorf("it was made for another portfolio, %s", c.Portfolio))
	case c.Assumptions != r.book.AssumptionsDigest:
		r.discard(restoreMismatched, fmt.Errorf("it was made for other assumptions, %s", c.Assumptions))
	default:
		p, err := decodeProgress(c.Progress)
		if err == nil {
			return &inheritance{p, c.Anchor}
		}
		r.discard(restoreCorrupt, err)
	}
	return nil
}

func (r *runner) discard(outcome string, cause error) {
	r.metrics.restores.WithLabelValues(outcome).Inc()
	r.log.Warn("cannot use a checkpoint; it will be rebuilt", "outcome", outcome, "error", cause)
}

// startEngine restores the engine or else builds one, unless the runner was given its own.
func (r *runner) startEngine(ctx context.Context) error {
	from := r.inherited
	r.inherited = nil
	if r.engine != nil {
		return nil
	}
	if from != nil {
		err := errKeepsCrashing
		if !r.distrustsEngine {
			err = r.service.attempt(r.book.Name, func() error { return r.restore(ctx, from) })
		}
		if err == nil || ctx.Err() != nil {
			return err
		}
		r.discard(restoreCorrupt, err)
	}
	return r.firstAnchor(ctx)
}

func (s *Service) engineOptions() valuation.Options {
	return valuation.Options{Kernel: s.Env.Kernel, Workers: cores}
}

func (r *runner) restore(ctx context.Context, from *inheritance) (err error) {
	// Only a restore that may have to anchor waits for the other anchors.
	if from.Rules < currentRules && (r.book.LapseRate > 0 || r.book.DynamicLapse != nil) {
		release, err := acquire(ctx, r.service.anchoring)
		if err != nil {
			return err
		}
		defer release()
	}
	started := time.Now()
	if r.engine, err = valuation.RestoreEngine(ctx, r.book.Book, from.anchor, from.Weights, r.service.engineOptions()); err != nil {
		return err
	}
	// Sequences carry on, so that the one in an older figure is below its message's.
	r.firstSequence = max(from.Sequence, from.SensitivitiesOrigin) + 1
	if r.engine.Reanchored() {
		r.metrics.anchors.Inc()
		r.log.Warn("the checkpoint was valued under rules that have been corrected; kept its weights and quotes, and anchored again")
		from.Window, from.Sensitivities = message.WindowState{}, nil
	}
	r.builder.Window.Restore(from.Window)
	if from.Sensitivities != nil {
		valuedAt := &edition{frame: message.Frame{Sequence: from.SensitivitiesOrigin, Market: from.SensitivitiesMarket}}
		r.sensitivities.Store(&sensitivities{from.Sensitivities, valuedAt})
	}
	r.metrics.restores.WithLabelValues(restoreRestored).Inc()
	r.log.Info("restored the checkpoint", "epoch", r.epoch, "took", time.Since(started).Round(time.Millisecond))
	return nil
}
