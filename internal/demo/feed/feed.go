// Package feed plays recorded ticks into a Kafka topic, at a multiple of the
// pace at which they happened.
package feed

import (
	"context"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/internal/market/tickfile"
)

const (
	// MaxPause shortens nights and weekends.
	MaxPause = time.Minute

	maxBatchTicks = 2000
	maxBatchBytes = 400 << 10
	patience      = 30 * time.Second // with a broker that refuses writes
)

// Player sends ticks in their order, keyed by symbol. Each keeps its own time,
// in a record with the timestamp of now. A line in a feed's own shape goes as it stands.
type Player struct {
	Client *kafka.Client
	Topic  string
	// Speed is market time per wall time. Zero means as fast as possible.
	Speed float64

	// Unbatched gives each market time a write of its own, even when running late.
	Unbatched bool
	// BeforeWrite, if set, is told how many ticks have been sent. The time that
	// it takes is added to the schedule.
	BeforeWrite func(sent int)
}

// Play returns how many ticks the broker has acknowledged.
func (p Player) Play(ctx context.Context, ticks []tickfile.Tick) (sent int, err error) {
	due := schedule(ticks, p.Speed)
	start := time.Now()
	for sent < len(ticks) {
		if !cluster.Pause(ctx, time.Until(start.Add(due[sent]))) {
			return sent, ctx.Err()
		}
		upTo := time.Since(start)
		if p.Unbatched {
			upTo = due[sent]
		}
		var records []kafka.Message
		next, bytes := sent, 0
		for next < len(ticks) && due[next] <= upTo && len(records) < maxBatchTicks && bytes < maxBatchBytes {
			t := ticks[next]
			record := kafka.Message{Key: []byte(t.Symbol), Value: []byte(t.Record)}
			if t.Record == "" {
				record.Value = tick.Encode(tick.Tick{Symbol: t.Symbol, Value: t.Value, Time: t.Time, Form: t.Form})
			}
			for next++; t.Record != "" && next < len(ticks) && ticks[next].Line == t.Line; {
				next++
			}
			records, bytes = append(records, record), bytes+len(record.Value)
		}
		if p.BeforeWrite != nil {
			before := time.Now()
			p.BeforeWrite(sent)
			start = start.Add(time.Since(before))
		}
		if err := p.write(ctx, records); err != nil {
			return sent, err
		}
		sent = next
	}
	return sent, nil
}

func (p Player) write(ctx context.Context, records []kafka.Message) error {
	started := time.Now()
	for failures := 0; ; failures++ {
		err := cluster.Write(ctx, p.Client, p.Topic, records...)
		if err == nil || cluster.IsDenied(err) || time.Since(started) > patience {
			return err
		}
		if !cluster.Pause(ctx, cluster.Backoff(failures)) {
			return ctx.Err()
		}
	}
}

// Duration is how long ticks take to play at a speed.
func Duration(ticks []tickfile.Tick, speed float64) time.Duration {
	if len(ticks) == 0 {
		return 0
	}
	return schedule(ticks, speed)[len(ticks)-1]
}

// SpeedToLast returns the speed at which ticks take a given time, or real time
// if they take less.
func SpeedToLast(ticks []tickfile.Tick, duration time.Duration) float64 {
	var seconds float64
	for _, gap := range gaps(ticks) {
		seconds += gap.Seconds()
	}
	return max(seconds/duration.Seconds(), 1)
}

// schedule returns how long after the start each tick is due.
func schedule(ticks []tickfile.Tick, speed float64) []time.Duration {
	due := make([]time.Duration, len(ticks))
	if speed == 0 {
		return due
	}
	var nanoseconds float64
	for i, gap := range gaps(ticks) {
		nanoseconds += min(float64(gap)/speed, float64(MaxPause))
		due[i] = time.Duration(nanoseconds)
	}
	return due
}

// gaps returns the market time that passes before each tick. It goes by the
// median of each tick's time and its neighbours', so one wrong date causes no pause.
func gaps(ticks []tickfile.Tick) []time.Duration {
	gaps := make([]time.Duration, len(ticks))
	var clock time.Time
	for i := range ticks {
		around := [3]time.Time{ticks[max(i-1, 0)].Time, ticks[i].Time, ticks[min(i+1, len(ticks)-1)].Time}
		slices.SortFunc(around[:], time.Time.Compare)
		if i > 0 {
			gaps[i] = max(around[1].Sub(clock), 0)
		}
		clock = around[1]
	}
	return gaps
}
