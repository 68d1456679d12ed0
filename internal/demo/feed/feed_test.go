package feed

import (
	"slices"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/internal/market/tickfile"
)

func ticksAt(seconds ...int) []tickfile.Tick {
	open := time.Date(2020, 3, 9, 13, 30, 0, 0, time.UTC)
	ticks := make([]tickfile.Tick, len(seconds))
	for i, second := range seconds {
		ticks[i] = tickfile.Tick{Symbol: "SPX", Value: float64(i), Time: open.Add(time.Duration(second) * time.Second)}
	}
	return ticks
}

func TestSchedule(t *testing.T) {
	for name, test := range map[string]struct {
		seconds []int
		speed   float64
		want    []time.Duration // in seconds
	}{
		"ten times real time":  {[]int{0, 10, 10, 40}, 10, []time.Duration{0, 1, 1, 4}},
		"as fast as possible":  {[]int{0, 10, 40}, 0, []time.Duration{0, 0, 0}},
		"a night":              {[]int{0, 1, 60000, 60001}, 1, []time.Duration{0, 1, 61, 62}},
		"a tick dated too far": {[]int{0, 1, 1e9, 3, 4, 5}, 1, []time.Duration{0, 1, 3, 4, 4, 5}},
		"a tick dated too old": {[]int{0, 1, 2, -1e9, 4, 5}, 1, []time.Duration{0, 1, 1, 2, 4, 5}},
	} {
		for i := range test.want {
			test.want[i] *= time.Second
		}
		if got := schedule(ticksAt(test.seconds...), test.speed); !slices.Equal(got, test.want) {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
	if got := SpeedToLast(ticksAt(0, 600, 23400), time.Minute); got != 390 {
		t.Errorf("a session in a minute: got speed %v, want 390", got)
	}
}

func TestPlaysInOrderUnderCurrentTimestamps(t *testing.T) {
	broker := kafkatest.Start(t)
	ticks := ticksAt(make([]int, 2*maxBatchTicks+1)...)
	started := time.Now().Truncate(time.Millisecond)
	if sent, err := (Player{Client: broker.Client, Topic: kafkatest.TicksTopic}).Play(t.Context(), ticks); err != nil || sent != len(ticks) {
		t.Fatalf("sent %d of %d: %v", sent, len(ticks), err)
	}
	seen := broker.Watch(kafkatest.TicksTopic)
	kafkatest.Await(t, "the ticks", func() bool { return len(seen.All()) == len(ticks) })
	for i, record := range seen.All() {
		got, err := tick.NewDecoder(config.Feed{}, nil).Decode(t.Context(), nil, record.Value, time.Time{})
		want := tick.Tick{Symbol: "SPX", Value: ticks[i].Value, Time: ticks[i].Time}
		if err != nil || got[0] != (tick.Decoded{Tick: want}) || string(record.Key) != "SPX" || record.Time.Before(started) {
			t.Fatalf("record %d is %s, with key %q at %v; want %v", i, record.Value, record.Key, record.Time, want)
		}
	}
}
