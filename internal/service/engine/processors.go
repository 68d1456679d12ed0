package engine

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

// Processors shares the machine among the loops of one process.
type Processors struct {
	books            func() int // that run or are about to
	turns, anchoring *semaphore.Weighted
	// longestTurn is how long slow work can make other slow work wait.
	longestTurn time.Duration

	mutex     sync.Mutex
	newcomers int
	gone      chan struct{} // closed when the newcomers return to zero
}

// NewProcessors takes a count of the books that run or are about to.
func NewProcessors(books func() int) *Processors {
	return &Processors{books: books, turns: semaphore.NewWeighted(1), anchoring: semaphore.NewWeighted(1), longestTurn: 150 * time.Millisecond}
}

// forAllBooks returns how long some work would take if every running book did it.
func (p *Processors) forAllBooks(took time.Duration) time.Duration {
	return time.Duration(max(p.books(), 1)) * took
}

// InTurn has the slow work of all books queue, since each piece uses all the
// cores but one. The valuer cannot be paused, so work that outlasts its turn
// goes on beside the next: an anchor must not hold up the SCR.
func (p *Processors) InTurn(ctx context.Context, work func() error) error {
	if err := p.turns.Acquire(ctx, 1); err != nil {
		return err
	}
	release := sync.OnceFunc(func() { p.turns.Release(1) })
	defer release()
	defer time.AfterFunc(p.longestTurn, release).Stop()
	return work()
}

// Anchor admits one anchor at a time. That bounds memory, and the first books publish sooner.
func (p *Processors) Anchor(ctx context.Context, work func() error) error {
	if err := p.anchoring.Acquire(ctx, 1); err != nil {
		return err
	}
	defer p.anchoring.Release(1)
	return work()
}

// allowance is how much of the time one kind of work may take, in all running
// books together, while another book has no figures yet.
type allowance struct {
	oneIn int
	// longestRest keeps the running books' messages from turning stale.
	longestRest time.Duration
}

// With three minor jobs that can work beside an anchor, these add up to a half.
var (
	revaluationAllowance = allowance{4, time.Second}
	capitalAllowance     = allowance{8, 5 * time.Second}
	minorAllowance       = allowance{24, 30 * time.Second}
)

// Enter counts a book as working towards its first figures, until leave is first called.
// Go has no priorities, so the running books leave it the processors by resting.
func (p *Processors) Enter() (leave func()) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.newcomers++; p.newcomers == 1 {
		p.gone = make(chan struct{})
	}
	return sync.OnceFunc(func() {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		if p.newcomers--; p.newcomers == 0 {
			close(p.gone)
		}
	})
}

// rest times a rest after work that has just ended. It is over when its allowance
// says so or the newcomers are gone. Both channels are nil if there is none.
func (p *Processors) rest(a allowance, took time.Duration) (over <-chan time.Time, gone <-chan struct{}) {
	p.mutex.Lock()
	newcomers, gone := p.newcomers, p.gone
	p.mutex.Unlock()
	if newcomers == 0 {
		return nil, nil
	}
	running := max(p.books()-newcomers, 1)
	return time.After(min(time.Duration(running*a.oneIn-1)*took, a.longestRest)), gone
}

func (p *Processors) giveWay(ctx context.Context, a allowance, took time.Duration) {
	if over, gone := p.rest(a, took); over != nil {
		select {
		case <-over:
		case <-gone:
		case <-ctx.Done():
		}
	}
}
