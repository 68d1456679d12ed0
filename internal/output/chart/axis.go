package chart

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// maxTicks is as many labels as fit along a chart on a narrow screen.
const maxTicks = 5

const minute, hour, day = 60, 3600, 86400 // seconds

// Axis says how values are labelled. It spans the data and Include.
type Axis struct {
	// Time says that the values come from Seconds. They are labelled in UTC.
	Time    bool
	Unit    string // follows each number, such as "%"
	Label   string // says what the values are, if the title does not
	Include []float64
}

// Seconds returns a time as a value for an axis.
func Seconds(t time.Time) float64 { return float64(t.UnixMilli()) / 1000 }

type extent struct{ low, high float64 }

func emptyExtent() extent { return extent{math.Inf(1), math.Inf(-1)} }

func (e *extent) include(values ...float64) {
	for _, value := range values {
		e.low, e.high = min(e.low, value), max(e.high, value)
	}
}

func (e extent) size() float64 { return max(math.Abs(e.low), math.Abs(e.high)) }

// scale places values along an axis.
type scale struct {
	Axis
	extent
}

// scale adds a margin, as a share of the span, but never takes it across zero.
func (a Axis) scale(e extent, margin float64) scale {
	e.include(a.Include...)
	room := margin * (e.high - e.low)
	switch {
	case a.Time:
		room = max(room, (2-(e.high-e.low))/2)
	case e.size() < 1e-100:
		return scale{a, extent{0, 1}}
	case e.high-e.low < 1e-9*e.size():
		room = e.size() / 100
	}
	wide := extent{e.low - room, e.high + room}
	if e.low >= 0 && !a.Time {
		wide.low = max(wide.low, 0)
	}
	return scale{a, wide}
}

func (s scale) share(value float64) float64 { return (value - s.low) / (s.high - s.low) }

type tick struct {
	at    float64
	label string
}

func (s scale) ticks() (ticks []tick) {
	least := (s.high - s.low) / maxTicks
	if s.Time && least > 20*day {
		return s.monthTicks(least)
	}
	step, label := s.numberSteps(least)
	if s.Time {
		step, label = timeSteps(least)
	}
	for i := range maxTicks + 1 {
		if at := (math.Ceil(s.low/step) + float64(i)) * step; at <= s.high {
			ticks = append(ticks, tick{at, label(at)})
		}
	}
	return ticks
}

// monthTicks stand on the first of a month: with steps of equal length, a label could name a month that is nearly over.
func (s scale) monthTicks(least float64) (ticks []tick) {
	months := 12 * int(math.Ceil(roundStep(max(1, least/(365*day)))))
	for _, fewer := range []int{6, 3, 2, 1} {
		if float64(fewer)*30*day >= least {
			months = fewer
		}
	}
	year := time.Unix(int64(s.low), 0).UTC().Year()
	for i := range 12 + maxTicks {
		first := time.Date(year, time.Month(1+i*months), 1, 0, 0, 0, 0, time.UTC)
		if at := Seconds(first); at >= s.low && at <= s.high {
			ticks = append(ticks, tick{at, first.Format("Jan 2006")})
		}
	}
	return ticks
}

// roundStep returns the first of 1, 2, 2.5 and 5 times a power of ten that reaches least.
func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, multiple := range []float64{1, 2, 2.5, 5} {
		if multiple*power >= least {
			return multiple * power
		}
	}
	return 10 * power
}

func (s scale) numberSteps(least float64) (step float64, label func(float64) string) {
	step = roundStep(least)
	divisor, suffix := 1.0, ""
	if s.size() >= 1e4 {
		for _, next := range []string{"k", "m", "bn", "tn"} {
			if s.size() >= 1000*divisor {
				divisor, suffix = 1000*divisor, next
			}
		}
	}
	places := 0
	for digits := step / divisor; math.Abs(digits-math.Round(digits)) > 1e-6*digits; digits *= 10 {
		places++
	}
	return step, func(value float64) string {
		if value == 0 {
			return "0" + s.Unit
		}
		return strings.Replace(strconv.FormatFloat(value/divisor, 'f', places, 64), "-", "−", 1) + suffix + s.Unit
	}
}

func timeSteps(least float64) (step float64, label func(float64) string) {
	step = day * math.Ceil(roundStep(max(1, least/day)))
	for _, shorter := range []float64{12 * hour, 6 * hour, 3 * hour, 2 * hour, hour, 30 * minute, 15 * minute, 10 * minute, 5 * minute, 2 * minute, minute, 30, 15, 10, 5, 2, 1} {
		if shorter >= least {
			step = shorter
		}
	}
	return step, func(seconds float64) string {
		layout := "15:04"
		switch {
		case step < minute:
			layout = time.TimeOnly
		case math.Mod(seconds, day) == 0:
			layout = "2 Jan"
		}
		return time.Unix(int64(seconds), 0).UTC().Format(layout)
	}
}
