// Package chart draws charts as inline SVG, for the live page and for reports.
//
// A chart takes the size of its box while its text and strokes keep theirs. It
// has no script and no inline style: its looks come from Stylesheet.
package chart

import (
	_ "embed" // for Stylesheet
	"fmt"
	"html"
	"html/template"
	"math"
	"strings"
)

// Stylesheet styles charts and the cards and tables around them, in light and dark.
//
//go:embed style.css
var Stylesheet string

// side is the width and height of the plot, in the units of its paths.
const side = 1000

// Chart is some lines on one pair of axes.
type Chart struct {
	Title string // for screen readers
	X, Y  Axis
	Lines []Line
	// Bare leaves the axes out, for a chart within a row of a table.
	Bare bool
}

// Line joins points in the order given. A point that is not finite breaks it.
type Line struct {
	Name   string // in the legend; a line without one is left out of it
	Colour Colour
	Style  Style
	Points []Point
}

// Style says how a line's points are drawn.
type Style int

// The styles. Scatter and Bars draw no bands.
const (
	Joined  Style = iota
	Guide         // joined, with no dot: a line to judge the data by
	Scatter       // a dot for each point
	Bars          // from zero; the points must be evenly spaced
)

// Point is a value with a band that reaches Band above and below it.
type Point struct{ X, Y, Band float64 }

// Colour is one of the stylesheet's colours.
type Colour int

// The colours.
const (
	Blue Colour = iota
	Teal
	Purple
	Orange
	Grey
)

// SVG returns the chart's markup, with all its text escaped.
func (c Chart) SVG() template.HTML {
	x, y, hasPoints := c.scales()
	var b strings.Builder
	class := "chart"
	if c.Bare {
		class += " bare"
	}
	writeLabel(&b, "y", c.Y.Label)
	fmt.Fprintf(&b, `<div class="%s"><svg role="img" aria-label="%s">`, class, html.EscapeString(c.Title))
	switch {
	case c.Bare:
	case hasPoints:
		writeAxes(&b, x, y)
	default:
		b.WriteString(`<text x="50%" y="50%" text-anchor="middle">No data</text>`)
	}
	fmt.Fprintf(&b, `<svg viewBox="0 0 %d %[1]d" preserveAspectRatio="none">`, side)
	for _, line := range c.Lines {
		line.write(&b, x, y)
	}
	b.WriteString(`</svg></svg></div>`)
	writeLabel(&b, "x", c.X.Label)
	c.writeLegend(&b)
	return template.HTML(b.String())
}

func (c Chart) scales() (x, y scale, hasPoints bool) {
	xs, ys := emptyExtent(), emptyExtent()
	for _, line := range c.Lines {
		reach := line.halfBar()
		for _, p := range line.Points {
			if p.isFinite() {
				if line.Style == Bars {
					ys.include(0)
				}
				xs.include(p.X-reach, p.X+reach)
				ys.include(p.Y-p.Band, p.Y+p.Band)
				hasPoints = true
			}
		}
	}
	if !hasPoints {
		return x, y, false
	}
	return c.X.scale(xs, 0), c.Y.scale(ys, 0.06), true
}

func (p Point) isFinite() bool {
	sum := math.Abs(p.X) + math.Abs(p.Y) + math.Abs(p.Band)
	return sum < math.MaxFloat64/4 // which leaves room for margins, and fails for NaN
}

func writeAxes(b *strings.Builder, x, y scale) {
	for _, t := range y.ticks() {
		fmt.Fprintf(b, `<line class="grid" x2="100%%" y1="%.2f%%" y2="%.2[1]f%%"/><text x="-8" y="%.2[1]f%%" dy=".35em" text-anchor="end">%s</text>`,
			100-100*y.share(t.at), html.EscapeString(t.label))
	}
	b.WriteString(`<line class="axis" x2="100%" y1="100%" y2="100%"/>`)
	for _, t := range x.ticks() {
		fmt.Fprintf(b, `<text x="%.2f%%" y="100%%" dy="1.5em" text-anchor="middle">%s</text>`, 100*x.share(t.at), html.EscapeString(t.label))
	}
}

func writeLabel(b *strings.Builder, axis, label string) {
	if label != "" {
		fmt.Fprintf(b, `<p class="%s-label">%s</p>`, axis, html.EscapeString(label))
	}
}

func (c Chart) writeLegend(b *strings.Builder) {
	var items strings.Builder
	for _, line := range c.Lines {
		if line.Name != "" {
			fmt.Fprintf(&items, `<li class="colour-%d">%s</li>`, line.Colour, html.EscapeString(line.Name))
		}
	}
	if items.Len() > 0 {
		fmt.Fprintf(b, `<ul class="legend">%s</ul>`, items.String())
	}
}
