package message

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/intraval/intraval/producer"
)

func TestWindowMatchesAFullHistory(t *testing.T) {
	for seed := range uint64(10) {
		random := rand.New(rand.NewPCG(seed, 1))
		window, history, now := NewWindow(15*time.Minute), map[int]float64{}, 0
		for i := range 1500 {
			now += random.IntN(4) // zero replaces a sample
			history[now] = 100 * random.NormFloat64()
			if i%100 == 0 {
				state := window.Snapshot()
				window = NewWindow(15 * time.Minute)
				window.Restore(state)
			}
			got := window.Add(opening.Add(time.Duration(now)*time.Second), history[now])
			if i%25 != 0 {
				continue
			}
			sum, count, low, high := 0.0, 0.0, math.Inf(1), math.Inf(-1)
			for second, scr := range history {
				if second >= now-900 {
					sum, count, low, high = sum+scr, count+1, min(low, scr), max(high, scr)
				}
			}
			if !(math.Abs(got.Mean-sum/count) < 1e-9) || got.Min != low || got.Max != high {
				t.Fatalf("seed %d, sample %d: %+v, want mean %g from %g to %g", seed, i, got, sum/count, low, high)
			}
		}
	}
}

func TestWindowSurvivesAMisdatedSample(t *testing.T) {
	window := NewWindow(time.Hour)
	window.Add(opening, 10)
	window.Add(opening.Add(time.Minute), 20)
	if got := window.Add(opening.AddDate(1, 0, 0), 99); got.Min != 99 {
		t.Errorf("a year later: %+v, want the new sample alone", got)
	}
	want := producer.Rolling{WindowSeconds: 3600, Mean: 20, Min: 10, Max: 30}
	if got := window.Add(opening.Add(2*time.Minute), 30); got != want {
		t.Errorf("back in the present: %+v, want %+v", got, want)
	}
}

func TestDenseWindowIsBoundedAndSharp(t *testing.T) {
	const step = 100 * time.Millisecond
	window := NewWindow(15 * time.Minute)
	var got producer.Rolling
	for at := time.Duration(0); at <= 30*time.Minute; at += step {
		got = window.Add(opening.Add(at), at.Seconds())
	}
	if got.Min < 899 || got.Min > 900 || got.Max != 1800 || !(math.Abs(got.Mean-1350) <= 0.5) {
		t.Errorf("%+v, want 900 to 1800 to within a second", got)
	}
	if n := len(window.Snapshot().Earlier); n > maxBuckets {
		t.Errorf("%d buckets, want at most %d", n, maxBuckets)
	}
}
