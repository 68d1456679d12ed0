//go:build integration && unix

package drills

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/market/tick"
)

// Only the index ticks, so that each figure is a curve over its level. No two
// levels are as far apart as a jump that would be held.
const (
	index        = "IDX"
	closingLevel = 100.0
	lowestLevel  = 88.0
	highestLevel = 108.0

	tickInterval = 100 * time.Millisecond
	tickSize     = 0.3 // the standard deviation of a step
)

// feed is a random walk of the index.
type feed struct {
	t      *testing.T
	writer *kgo.Client

	mutex  sync.Mutex
	random *rand.Rand
	walked []tick.Tick
}

func newFeed(r *rig) *feed {
	return &feed{t: r.t, writer: r.client(kgo.ProducerLinger(0)), random: rand.New(rand.NewPCG(*seed, 0))}
}

func (f *feed) history() []tick.Tick {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return slices.Clip(f.walked)
}

func (f *feed) last() tick.Tick {
	if walked := f.history(); len(walked) > 0 {
		return walked[len(walked)-1]
	}
	return tick.Tick{Value: closingLevel}
}

// next takes some steps, and returns their records.
func (f *feed) next(steps int) (records []*kgo.Record) {
	for range steps {
		last := f.last()
		f.mutex.Lock()
		next := tick.Tick{Symbol: index, Time: time.Now().UTC()}
		next.Value = min(max(last.Value+tickSize*f.random.NormFloat64(), lowestLevel), highestLevel)
		if !next.Time.After(last.Time) {
			next.Time = last.Time.Add(time.Nanosecond)
		}
		f.walked = append(f.walked, next)
		f.mutex.Unlock()
		records = append(records, &kgo.Record{Key: []byte(index), Value: tick.Encode(next)})
	}
	return records
}

func (f *feed) send(client *kgo.Client, records ...*kgo.Record) {
	f.t.Helper()
	ctx, cancel := context.WithTimeout(f.t.Context(), patience)
	defer cancel()
	must(f.t, client.ProduceSync(ctx, records...).FirstErr())
}

// flow sends ticks until it is stopped. They queue while the brokers are away.
func (f *feed) flow() (stop func()) { return f.flowEvery(tickInterval) }

func (f *feed) flowEvery(interval time.Duration) (stop func()) {
	f.send(f.writer, f.next(1)...)
	return kafkatest.Background(f.t, func(ctx context.Context) {
		for cluster.Pause(ctx, interval) {
			f.writer.Produce(f.t.Context(), f.next(1)[0], nil)
		}
	})
}
