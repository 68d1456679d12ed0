package intake

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/intraval/intraval/internal/base/cluster"
)

// maxReplayRecords is the most missed records that are screened one by one.
// Beyond it, the search for the latest quotes gets a book publishing sooner.
const maxReplayRecords = 100_000

// wait is a book's, for the schemas of the ticks that it has missed.
type wait struct {
	cause  error
	readAt time.Time
	stop   func()
}

// CatchUp brings quotes to where the stream is, which is no earlier than where
// the feeds end now, and hands them to the stream. It may be tried again.
// While the registry is away, it leaves the quotes to say so, and to catch up later.
func (in *Intake) CatchUp(ctx context.Context, books ...*Quotes) error {
	readAt := map[*Quotes]time.Time{}
	for _, q := range books {
		if q.reset(); q.Saved != nil {
			q.restore(*q.Saved)
			readAt[q] = q.Saved.ReadAt
		}
	}
	if !in.following.Load() {
		asked := time.Now()
		_, end, err := in.bounds(ctx)
		if err != nil {
			return err
		}
		in.stream.startAt(end)
		in.startedAt.Store(&asked)
	}
	err := in.bringUp(ctx, books, readAt)
	if !errors.Is(err, errNoSchema) {
		return err
	}
	in.log.Warn("ticks wait for the schema registry", "error", err)
	for _, q := range books {
		in.bringUpLater(ctx, q, readAt[q], err)
	}
	return nil
}

func (in *Intake) bringUpLater(ctx context.Context, q *Quotes, readAt time.Time, cause error) {
	ctx, cancel := context.WithCancel(ctx)
	var trying sync.WaitGroup
	stop := func() {
		cancel()
		trying.Wait()
	}
	q.setWait(&wait{cause, readAt, stop})
	trying.Go(func() {
		defer cancel()
		for cluster.Pause(ctx, time.Second) {
			err := in.bringUp(ctx, []*Quotes{q}, map[*Quotes]time.Time{q: readAt})
			if err == nil {
				q.setWait(nil)
				q.Touch()
				return
			}
			q.setWait(&wait{err, readAt, stop})
		}
	})
}

func (q *Quotes) setWait(w *wait) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.wait = w
}

// Err says why the quotes have yet to catch up, if they have.
func (q *Quotes) Err() error {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.wait == nil {
		return nil
	}
	return q.wait.cause
}

func (q *Quotes) stopWaiting() {
	q.mutex.Lock()
	w := q.wait
	q.mutex.Unlock()
	if w != nil {
		w.stop()
	}
}

// bringUp goes on from each book's offsets, and searches the history of the topics in which it has none.
func (in *Intake) bringUp(ctx context.Context, books []*Quotes, readAt map[*Quotes]time.Time) error {
	asked := time.Now()
	start, end, err := in.bounds(ctx)
	if err != nil {
		return err
	}
	for in.following.Load() && !in.stream.hasReached(end) {
		if err := in.schemaErr(); err != nil {
			return err
		}
		if !cluster.Pause(ctx, 5*time.Millisecond) || time.Since(asked) > cluster.RequestTimeout(in.Client) {
			return errors.New("the intake is behind the ticks topic")
		}
	}
	until := in.stream.position()

	var searching []*Quotes
	for _, q := range books {
		if len(q.position()) == 0 {
			searching = append(searching, q)
		} else if err := in.resume(ctx, q, start, until, readAt[q]); err != nil {
			return err
		}
	}
	if len(searching) > 0 {
		if err := in.recallQuotes(ctx, searching, start, until); err != nil {
			return err
		}
	}

	// The stream has moved on meanwhile, and stands still for the last stretch.
	return in.stream.join(books, func(now offsets) error {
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

func (in *Intake) resume(ctx context.Context, q *Quotes, start, until offsets, readAt time.Time) error {
	saved := q.position()
	if added := until.onlyTopics(saved, false); len(added) > 0 {
		if err := in.recallQuotes(ctx, []*Quotes{q}, start, added); err != nil {
			return err
		}
	}
	until = until.onlyTopics(saved, true)
	from, missed := q.resumeFrom(saved, start, until)
	if missed > maxReplayRecords {
		q.monitor.Log.Warn("too many ticks were missed to screen them all; taking the latest", "records", missed)
		return in.recallQuotes(ctx, []*Quotes{q}, from, until)
	}
	q.monitor.Log.Info("catching up", "records", missed)
	return in.replay(ctx, q, from, until, readAt)
}

// resumeFrom returns the saved offsets, reset where the topic no longer has them.
func (q *Quotes) resumeFrom(saved, start, end offsets) (from offsets, missed int64) {
	from = offsets{}
	for p := range end {
		from[p] = start[p]
		reset := func(why string) {
			q.monitor.Log.Warn(why, "topic", p.topic, "partition", p.number, "offset", saved[p], "resuming_at", start[p])
			q.monitor.OffsetResets.Inc()
		}
		switch offset, known := saved[p]; {
		case !known:
		case offset < start[p]:
			reset("ticks were deleted before they were read")
		case offset > end[p]:
			reset("the saved offset is beyond the partition's end: it was truncated, or the topic was recreated")
		default:
			from[p] = offset
		}
		missed += end[p] - from[p]
	}
	return from, missed
}

// replay screens, for one book, the records that were written after some time.
func (in *Intake) replay(ctx context.Context, q *Quotes, from, until offsets, after time.Time) error {
	unread := maps.Clone(until)
	maps.DeleteFunc(unread, func(p partition, offset int64) bool { return offset <= from[p] })
	own := newReader(in)
	own.add(q)
	err := in.readPast(ctx, from, unread, func(batch batch) {
		batch.WrittenAfter = after
		own.take(batch)
	})
	if ctx.Err() != nil || errors.Is(err, errNoSchema) {
		return cmp.Or(ctx.Err(), err)
	} else if err != nil {
		q.monitor.Log.Warn("some of the missed ticks cannot be read", "error", err)
	}
	q.setOffsets(until)
	return nil
}
