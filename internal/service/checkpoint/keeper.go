// Package checkpoint saves a running book to the state topic, and restores it.
// Claiming a book's checkpoint also gives the epoch that it is published under.
package checkpoint

import (
	"context"
	"errors"
	"maps"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/intake"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/internal/service/ownership"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/state"
	"github.com/intraval/intraval/valuation"
)

const (
	// saveLimit ends an attempt that waits for a topic or a broker that is gone.
	saveLimit = 5 * time.Minute
	// lastSaveLimit is how long a stopping book waits for its checkpoint.
	lastSaveLimit = 2 * time.Second
	// rejectedPatience is how long a checkpoint waits for the ticks that were rejected before it.
	rejectedPatience = time.Second
)

// Options sets up a keeper.
type Options struct {
	Book     *config.Book
	Store    *state.Store
	Producer *producer.Producer
	Member   *ownership.Member
	Monitor  *monitor.Book
	// Every is the time between two checkpoints.
	Every time.Duration
	// Gather returns the book as it is now.
	Gather func() Contents
}

// Contents is what a checkpoint is made of.
type Contents struct {
	Engine   *valuation.Engine // nil in a total
	Answers  int64             // to totals, so far
	State    engine.State
	Sequence int64 // of the latest edition
	Window   message.WindowState
	Ticks    intake.Progress
}

// Keeper has one book's checkpoints under one epoch, and saves them beside the tick's path.
type Keeper struct {
	Options
	// HandingOver says that a later epoch is this process's own, so publishing goes on.
	HandingOver atomic.Bool

	writer       *state.Writer
	checkedAs    atomic.Pointer[string]
	anchorNumber uint64 // of the anchor that the topic holds, or zero
	savedNews    news
	savedOffsets map[string]consumer.Offsets
}

type snapshot interface {
	AnchorNumber() uint64
	Anchor() ([]byte, error)
	Weights() ([]byte, error)
}

// noEngine is a total's snapshot. Its parts save their own.
type noEngine struct{}

func (noEngine) AnchorNumber() uint64     { return 1 }
func (noEngine) Anchor() ([]byte, error)  { return []byte{}, nil }
func (noEngine) Weights() ([]byte, error) { return nil, nil }

// news differs whenever a figure has been valued since.
type news struct {
	revaluation       *valuation.Revaluation
	sensitivities     *engine.Valued[*valuation.Sensitivities]
	capitals, answers int64
	// hasClose says that the engine has the close's figures, which are stored with its weights.
	hasClose bool
}

// Run saves until the context ends, or until the book has a later owner, which it returns.
func (k *Keeper) Run(ctx context.Context) error {
	complain := rate.Sometimes{Interval: 30 * time.Second}
	for live := true; live; live = cluster.Pause(ctx, k.Every) {
		if err := k.save(ctx, saveLimit); errors.Is(err, state.ErrSuperseded) {
			if !k.HandingOver.Load() {
				return err
			}
		} else if err != nil && ctx.Err() == nil {
			k.Monitor.CheckpointFailures.Inc()
			complain.Do(func() { k.Monitor.Log.Error("cannot save a checkpoint; retrying", "error", err) })
		}
	}
	return nil
}

// Finish saves once more, unless the broker is known to be away or the book has rolled.
// Like Run, it returns the error of a later owner.
func (k *Keeper) Finish() error {
	if k.HandingOver.Load() {
		return nil
	}
	err := k.Producer.Err()
	if err == nil {
		err = k.save(context.Background(), lastSaveLimit)
	}
	if errors.Is(err, state.ErrSuperseded) {
		return err
	} else if err != nil {
		k.Monitor.Log.Warn("stopped without a last checkpoint", "error", err)
	}
	return nil
}

// save writes a checkpoint if something has changed, or the topic has lost the last one.
func (k *Keeper) save(ctx context.Context, limit time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	share, _ := k.Member.Share()
	intact, err := k.writer.Check(ctx)
	if err != nil {
		return err
	}
	k.checkedAs.Store(&share.Member)
	if !intact && k.anchorNumber != 0 {
		k.Monitor.Log.Warn("the state topic has lost the checkpoint; writing it whole again")
		k.anchorNumber = 0
	}
	contents := k.Gather()
	p, current := contents.progress()
	var snapshot snapshot = noEngine{}
	if contents.Engine != nil {
		snapshot = contents.Engine.Snapshot()
	}
	if snapshot.AnchorNumber() != k.anchorNumber || current != k.savedNews || !maps.EqualFunc(p.Ticks.ByTopic, k.savedOffsets, maps.Equal) {
		if err := k.write(ctx, snapshot, p); err != nil {
			return err
		}
		k.savedNews, k.savedOffsets = current, p.Ticks.ByTopic
		k.Monitor.Checkpoints.Inc()
	}
	k.Monitor.CheckpointTime.SetToCurrentTime()
	return nil
}

func (c Contents) progress() (*progress, news) {
	current := news{sensitivities: c.State.Sensitivities, capitals: c.State.Capitals, answers: c.Answers, hasClose: c.State.Attribution != nil}
	p := &progress{Rules: currentRules, IsTotal: c.Engine == nil, Sequence: c.Sequence, Window: c.Window, Ticks: c.Ticks}
	if e := c.State.Latest; e != nil {
		current.revaluation = e.Revaluation
	}
	if s := current.sensitivities; s != nil {
		p.Sensitivities, p.SensitivitiesMarket, p.SensitivitiesOrigin = s.Figures, s.At.Frame.Market, s.At.Frame.Sequence
	}
	return p, current
}

func (k *Keeper) write(ctx context.Context, snapshot snapshot, p *progress) (err error) {
	c := state.Checkpoint{Portfolio: k.Book.PortfolioDigest, Assumptions: k.Book.AssumptionsDigest}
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
	k.Producer.AwaitRejected(patience)

	if err = k.writer.Save(ctx, c); err == nil {
		k.anchorNumber = snapshot.AnchorNumber()
	}
	return err
}
