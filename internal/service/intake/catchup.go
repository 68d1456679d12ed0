package intake

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
)

// maxReplayRecords is the most missed records that are screened one by one.
// Beyond it, the search for the latest quotes gets a book publishing sooner.
const maxReplayRecords = 100_000

// CatchUp brings quotes to where the stream is, which is no earlier than where
// the topic ends now, and hands them to the stream. It may be tried again.
func (in *Intake) CatchUp(ctx context.Context, books ...*Quotes) error {
	asked := time.Now()
	start, end, err := in.Bounds(ctx)
	if err != nil {
		return err
	}
	if !in.following.Load() {
		in.stream.startAt(end)
		in.startedAt.Store(&asked)
	}
	for !in.stream.hasReached(end) {
		if !cluster.Pause(ctx, 5*time.Millisecond) || time.Since(asked) > cluster.RequestTimeout(in.Client) {
			return errors.New("the intake is behind the ticks topic")
		}
	}
	until := in.stream.position()

	var searching []*Quotes
	for _, q := range books {
		q.reset()
		if q.Saved == nil {
			searching = append(searching, q)
			continue
		}
		q.restore(*q.Saved)
		from, missed := q.resumeFrom(q.Saved.Offsets, start, until)
		if missed > maxReplayRecords {
			q.monitor.Log.Warn("too many ticks were missed to screen them all; taking the latest", "records", missed)
			err = in.recallQuotes(ctx, []*Quotes{q}, from, until)
		} else {
			q.monitor.Log.Info("catching up", "records", missed)
			err = in.replay(ctx, q, from, until, q.Saved.ReadAt)
		}
		if err != nil {
			return err
		}
	}
	if len(searching) > 0 {
		if err := in.recallQuotes(ctx, searching, start, until); err != nil {
			return err
		}
	}

	// The stream has moved on meanwhile, and stands still for the last stretch.
	return in.stream.join(books, func(now consumer.Offsets) error {
		ctx, cancel := context.WithTimeout(ctx, cluster.RequestTimeout(in.Client))
		defer cancel()
		for _, q := range books {
			if err := in.replay(ctx, q, until, now, asked); err != nil {
				return err
			}
		}
		return nil
	})
}

// resumeFrom returns the saved offsets, reset where the topic no longer has them.
func (q *Quotes) resumeFrom(saved, start, end consumer.Offsets) (from consumer.Offsets, missed int64) {
	from = consumer.Offsets{}
	for partition := range end {
		from[partition] = start[partition]
		switch offset, known := saved[partition]; {
		case !known:
		case offset < start[partition]:
			q.monitor.Log.Warn("ticks were deleted before they were read", "partition", partition, "offset", offset, "resuming_at", start[partition])
			q.monitor.OffsetResets.Inc()
		case offset > end[partition]:
			q.monitor.Log.Warn("the saved offset is beyond the partition's end: it was truncated, or the topic was recreated",
				"partition", partition, "offset", offset, "resuming_at", start[partition])
			q.monitor.OffsetResets.Inc()
		default:
			from[partition] = offset
		}
		missed += end[partition] - from[partition]
	}
	return from, missed
}

// replay screens, for one book, the records that were written after some time.
func (in *Intake) replay(ctx context.Context, q *Quotes, from, until consumer.Offsets, after time.Time) error {
	unread := maps.Clone(until)
	maps.DeleteFunc(unread, func(partition int, offset int64) bool { return offset <= from[partition] })
	own := newReader(in)
	own.add(q)
	err := in.pastTicks.Read(ctx, from, unread, func(batch consumer.Batch) {
		batch.WrittenAfter = after
		own.take(batch)
	})
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		q.monitor.Log.Warn("some of the missed ticks cannot be read", "error", err)
	}
	q.setOffsets(until)
	return nil
}
