package service

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestSlowWorkTakesTurnsButLongWorkHoldsUpNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		queue, start := newTurns(time.Second), time.Now()
		take := func(want time.Duration) func() {
			t.Helper()
			done, err := queue.take(t.Context())
			if got := time.Since(start); err != nil || got != want {
				t.Fatalf("a turn came after %v with error %v, want it after %v", got, err, want)
			}
			return done
		}
		time.AfterFunc(100*time.Millisecond, take(0))
		endLongWork := take(100 * time.Millisecond)
		take(1100 * time.Millisecond)
		endLongWork() // must not end the turn that followed its own
		defer take(2100 * time.Millisecond)()

		stopped, stop := context.WithCancel(t.Context())
		stop()
		if _, err := queue.take(stopped); err == nil {
			t.Error("a turn was given while another lasted")
		}
	})
}
