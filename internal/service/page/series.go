package page

import (
	"math"
	"slices"

	"github.com/intraval/intraval/internal/output/chart"
)

const (
	maxBuckets = 256

	// In seconds of market time.
	dayLength   = 24 * 3600
	nightLength = 6 * 3600 // the shortest gap that parts two days
	maxSetback  = 60
)

// series is one figure through the day. It has at most maxBuckets spans of
// market time, which widen as the day goes on. Each keeps its lowest and its
// highest point, so that no spike is thinned away.
type series struct {
	buckets     []bucket
	width       float64 // of a bucket, in seconds
	last        chart.Point
	afterNight  bool // the last step was a night long
	interrupted bool // the next point follows a time of which nothing is known
}

type bucket struct {
	low, high chart.Point
	afterGap  bool
}

func (s *series) add(p chart.Point) {
	switch step := p.X - s.last.X; {
	case len(s.buckets) == 0 || step < -maxSetback:
		*s = series{width: 1}
	case step <= 0:
		p.X = s.last.X
	case step >= nightLength:
		s.afterNight = true
	case s.afterNight: // A new day is under way. Daily closes never get here, and so stay.
		*s = series{width: 1, buckets: []bucket{{low: s.last, high: s.last}}}
	case s.buckets[0].low.X < p.X-dayLength:
		s.buckets = slices.DeleteFunc(s.buckets, func(b bucket) bool { return b.low.X < p.X-dayLength })
	}
	s.buckets = s.merged(s.buckets, bucket{p, p, s.interrupted})
	s.last, s.interrupted = p, false
	for len(s.buckets) > maxBuckets {
		s.width *= 2
		wider := s.buckets[:0]
		for _, b := range s.buckets {
			wider = s.merged(wider, b)
		}
		s.buckets = wider
	}
}

// merged appends a bucket, or folds it into the last if they share a span.
func (s *series) merged(buckets []bucket, b bucket) []bucket {
	if len(buckets) == 0 || math.Floor(buckets[len(buckets)-1].low.X/s.width) != math.Floor(b.low.X/s.width) {
		return append(buckets, b)
	}
	last := &buckets[len(buckets)-1]
	if b.low.Y < last.low.Y {
		last.low = b.low
	}
	if b.high.Y > last.high.Y {
		last.high = b.high
	}
	last.afterGap = last.afterGap || b.afterGap
	return buckets
}

// points returns a copy, in order of time, that ends with the newest point.
func (s *series) points() []chart.Point {
	points := make([]chart.Point, 0, 2*len(s.buckets)+1)
	for _, b := range s.buckets {
		if b.afterGap {
			points = append(points, chart.Point{X: min(b.low.X, b.high.X), Y: math.NaN()})
		}
		if b.low.X <= b.high.X {
			points = append(points, b.low, b.high)
		} else {
			points = append(points, b.high, b.low)
		}
	}
	return slices.Compact(append(points, s.last))
}
