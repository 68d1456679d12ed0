//go:build integration && unix

package drills

import (
	"slices"
	"testing"
	"time"
)

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func TestSoak(t *testing.T) {
	if *soak == 0 {
		t.Skip("give its duration with -soak")
	}
	const samplesPerThird, leastCollections = 100, 10
	// The first third is for warming up. The last may exceed the second by the noise of its level.
	gauges := []struct {
		name                      string
		level                     func([]float64) float64
		unit, allowedShare, slack float64
	}{
		// A collection also finds the work in hand alive. That comes and goes, and a leak lifts the floor under it.
		{"go_gc_heap_live_bytes", slices.Min[[]float64], 1e6, 0.05, 0},
		{"process_resident_memory_bytes", median, 1e6, 0.05, 0},
		{"go_goroutines", median, 1, 0, 2},
		{"process_open_fds", median, 1, 0, 2},
	}
	r := newRig(t)
	stopFeed := r.flow()
	s := r.start()
	r.awaitFigures()

	samples := make([][3][]float64, len(gauges))
	var collections [3]float64 // by the end of each third
	clock := time.NewTicker(*soak / (3 * samplesPerThird))
	defer clock.Stop()
	for third := range 3 {
		for range samplesPerThird {
			<-clock.C
			for g, gauge := range gauges {
				samples[g][third] = append(samples[g][third], s.metric(gauge.name)/gauge.unit)
			}
		}
		collections[third] = s.metric("go_gc_duration_seconds_count")
	}
	if fewest := min(collections[1]-collections[0], collections[2]-collections[1]); !(fewest >= leastCollections) {
		t.Errorf("%v collections in a third are too few to find the live heap's floor: soak for longer, or lower GOGC", fewest)
	}
	for g, gauge := range gauges {
		var levels [3]float64
		for third, values := range samples[g] {
			levels[third] = gauge.level(values)
		}
		t.Logf("%s / %g, by thirds: %.1f", gauge.name, gauge.unit, levels)
		if !(levels[2] <= levels[1]*(1+gauge.allowedShare)+gauge.slack) {
			t.Errorf("%s grows", gauge.name)
		}
	}
	stopFeed()
	r.awaitFigures()
	s.stop()
	r.audit()
	t.Logf("%d ticks in %v", len(r.history()), *soak)
}
