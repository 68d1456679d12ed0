package chart

import (
	"encoding/xml"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func labels(s scale) (texts []string) {
	for _, t := range s.ticks() {
		texts = append(texts, t.label)
	}
	return texts
}

func TestAxesHaveRoundLabels(t *testing.T) {
	open := Seconds(time.Date(2020, 3, 9, 13, 30, 0, 0, time.UTC))
	for _, c := range []struct {
		axis      Axis
		low, high float64
		want      string
	}{
		{Axis{}, 3.5e9, 4.3e9, "3.6bn 3.8bn 4.0bn 4.2bn"},
		{Axis{}, -32.2e6, -31.1e6, "−32.00m −31.75m −31.50m −31.25m"},
		{Axis{Unit: "%", Include: []float64{0}}, 0.1, 0.35, "0% 0.1% 0.2% 0.3%"},
		{Axis{}, 2740, 2970, "2750 2800 2850 2900 2950"},
		{Axis{Time: true}, open, open + 23400, "14:00 16:00 18:00 20:00"},
		{Axis{Time: true}, open, open, "13:29:59 13:30:00 13:30:01"},
		{Axis{Time: true}, open, open + 3*86400, "10 Mar 11 Mar 12 Mar"},
	} {
		if got := strings.Join(labels(c.axis.scale(extent{c.low, c.high}, 0)), " "); got != c.want {
			t.Errorf("%v to %v: got %s, want %s", c.low, c.high, got, c.want)
		}
	}
}

func TestAnyRangeIsSpannedWithDistinctLabels(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		low := random.NormFloat64() * math.Pow(10, 30*random.Float64()-15)
		high := low + math.Abs(low)*math.Pow(10, 20*random.Float64()-18)
		s := Axis{}.scale(extent{low, high}, 0.06)
		texts := labels(s)
		if !(s.share(low) >= 0 && s.share(high) <= 1) || len(texts) < 2 || len(slices.Compact(slices.Clone(texts))) != len(texts) {
			t.Fatalf("%v to %v: spans %v with %q", low, high, s.extent, texts)
		}
	}
}

func TestALineHasItsBandAndBreaksWhereUnknown(t *testing.T) {
	var b strings.Builder
	ten := scale{extent: extent{0, 10}}
	Line{Points: []Point{{0, 2, 1}, {5, 8, 2}, {6, math.NaN(), 0}, {10, 5, 0}}}.write(&b, ten, ten)
	for _, want := range []string{
		`"band" d="M0 700L500 0L500 400L0 900Z"`, `"line" d="M0 800L500 200M1000 500"`, `"dot" d="M1000 500h0"`,
	} {
		if !strings.Contains(b.String(), want) {
			t.Errorf("%s lacks %s", &b, want)
		}
	}
}

func TestPointsCanBeDotsOrBars(t *testing.T) {
	var b strings.Builder
	ten, points := scale{extent: extent{0, 10}}, []Point{{1, 2, 0}, {3, 8, 0}, {5, math.NaN(), 0}}
	Line{Style: Scatter, Points: points}.write(&b, ten, ten)
	Line{Style: Bars, Points: points}.write(&b, ten, ten)
	for _, want := range []string{
		`"scatter" d="M100 800h0M300 200h0"`, `"bars" d="M0 1000L0 800L200 800L200 1000ZM200 1000L200 200L400 200L400 1000Z"`,
	} {
		if !strings.Contains(b.String(), want) {
			t.Errorf("%s lacks %s", &b, want)
		}
	}
	if x, y, _ := (Chart{Lines: []Line{{Style: Bars, Points: points}}}).scales(); x.extent != (extent{0, 4}) || y.low != 0 {
		t.Errorf("the axes span %v and %v, which cuts the bars", x.extent, y.extent)
	}
}

func TestMarkupIsWellFormedAndNamesStayText(t *testing.T) {
	const name = `"><script>&`
	for _, points := range [][]Point{nil, {{}}, {{1, 5, 0}, {1, 5, 0}}, {{1, math.Inf(1), 0}}, {{0, -1e300, 0}, {1, 1e300, 0}}} {
		svg := string(Chart{Title: name, X: Axis{Label: name}, Y: Axis{Unit: name, Label: name}, Lines: []Line{
			{Style: Scatter, Points: points}, {Style: Bars, Points: points}, {Name: name, Points: points},
		}}.SVG())
		var parsed struct {
			Legend string `xml:"ul>li"`
		}
		err := xml.Unmarshal([]byte("<r>"+svg+"</r>"), &parsed)
		if err != nil || parsed.Legend != name || strings.Contains(svg, "NaN") || strings.Contains(svg, "<script") {
			t.Errorf("%v gave %s: %v", points, svg, err)
		}
	}
}
