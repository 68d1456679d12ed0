package message

import (
	"slices"
	"sync"
	"time"

	"github.com/intraval/intraval/producer"
)

const (
	// bucketsPerWindow sets how sharp a window's far edge is: to one second in
	// fifteen minutes. Samples further apart than that are kept exactly.
	bucketsPerWindow = 900
	// maxBuckets leaves room for samples with a wrong date beside a full window.
	maxBuckets = 1024
)

// Window keeps the SCR's recent history in bounded memory.
//
// History is forgotten by count, not by age, so a market time that leaps ahead
// by mistake and then returns finds its window as it left it.
type Window struct {
	span time.Duration

	mutex sync.Mutex
	state WindowState
}

// WindowState is all that a window remembers, as plain data.
type WindowState struct {
	Earlier []Bucket // in order of time
	// Latest is the newest sample. It stays apart because another for the same
	// market time replaces it.
	Latest Bucket
}

// Bucket sums up samples that lie close together in market time.
type Bucket struct {
	First, Last   time.Time
	Count         int
	Sum, Min, Max float64
}

func (b *Bucket) merge(other Bucket) {
	b.Count += other.Count
	b.Sum += other.Sum
	b.Min, b.Max = min(b.Min, other.Min), max(b.Max, other.Max)
}

// NewWindow returns an empty window over a span of market time.
func NewWindow(span time.Duration) *Window { return &Window{span: span} }

// Add records the SCR at a market time, in place of anything recorded for that
// time or after it, and returns the statistics of the window that ends there.
func (w *Window) Add(at time.Time, scr float64) producer.Rolling {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	s := &w.state
	if s.Latest.Count > 0 && at.After(s.Latest.Last) {
		w.archive(s.Latest)
	}
	for n := len(s.Earlier); n > 0 && !s.Earlier[n-1].Last.Before(at); n-- {
		s.Earlier = s.Earlier[:n-1]
	}
	s.Latest = Bucket{First: at, Last: at, Count: 1, Sum: scr, Min: scr, Max: scr}

	total, start := s.Latest, at.Add(-w.span)
	for _, bucket := range slices.Backward(s.Earlier) {
		if bucket.Last.Before(start) {
			break
		}
		total.merge(bucket)
	}
	// Rounding must not put the mean of equal samples outside their range.
	mean := min(max(total.Sum/float64(total.Count), total.Min), total.Max)
	return producer.Rolling{WindowSeconds: w.span.Seconds(), Mean: mean, Min: total.Min, Max: total.Max}
}

func (w *Window) archive(sample Bucket) {
	s := &w.state
	if n := len(s.Earlier); n > 0 && sample.Last.Sub(s.Earlier[n-1].First) < w.span/bucketsPerWindow {
		s.Earlier[n-1].merge(sample)
		s.Earlier[n-1].Last = sample.Last
		return
	}
	if excess := len(s.Earlier) + 1 - maxBuckets; excess > 0 {
		s.Earlier = slices.Delete(s.Earlier, 0, excess)
	}
	s.Earlier = append(s.Earlier, sample)
}

// Snapshot returns a copy of the window's history.
func (w *Window) Snapshot() WindowState {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return WindowState{Earlier: slices.Clone(w.state.Earlier), Latest: w.state.Latest}
}

// Restore replaces the window's history.
func (w *Window) Restore(state WindowState) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.state = WindowState{Earlier: slices.Clone(state.Earlier), Latest: state.Latest}
}
