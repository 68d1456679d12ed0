package engine

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestSlowWorkTakesTurnsButLongWorkHoldsUpNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, start := NewProcessors(nil), time.Now()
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

func TestGivingWayEndsWithTheLastNewcomer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewProcessors(func() int { return 5 })
		rest := func(took, want time.Duration) {
			t.Helper()
			start := time.Now()
			if s.giveWay(t.Context(), revaluationAllowance, took); time.Since(start) != want {
				t.Errorf("the rest after %v was %v, want %v", took, time.Since(start), want)
			}
		}
		rest(time.Millisecond, 0)
		first, second := s.Enter(), s.Enter()
		rest(time.Millisecond, 11*time.Millisecond) // three books have a quarter between them
		rest(time.Minute, time.Second)
		first()
		first()
		time.AfterFunc(time.Millisecond, second)
		rest(time.Minute, time.Millisecond)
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
