package chart

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// pen adds a command to a path, at a point in the units of the data.
type pen func(path []byte, command byte, x, y float64) []byte

func (l Line) write(b *strings.Builder, x, y scale) {
	to := func(path []byte, command byte, atX, atY float64) []byte {
		path = strconv.AppendInt(append(path, command), int64(math.Round(side*x.share(atX))), 10)
		return strconv.AppendInt(append(path, ' '), int64(math.Round(side-side*y.share(atY))), 10)
	}
	fmt.Fprintf(b, `<g class="colour-%d">`, l.Colour)
	switch l.Style {
	case Joined, Guide:
		l.writeJoined(b, to)
	case Scatter:
		l.writeScatter(b, to)
	case Bars:
		l.writeBars(b, to)
	}
	b.WriteString(`</g>`)
}

func (l Line) writeScatter(b *strings.Builder, to pen) {
	var dots []byte
	for _, p := range slices.Concat(l.runs()...) {
		dots = append(to(dots, 'M', p.X, p.Y), "h0"...)
	}
	fmt.Fprintf(b, `<path class="scatter" d="%s"/>`, dots)
}

func (l Line) writeBars(b *strings.Builder, to pen) {
	var bars []byte
	half := l.halfBar()
	for _, p := range slices.Concat(l.runs()...) {
		bars = to(to(bars, 'M', p.X-half, 0), 'L', p.X-half, p.Y)
		bars = append(to(to(bars, 'L', p.X+half, p.Y), 'L', p.X+half, 0), 'Z')
	}
	fmt.Fprintf(b, `<path class="bars" d="%s"/>`, bars)
}

// halfBar is how far a point's bar reaches to either side of it.
func (l Line) halfBar() float64 {
	if l.Style != Bars {
		return 0
	}
	for _, run := range l.runs() {
		if len(run) > 1 && run[1].X != run[0].X {
			return math.Abs(run[1].X-run[0].X) / 2
		}
	}
	return 0.5
}

// writeJoined draws the band, the line, and a dot on the last point and on each that stands alone.
func (l Line) writeJoined(b *strings.Builder, to pen) {
	var band, line, dots []byte
	trace := func(path []byte, run []Point, bands float64) []byte {
		command := byte('M')
		for _, p := range run {
			path, command = to(path, command, p.X, p.Y+bands*p.Band), 'L'
		}
		return path
	}
	runs := l.runs()
	for i, run := range runs {
		line = trace(line, run, 0)
		if slices.ContainsFunc(run, func(p Point) bool { return p.Band != 0 }) {
			band = trace(band, run, 1)
			for _, p := range slices.Backward(run) {
				band = to(band, 'L', p.X, p.Y-p.Band)
			}
			band = append(band, 'Z')
		}
		if l.Style == Joined && (len(run) == 1 || i == len(runs)-1) {
			dots = append(trace(dots, run[len(run)-1:], 0), "h0"...)
		}
	}
	fmt.Fprintf(b, `<path class="band" d="%s"/><path class="line" d="%s"/><path class="dot" d="%s"/>`, band, line, dots)
}

// runs returns the stretches between the points that are not finite.
func (l Line) runs() (runs [][]Point) {
	start := 0
	for i := 0; i <= len(l.Points); i++ {
		if i < len(l.Points) && l.Points[i].isFinite() {
			continue
		}
		if i > start {
			runs = append(runs, l.Points[start:i])
		}
		start = i + 1
	}
	return runs
}
