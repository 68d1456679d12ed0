package intake

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/market/tick"
)

// errNoSchema is wrapped by the error for a record whose schema the registry cannot give now.
var errNoSchema = errors.New("a schema cannot be fetched")

type partition struct {
	topic  string
	number int
}

// offsets is a place in every feed.
type offsets map[partition]int64

func offsetsFrom(byTopic map[string]consumer.Offsets) offsets {
	all := offsets{}
	for topic, own := range byTopic {
		for number, offset := range own {
			all[partition{topic, number}] = offset
		}
	}
	return all
}

func (o offsets) byTopic() map[string]consumer.Offsets {
	topics := map[string]consumer.Offsets{}
	for p, offset := range o {
		if topics[p.topic] == nil {
			topics[p.topic] = consumer.Offsets{}
		}
		topics[p.topic][p.number] = offset
	}
	return topics
}

// batch is what one fetch brought from one partition, decoded.
type batch struct {
	consumer.Batch
	partition partition
	arrivals  []arrival
}

// feed reads one topic.
type feed struct {
	topic      string
	newDecoder func() *tick.Decoder
	live       *consumer.Consumer
	// past serves the books that catch up, so that its faults are not the stream's.
	past *consumer.Consumer
	// waiting says why the stream stands before a record, if it does.
	waiting atomic.Pointer[error]
}

func (f *feed) newDecoding() *decoding {
	return &decoding{Decoder: f.newDecoder(), topic: f.topic, undated: map[string]bool{}}
}

// follow hands on batches until the context ends. At a record whose schema it cannot get, it waits, and the other feeds go on.
func (in *Intake) follow(ctx context.Context, f *feed, from consumer.Offsets) {
	d := f.newDecoding()
	f.live.Follow(ctx, from, func(unread consumer.Batch) {
		for failures := 0; ctx.Err() == nil; failures++ {
			b, err := d.decode(ctx, unread)
			in.stream.take(b)
			if err == nil {
				if f.waiting.Swap(nil) != nil {
					in.log.Info("decoding again", "topic", f.topic)
					in.stream.touch()
				}
				return
			}
			if ctx.Err() == nil && f.waiting.Swap(&err) == nil {
				in.log.Warn("ticks wait for the schema registry", "error", err)
				in.stream.touch()
			}
			cluster.Pause(ctx, cluster.Backoff(failures))
			unread.Records, unread.Arrived = unread.Records[len(b.Records):], time.Now()
		}
	})
}

// readPast hands on the batches between two places, one at a time. It stops at a record whose schema it cannot get.
func (in *Intake) readPast(ctx context.Context, from, until offsets, handle func(batch)) error {
	var handling sync.Mutex
	starts, ends := from.byTopic(), until.byTopic()
	reading, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var feeds errgroup.Group
	for _, f := range in.feeds {
		d := f.newDecoding()
		feeds.Go(func() error {
			return f.past.Read(reading, starts[f.topic], ends[f.topic], func(unread consumer.Batch) {
				b, err := d.decode(reading, unread)
				handling.Lock()
				defer handling.Unlock()
				if reading.Err() == nil {
					handle(b)
				}
				if err != nil {
					stop(err)
				}
			})
		})
	}
	err := feeds.Wait()
	return cmp.Or(context.Cause(reading), err)
}

// bounds returns where the feeds start and end.
func (in *Intake) bounds(ctx context.Context) (start, end offsets, err error) {
	starts, ends := map[string]consumer.Offsets{}, map[string]consumer.Offsets{}
	for _, f := range in.feeds {
		if starts[f.topic], ends[f.topic], err = f.past.Bounds(ctx); err != nil {
			return nil, nil, WithFeedAdvice(err)
		}
	}
	return offsetsFrom(starts), offsetsFrom(ends), nil
}

// WithFeedAdvice adds what to do to the error for a feed's missing topic.
func WithFeedAdvice(err error) error {
	if errors.Is(err, cluster.ErrNoTopic) {
		return fmt.Errorf("%w; it belongs to the feed, so create it there or set INTRAVAL_TICKS_TOPIC or INTRAVAL_FEEDS", err)
	}
	return err
}

// CheckTopics says why some feed's topic cannot be read, if one cannot.
func (in *Intake) CheckTopics(ctx context.Context) error {
	_, _, err := in.bounds(ctx)
	return err
}

// Err says why ticks cannot be read now, if they cannot.
func (in *Intake) Err() error {
	for _, f := range in.feeds {
		if err := f.live.Err(); err != nil {
			return err
		}
	}
	return in.schemaErr()
}

func (in *Intake) schemaErr() error {
	for _, f := range in.feeds {
		if err := f.waiting.Load(); err != nil {
			return *err
		}
	}
	return nil
}

// readAt returns a time such that the stream has screened every tick written before it.
func (in *Intake) readAt() time.Time {
	var oldest time.Time
	for i, f := range in.feeds {
		if at := f.live.ReadAt(); i == 0 || at.Before(oldest) {
			oldest = at
		}
	}
	return latest(*in.startedAt.Load(), oldest)
}

// onlyTopics returns the offsets in those topics that have, or lack, some in another place.
func (o offsets) onlyTopics(of offsets, have bool) offsets {
	topics := slices.Collect(maps.Keys(of.byTopic()))
	kept := maps.Clone(o)
	maps.DeleteFunc(kept, func(p partition, _ int64) bool { return slices.Contains(topics, p.topic) != have })
	return kept
}
