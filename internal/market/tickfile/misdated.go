package tickfile

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/intraval/intraval/internal/market/screen"
)

const (
	// maxBurstTimes is how many times in a row can be judged wrong.
	maxBurstTimes = 3
	wrongYear     = 300 * 24 * time.Hour
	wrongDecade   = 10 * 365 * 24 * time.Hour
)

// dropMisdated turns into bad rows the ticks that leap ahead of a file which
// then carries on where it was. A file has no record timestamps to catch them
// by, and one of them would pin the market's time.
func (r *rows) dropMisdated() {
	ticks, kept := r.ticks, r.ticks[:0]
	clock, seen := openingTime(ticks), map[string]bool{}
	for len(ticks) > 0 {
		first := ticks[0]
		wrong := misdated(ticks, clock, seen)
		for _, t := range ticks[:wrong] {
			r.bad = append(r.bad, BadRow{t.Line, fmt.Sprintf("%s is dated %s, far ahead of the ticks around it, which have reached %s",
				t.Symbol, t.Time.Format(time.RFC3339Nano), clock.Format(time.RFC3339Nano))})
		}
		if ticks = ticks[max(wrong, 1):]; wrong == 0 {
			kept, seen[first.Symbol] = append(kept, first), true
			if first.Time.After(clock) {
				clock = first.Time
			}
		}
	}
	r.ticks = kept
	slices.SortStableFunc(r.bad, func(a, b BadRow) int { return cmp.Compare(a.Line, b.Line) })
}

// openingTime is the median of a file's first times, any of which may be wrong.
func openingTime(ticks []Tick) time.Time {
	var times []time.Time
	for ; len(ticks) > 0 && len(times) < 2*maxBurstTimes+1; ticks = afterTime(ticks) {
		times = append(times, ticks[0].Time)
	}
	first := times[0]
	slices.SortFunc(times, time.Time.Compare)
	if median := times[len(times)/2]; first.Sub(median).Abs() > wrongYear {
		return median
	}
	return first
}

// afterTime passes over the first ticks that share a time.
func afterTime(ticks []Tick) []Tick {
	for i := range ticks {
		if !ticks[i].Time.Equal(ticks[0].Time) {
			return ticks[i:]
		}
	}
	return nil
}

// misdated returns how many of the first ticks are dated too late, given the
// newest time and the symbols before them.
func misdated(ticks []Tick, clock time.Time, seen map[string]bool) int {
	leapt := ticks[0].Time
	if leapt.Sub(clock) <= screen.MinLeap {
		return 0
	}
	rest, burstTimes := ticks, 0
	for ; len(rest) > 0 && leapt.Sub(rest[0].Time) <= screen.MinLeap; rest = afterTime(rest) {
		if burstTimes++; burstTimes > maxBurstTimes {
			return 0
		}
	}
	burst := len(ticks) - len(rest)
	switch {
	case len(rest) == 0 && leapt.Sub(clock) > 5*wrongDecade,
		len(rest) > 0 && min(leapt.Sub(clock), leapt.Sub(rest[0].Time)) > wrongDecade:
		return burst
	case len(rest) == 0, len(seen) > 0 && !seen[rest[0].Symbol] && leapt.Sub(clock) < wrongYear:
		return 0 // the file may be sorted by symbol
	}
	needed := burstTimes + 1
	if len(seen) > 0 && seen[rest[0].Symbol] && leapt.Sub(rest[0].Time) > wrongYear {
		needed = 1
	}
	for range needed {
		if len(rest) == 0 || len(seen) > 0 && rest[0].Time.Before(clock) || leapt.Sub(rest[0].Time) <= screen.MinLeap {
			return 0
		}
		previous := rest[0].Time
		if rest = afterTime(rest); len(seen) == 0 && len(rest) > 0 && rest[0].Time.Before(previous) {
			return 0 // the file is in no order, so its first tick stands out by chance
		}
	}
	return burst
}
