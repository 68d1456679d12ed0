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
	cores
}

// NewProcessors takes the number of cores, and a count of the books that run or are about to.
func NewProcessors(count int, books func() int) *Processors {
	return &Processors{cores: cores{free: count}, books: books, turns: semaphore.NewWeighted(1), anchoring: semaphore.NewWeighted(1), longestTurn: 150 * time.Millisecond}
}

// forAllBooks returns how long some work would take if every running book did it.
func (p *Processors) forAllBooks(took time.Duration) time.Duration {
	return time.Duration(max(p.books(), 1)) * took
}

// InTurn has the slow work of all books queue, which bounds its memory. Work that outlasts
// its turn goes on beside the next: an anchor must not hold up the SCR.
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

// ForFirstFigures returns a context for the valuation of a book that has none yet. It goes before nearly all else.
func (p *Processors) ForFirstFigures(ctx context.Context) context.Context {
	return p.pace(ctx, firstFigures)
}

// ForLater returns a context for a valuation that nobody is waiting for.
func (p *Processors) ForLater(ctx context.Context) context.Context { return p.pace(ctx, forLater) }

type urgencyKey struct{}

// WithUrgency returns a context that has the weight of some work, for those who do it elsewhere.
func WithUrgency(ctx context.Context, weight int) context.Context {
	return context.WithValue(ctx, urgencyKey{}, weight)
}

// UrgencyOf returns the weight of the work under a context, or zero.
func UrgencyOf(ctx context.Context) int {
	weight, _ := ctx.Value(urgencyKey{}).(int)
	return weight
}

// At returns a context for a valuation that another loop has asked for.
func (p *Processors) At(ctx context.Context, urgency int) context.Context {
	return p.pace(ctx, min(max(urgency, forLater), firstFigures))
}

// Urgently does such a valuation. It waits its turn unless ticks wait for it.
func (p *Processors) Urgently(ctx context.Context, urgency int, work func(context.Context) error) error {
	if urgency >= forTicks {
		return work(p.At(ctx, urgency))
	}
	return p.InTurn(ctx, func() error { return work(p.At(ctx, urgency)) })
}
