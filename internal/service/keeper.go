package service

import (
	"context"
	"errors"
	"maps"
	"time"

	"golang.org/x/time/rate"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/state"
	"github.com/intraval/intraval/valuation"
)

const (
	// saveLimit ends an attempt that waits for a topic or a broker that is gone.
	saveLimit = 5 * time.Minute
	// rejectedPatience is how long a checkpoint waits for the ticks that were rejected before it.
	rejectedPatience = time.Second
)

// keeper saves a runner's checkpoints, beside the tick's path.
type keeper struct {
	*runner
	anchorNumber uint64 // of the anchor that the topic holds, or zero
	savedNews    news
	savedOffsets consumer.Offsets
}

// news differs whenever a figure has been valued since.
type news struct {
	revaluation   *valuation.Revaluation
	sensitivities *sensitivities
	capitals      int64
	// hasClose says that the engine has the close's figures, which are stored with its weights.
	hasClose bool
}

// run saves until the context ends, or until the book has a later owner, which it returns.
func (k *keeper) run(ctx context.Context) error {
	complain := rate.Sometimes{Interval: 30 * time.Second}
	for live := true; live; live = cluster.Pause(ctx, k.service.checkpointEvery) {
		if err := k.save(ctx, saveLimit); errors.Is(err, state.ErrSuperseded) {
			if !k.handingOver.Load() {
				return err
			}
		} else if err != nil && ctx.Err() == nil {
			k.metrics.checkpointFailures.Inc()
			complain.Do(func() { k.log.Error("cannot save a checkpoint; retrying", "error", err) })
		}
	}
	return nil
}

// finish saves once more, unless the broker is known to be away or the book has rolled.
// Like run, it returns the error of a later owner.
func (k *keeper) finish() error {
	if k.handingOver.Load() {
		return nil
	}
	err := k.service.producer.Err()
	if err == nil {
		err = k.save(context.Background(), flushLimit)
	}
	if errors.Is(err, state.ErrSuperseded) {
		return err
	} else if err != nil {
		k.log.Warn("stopped without a last checkpoint", "error", err)
	}
	return nil
}

// save writes a checkpoint if something has changed, or the topic has lost the last one.
func (k *keeper) save(ctx context.Context, limit time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	share, _ := k.service.member.Share()
	intact, err := k.checkpoints.Check(ctx)
	if err != nil {
		return err
	}
	k.checkedAs.Store(&share.Member)
	if !intact && k.anchorNumber != 0 {
		k.log.Warn("the state topic has lost the checkpoint; writing it whole again")
		k.anchorNumber = 0
	}
	p, current := k.gather()
	snapshot := k.engine.Snapshot()
	if snapshot.AnchorNumber() != k.anchorNumber || current != k.savedNews || !maps.Equal(p.Ticks.Offsets, k.savedOffsets) {
		if err := k.write(ctx, snapshot, p); err != nil {
			return err
		}
		k.savedNews, k.savedOffsets = current, p.Ticks.Offsets
		k.metrics.checkpoints.Inc()
	}
	k.metrics.checkpointTime.SetToCurrentTime()
	return nil
}

func (k *keeper) gather() (*progress, news) {
	current := news{sensitivities: k.sensitivities.Load(), capitals: k.capitals.Load(), hasClose: k.attribution.Load() != nil}
	p := &progress{
		Rules: currentRules, Sequence: k.firstSequence - 1,
		Window: k.builder.Window.Snapshot(), Ticks: k.quotes.snapshot(k.service.ticksReadAt()),
	}
	if e := k.latest.Load(); e != nil {
		current.revaluation, p.Sequence = e.revaluation, e.frame.Sequence
	}
	if s := current.sensitivities; s != nil {
		p.Sensitivities, p.SensitivitiesMarket, p.SensitivitiesOrigin = s.Sensitivities, s.valuedAt.frame.Market, s.valuedAt.frame.Sequence
	}
	return p, current
}

func (k *keeper) write(ctx context.Context, snapshot *valuation.Snapshot, p *progress) (err error) {
	c := state.Checkpoint{Portfolio: k.book.PortfolioDigest, Assumptions: k.book.AssumptionsDigest}
	if p.Weights, err = snapshot.Weights(); err != nil {
		return err
	}
	if c.Progress, err = p.encode(); err != nil {
		return err
	}
	if snapshot.AnchorNumber() != k.anchorNumber {
		k.anchorNumber = 0
		if c.Anchor, err = snapshot.Anchor(); err != nil {
			return err
		}
	}
	// A restart does not read again what lies before the saved offsets.
	patience, cancel := context.WithTimeout(ctx, rejectedPatience)
	defer cancel()
	k.service.producer.AwaitRejected(patience)

	if err = k.checkpoints.Save(ctx, c); err == nil {
		k.anchorNumber = snapshot.AnchorNumber()
	}
	return err
}
