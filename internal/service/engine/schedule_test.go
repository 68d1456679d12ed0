package engine

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestSlowWorkTakesTurnsButLongWorkHoldsUpNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, start := NewProcessors(1, nil), time.Now()
		p.longestTurn = time.Second
		var working sync.WaitGroup
		defer working.Wait()
		// The second ends within the third's turn, which it must not end too.
		for _, turn := range []struct{ from, lasts time.Duration }{{0, 100}, {100, 1500}, {1100, 2000}, {2100, 1}} {
			working.Go(func() {
				err := p.InTurn(t.Context(), func() error {
					if got := time.Since(start); got != turn.from*time.Millisecond {
						t.Errorf("a turn came after %v, want it after %d ms", got, turn.from)
					}
					time.Sleep(turn.lasts * time.Millisecond)
					return nil
				})
				if err != nil {
					t.Error(err)
				}
			})
			synctest.Wait()
		}
		soon, stop := context.WithTimeout(t.Context(), time.Millisecond)
		defer stop()
		if p.InTurn(soon, func() error { return nil }) == nil {
			t.Error("a turn was given while another lasted")
		}
	})
}

func TestWorkSharesTheCoresByWeight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, end := &cores{free: 2}, time.Now().Add(time.Second)
		var working sync.WaitGroup
		var running atomic.Int64
		worked := map[int]*atomic.Int64{}
		for _, weight := range []int{8, 4, 2, 1} {
			s := &share{cores: c, weight: weight}
			worked[weight] = new(atomic.Int64)
			for _, done := range slices.Repeat([]*atomic.Int64{worked[weight]}, 2) {
				working.Go(func() {
					s.Enter()
					defer s.Leave()
					for ; time.Now().Before(end); s.Yield() {
						if running.Add(1) > 2 {
							t.Error("more work than cores")
						}
						time.Sleep(time.Millisecond)
						running.Add(-1)
						done.Add(1)
					}
				})
			}
		}
		working.Wait()
		for weight, milliseconds := range worked {
			if got, want := milliseconds.Load(), int64(2000*weight/15); got < want*9/10 || got > want*11/10 {
				t.Errorf("a weight of %d had %d ms, want %d", weight, got, want)
			}
		}
	})
}

func TestBookOutlastsALongWeekend(t *testing.T) {
	endOfThursday := time.Date(2020, 4, 10, 0, 0, 0, 0, time.UTC)
	for day, want := range map[int]int{10: 0, 14: 0, 15: 1} { // Good Friday, and the Tuesday and Wednesday after
		if got := ageNotices(endOfThursday, time.Date(2020, 4, day, 21, 0, 0, 0, time.UTC)); len(got) != want {
			t.Errorf("on April %d the notices are %v", day, got)
		}
	}
}
