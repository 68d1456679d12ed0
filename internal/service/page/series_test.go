package page

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/intraval/intraval/internal/output/chart"
)

func TestASeriesIsBoundedAndKeepsItsSpikes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var s series
	var p chart.Point
	spike := chart.Point{X: 2.5 * dayLength, Y: 100, Band: 3}
	for second := range 3 * dayLength {
		if p = (chart.Point{X: float64(second), Y: random.NormFloat64()}); p.X == spike.X {
			p = spike
		}
		s.add(p)
	}
	points := s.points()
	span := p.X - points[0].X
	if len(points) > 2*maxBuckets+1 || len(points) < maxBuckets || span > 1.01*dayLength || span < 0.99*dayLength {
		t.Errorf("%d points span %v s", len(points), span)
	}
	if !slices.Contains(points, spike) || points[len(points)-1] != p || !slices.IsSortedFunc(points, func(a, b chart.Point) int { return cmp.Compare(a.X, b.X) }) {
		t.Errorf("lost the spike, the last point or the order: %v", points)
	}
}

func TestWhatASeriesKeepsOverGaps(t *testing.T) {
	for name, c := range map[string]struct{ hours, want []float64 }{
		"a lunch break":     {[]float64{9, 11, 13}, []float64{9, 11, 13}},
		"a night":           {[]float64{15, 16, 33, 34}, []float64{33, 34}},
		"daily closes":      {[]float64{16, 40, 64}, []float64{16, 40, 64}},
		"a day played anew": {[]float64{15, 16, 9, 10}, []float64{9, 10}},
	} {
		var s series
		for _, hour := range c.hours {
			s.add(chart.Point{X: 3600 * hour})
		}
		var got []float64
		for _, p := range s.points() {
			got = append(got, p.X/3600)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: kept %v, want %v", name, got, c.want)
		}
	}
}

func TestALapseInPublishingBreaksTheLine(t *testing.T) {
	f, book := newFixture(t, nil), newBook("b", 1)
	f.publish(book, frameAt(0), 1)
	later := frameAt(60)
	later.PublishedAt = later.PublishedAt.Add(later.Market.Time.Sub(open))
	f.publish(book, later, 2)
	var got []float64
	for _, p := range f.record("b").points(liabilityTopic) {
		got = append(got, p.Y)
	}
	if fmt.Sprint(got) != "[1 NaN 2]" {
		t.Errorf("got %v", got)
	}
}
