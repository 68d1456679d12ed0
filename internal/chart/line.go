package chart

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// write draws the band, the line, and a dot on the last point and on each that stands alone.
func (l Line) write(b *strings.Builder, x, y scale) {
	var band, line, dots []byte
	to := func(path []byte, command byte, atX, atY float64) []byte {
		path = strconv.AppendInt(append(path, command), int64(math.Round(side*x.share(atX))), 10)
		return strconv.AppendInt(append(path, ' '), int64(math.Round(side-side*y.share(atY))), 10)
	}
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
		if len(run) == 1 || i == len(runs)-1 {
			dots = append(trace(dots, run[len(run)-1:], 0), "h0"...)
		}
	}
	fmt.Fprintf(b, `<g class="colour-%d"><path class="band" d="%s"/><path class="line" d="%s"/><path class="dot" d="%s"/></g>`, l.Colour, band, line, dots)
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
