package service

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/producer"
)

// The work here sleeps, and only the least rests are checked, so the machine's speed does not matter.
func TestRunningBooksGiveWayToOneWithoutFigures(t *testing.T) {
	t.Parallel()
	running, newcomer := tinyBook(t), tinyBook(t)
	newcomer.Name = "newcomer"
	f := newFixture(t, startBroker(t), running, newcomer)
	r := f.runners[0]
	warm(t, r)

	const took, rounds = 5 * time.Millisecond, 8
	var mutex sync.Mutex
	starts := map[allowance][]time.Time{}
	anchoring := make(chan struct{})
	work := func(a allowance) {
		select {
		case <-anchoring:
			mutex.Lock()
			starts[a] = append(starts[a], time.Now())
			mutex.Unlock()
		default:
		}
		time.Sleep(took)
		r.wake() // as if the ticks never stopped
	}
	f.Observe = func(message any, _ time.Time) {
		if d, ok := message.(*producer.Deltas); ok && d.Book == running.Name {
			work(revaluationAllowance)
		}
	}
	r.beats = r.beats[:2]
	for _, b := range r.beats {
		b.rest = restFor(0, 0)
		b.work = func(context.Context, *edition) bool { work(b.allowance); return true }
	}
	announce := sync.OnceFunc(func() { close(anchoring) })
	f.Progress = func(float64) { announce(); <-t.Context().Done() }
	f.start()

	for a, leastGap := range map[allowance]time.Duration{revaluationAllowance: 4 * took, capitalAllowance: 8 * took, minorAllowance: 24 * took} {
		var times []time.Time
		kafkatest.Await(t, "the running book to go on", func() bool {
			mutex.Lock()
			defer mutex.Unlock()
			times = starts[a]
			return len(times) > rounds+1
		})
		// The very first revaluation is the running book's own arrival.
		for i := 2; i < len(times); i++ {
			if gap := times[i].Sub(times[i-1]); gap < leastGap {
				t.Fatalf("work of %v came again after %v, want at least %v", took, gap, leastGap)
			}
		}
	}
}

func TestGivingWayEndsWithTheLastNewcomer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &Service{runners: make([]*runner, 5)}
		rest := func(took, want time.Duration) {
			t.Helper()
			start := time.Now()
			if s.giveWay(t.Context(), revaluationAllowance, took); time.Since(start) != want {
				t.Errorf("the rest after %v was %v, want %v", took, time.Since(start), want)
			}
		}
		rest(time.Millisecond, 0)
		first, second := s.newcomers.enter(), s.newcomers.enter()
		rest(time.Millisecond, 11*time.Millisecond) // three books have a quarter between them
		rest(time.Minute, time.Second)
		first()
		first()
		time.AfterFunc(time.Millisecond, second)
		rest(time.Minute, time.Millisecond)
	})
}
