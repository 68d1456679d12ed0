package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/intraval/intraval/internal/base/cluster"
)

// leaderPoll is how often to look in the client's cache for moved leaders and new partitions.
const leaderPoll = 200 * time.Millisecond

// reading is one call of Follow or Read. It keeps a fetcher going for each
// broker that leads a partition, so that a slow broker holds up no other.
type reading struct {
	*Consumer
	until Offsets // nil to read for ever

	handleMutex sync.Mutex
	handle      func(Batch)

	from    Offsets
	cursors []*cursor // by partition
}

// cursor is the place in one partition. One fetcher at a time uses it.
type cursor struct {
	partition int
	next      int64 // or unknown, for the partition's start
	barren    int   // fetches in a row that brought nothing, though short of the end

	readAt time.Time
	// The partition ended at goal no earlier than goalAt, which is zero without a goal.
	goal   int64
	goalAt time.Time
}

// noteEnd takes in where a partition ended by a fetch that was sent at some time.
// The time of the answer would not do: it may have lain unread through a pause.
func (r *reading) noteEnd(c *cursor, end int64, asked time.Time) {
	if c.next >= end {
		c.readAt, c.goalAt = asked, time.Time{}
	} else if c.goalAt.IsZero() || c.next >= c.goal {
		if !c.goalAt.IsZero() {
			c.readAt = c.goalAt
		}
		c.goal, c.goalAt = end, asked
	}
	if r.until == nil {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		r.readAt[c.partition] = c.readAt
	}
}

// maxBarrenFetches is Read's patience. Follow needs none: it just asks again.
const maxBarrenFetches = 20

func newReading(c *Consumer, from, until Offsets, handle func(Batch)) *reading {
	return &reading{Consumer: c, from: maps.Clone(from), until: maps.Clone(until), handle: handle}
}

func (r *reading) run(ctx context.Context) {
	for failures := 0; ctx.Err() == nil; {
		leaders, err := cluster.Leaders(ctx, r.client, r.topic)
		if ctx.Err() != nil {
			return
		}
		if r.report(wholeTopic, err); err != nil {
			failures++
			cluster.Pause(ctx, cluster.Backoff(failures))
			continue
		}
		failures = 0
		r.fetchWhileLedBy(ctx, leaders)
		if !slices.ContainsFunc(r.cursors[:len(leaders)], r.wants) {
			return
		}
	}
}

// fetchWhileLedBy returns when the leaders change or there is no more to read.
func (r *reading) fetchWhileLedBy(ctx context.Context, leaders []int32) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		defer cancel()
		for cluster.Pause(ctx, leaderPoll) {
			if now, err := cluster.Leaders(ctx, r.client, r.topic); err != nil || !slices.Equal(now, leaders) {
				return
			}
		}
	}()

	byLeader := map[int32][]*cursor{}
	for partition, leader := range leaders {
		byLeader[leader] = append(byLeader[leader], r.cursor(partition))
	}
	r.forgetFaultsOfFormerLeaders(leaders)
	if r.until == nil {
		r.trackPartitions(len(leaders))
	}
	var fetchers sync.WaitGroup
	for leader, cursors := range byLeader {
		f := &fetcher{reading: r, leader: leader, cursors: cursors}
		fetchers.Go(func() { f.run(ctx) })
	}
	fetchers.Wait()
}

func (r *reading) cursor(partition int) *cursor {
	if partition == len(r.cursors) {
		next, known := r.from[partition]
		if !known {
			next = unknown
		}
		r.cursors = append(r.cursors, &cursor{partition: partition, next: next})
	}
	return r.cursors[partition]
}

func (r *reading) forgetFaultsOfFormerLeaders(leaders []int32) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	maps.DeleteFunc(r.faults, func(leader int32, _ error) bool { return !slices.Contains(leaders, leader) })
}

// trackPartitions has ReadAt answer for just these. A new one is as far read as the others were.
func (r *reading) trackPartitions(count int) {
	before := r.ReadAt()
	r.mutex.Lock()
	defer r.mutex.Unlock()
	maps.DeleteFunc(r.readAt, func(partition int, _ time.Time) bool { return partition >= count })
	for partition := range count {
		if _, tracked := r.readAt[partition]; !tracked {
			r.readAt[partition], r.cursors[partition].readAt = before, before
		}
	}
}

// wants reports whether there is reason to fetch from a partition.
func (r *reading) wants(c *cursor) bool {
	return r.until == nil || r.isShort(c) && c.barren < maxBarrenFetches
}

func (r *reading) isShort(c *cursor) bool {
	until, listed := r.until[c.partition]
	return listed && c.next < until
}

func (r *reading) shortfall() error {
	var errs []error
	for _, c := range r.cursors {
		if r.isShort(c) {
			errs = append(errs, fmt.Errorf("partition %d of topic %s gives no records from offset %d, short of %d",
				c.partition, r.topic, c.next, r.until[c.partition]))
		}
	}
	return errors.Join(errs...)
}

func (r *reading) deliver(batch Batch) {
	r.handleMutex.Lock()
	defer r.handleMutex.Unlock()
	r.handle(batch)
}
