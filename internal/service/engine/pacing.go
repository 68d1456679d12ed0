package engine

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/intraval/intraval/valuation"
)

// The weights by which work shares the cores when there is too much of it.
const (
	firstFigures = 32 // of a book that has none
	forTicks     = 8  // what ticks wait for, or soon would
	forCapital   = 4
	forLater     = 1
)

// timeSlice is how far one valuation may get ahead of its share before it gives way.
const timeSlice = 2 * time.Millisecond

// cores lets no more goroutines compute than there are cores. Go has no priorities,
// and a tick that finds every thread computing waits ten milliseconds for one.
type cores struct {
	mutex   sync.Mutex
	free    int
	waiting []waiter
	// floor is the progress of those that are running, from which a new valuation starts.
	floor time.Duration
}

type waiter struct {
	*share
	admitted chan struct{}
}

// share is one valuation's. It is a valuation.Pacer.
type share struct {
	*cores
	weight, running int
	// progress is its processor time over its weight, up to countedAt. The least goes first.
	progress  time.Duration
	countedAt time.Time
}

// pace returns a context for one valuation.
func (c *cores) pace(ctx context.Context, weight int) context.Context {
	return valuation.WithPacer(WithUrgency(ctx, weight), &share{cores: c, weight: weight})
}

func (s *share) count() {
	now := time.Now()
	if s.running > 0 {
		s.progress += now.Sub(s.countedAt) * time.Duration(s.running) / time.Duration(s.weight)
	} else if !slices.ContainsFunc(s.waiting, func(w waiter) bool { return w.share == s }) {
		s.progress = max(s.progress, s.floor)
	}
	s.countedAt = now
}

func (s *share) Enter() { s.change(0, true) }

func (s *share) Leave() { s.change(1, false) }

func (s *share) Yield() {
	s.mutex.Lock()
	s.count()
	isAhead := slices.ContainsFunc(s.waiting, func(w waiter) bool { return w.progress+timeSlice/time.Duration(s.weight) < s.progress })
	if !isAhead {
		s.floor = max(s.floor, s.progress)
	}
	if s.mutex.Unlock(); isAhead {
		s.change(1, true)
	}
}

// change gives up so many cores, and may then wait for one.
func (s *share) change(givenUp int, waits bool) {
	s.mutex.Lock()
	s.count()
	s.running, s.free = s.running-givenUp, s.free+givenUp
	if waits {
		admitted := make(chan struct{})
		s.waiting = append(s.waiting, waiter{s, admitted})
		defer func() { <-admitted }()
	}
	defer s.mutex.Unlock()
	for ; s.free > 0 && len(s.waiting) > 0; s.free-- {
		next := slices.MinFunc(s.waiting, func(a, b waiter) int { return cmp.Compare(a.progress, b.progress) })
		next.count()
		next.running, s.floor = next.running+1, max(s.floor, next.progress)
		s.waiting = slices.DeleteFunc(s.waiting, func(w waiter) bool { return w == next })
		close(next.admitted)
	}
}
