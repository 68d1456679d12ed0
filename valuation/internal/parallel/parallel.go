// Package parallel spreads tasks over goroutines so that results do not
// depend on how many there are.
package parallel

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Pacer shares processors among valuations. A goroutine computes between Enter and Leave, and
// calls Yield every millisecond or so. Enter and Yield wait while others have the processors.
type Pacer interface {
	Enter()
	Yield()
	Leave()
}

type (
	pacerKey struct{}
	unpaced  struct{}
)

func (unpaced) Enter() {}
func (unpaced) Yield() {}
func (unpaced) Leave() {}

// WithPacer returns a context whose tasks obey a pacer. No task may call Each under it.
func WithPacer(ctx context.Context, pacer Pacer) context.Context {
	return context.WithValue(ctx, pacerKey{}, pacer)
}

// PacerOf returns a context's, for a long task to yield to.
func PacerOf(ctx context.Context) Pacer {
	if pacer, has := ctx.Value(pacerKey{}).(Pacer); has {
		return pacer
	}
	return unpaced{}
}

// Each runs tasks 0 to count-1 on at most workers goroutines. It starts no
// further task once ctx has ended. If a task panics, so does Each, on the
// caller's goroutine and after the others have returned.
func Each(ctx context.Context, workers, count int, task func(i int)) error {
	var next atomic.Int64
	var fault atomic.Pointer[string]
	work := func() {
		defer func() {
			if cause := recover(); cause != nil {
				fault.CompareAndSwap(nil, new(fmt.Sprintf("%v\n\n%s", cause, debug.Stack())))
			}
		}()
		pacer := PacerOf(ctx)
		pacer.Enter()
		defer pacer.Leave()
		for ; ctx.Err() == nil && fault.Load() == nil; pacer.Yield() {
			i := int(next.Add(1)) - 1
			if i >= count {
				return
			}
			task(i)
		}
	}
	var group sync.WaitGroup
	for range min(workers, count) - 1 {
		group.Go(work)
	}
	work()
	group.Wait()
	if fault := fault.Load(); fault != nil {
		panic(*fault)
	}
	return ctx.Err()
}

// Fold is Each, and hands the results to fold one at a time, in the tasks' order.
func Fold[R any](ctx context.Context, workers, count int, task func(i int) R, fold func(i int, result R)) error {
	var mutex sync.Mutex
	early, next := map[int]R{}, 0
	return Each(ctx, workers, count, func(i int) {
		result := task(i)
		mutex.Lock()
		defer mutex.Unlock()
		early[i] = result
		for result, ok := early[next]; ok; result, ok = early[next] {
			delete(early, next)
			fold(next, result)
			next++
		}
	})
}
