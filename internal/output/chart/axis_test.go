package chart

import (
	"slices"
	"testing"
	"time"
)

func TestMonthsAreLabelledAtTheirStart(t *testing.T) {
	first := func(year int, month time.Month) float64 {
		return Seconds(time.Date(year, month, 1, 0, 0, 0, 0, time.UTC))
	}
	got := scale{Axis{Time: true}, extent{first(2008, 9) + day, first(2009, 4) - day}}.ticks()
	want := []tick{{first(2008, 11), "Nov 2008"}, {first(2009, 1), "Jan 2009"}, {first(2009, 3), "Mar 2009"}}
	if !slices.Equal(got, want) {
		t.Errorf("ticks %v, want %v", got, want)
	}
}
