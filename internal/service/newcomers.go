package service

import (
	"context"
	"sync"
	"time"
)

// allowance is how much of the time one kind of work may take, in all running
// books together, while another book has no figures yet.
type allowance struct {
	oneIn int
	// longestRest keeps the running books' messages from turning stale.
	longestRest time.Duration
}

// With three minor beats that can work beside an anchor, these add up to a half.
var (
	revaluationAllowance = allowance{4, time.Second}
	capitalAllowance     = allowance{8, 5 * time.Second}
	minorAllowance       = allowance{24, 30 * time.Second}
)

// newcomers counts the books that are working towards their first figures. Go
// has no priorities, so the running books leave them the processors by resting.
type newcomers struct {
	mutex sync.Mutex
	count int
	gone  chan struct{} // closed when the count returns to zero
}

// enter counts a book until leave is first called.
func (n *newcomers) enter() (leave func()) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.count++; n.count == 1 {
		n.gone = make(chan struct{})
	}
	return sync.OnceFunc(func() {
		n.mutex.Lock()
		defer n.mutex.Unlock()
		if n.count--; n.count == 0 {
			close(n.gone)
		}
	})
}

// giveWay rests after work that has just ended, for as long as its allowance asks and a newcomer remains.
func (s *Service) giveWay(ctx context.Context, a allowance, took time.Duration) {
	n := &s.newcomers
	n.mutex.Lock()
	count, gone := n.count, n.gone
	n.mutex.Unlock()
	if count == 0 {
		return
	}
	running := max(len(s.attached())-count, 1)
	select {
	case <-time.After(min(time.Duration(running*a.oneIn-1)*took, a.longestRest)):
	case <-gone:
	case <-ctx.Done():
	}
}
