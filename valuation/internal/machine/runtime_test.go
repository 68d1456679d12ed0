package machine

import (
	"io"
	"runtime"
	"runtime/pprof"
	"runtime/trace"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

// counting adds one to its variable in each step.
var counting = &Program{Variables: 1, Step: []Block{{Code: []Instruction{{Op: Constant, Number: bits(1)}, {Op: Load}, {Op: Add, B: 1}, {Op: Store, A: 2}}}}}

// countAtDepth runs on a stack that has just moved, and that the collector may shrink.
func countAtDepth(t *testing.T, code *Code, depth int) {
	if depth > 0 {
		countAtDepth(t, code, depth-1)
		return
	}
	const steps = 20_000
	var variable [Lanes]float32
	code.Run(&Frame{Steps: steps, Variables: variable[:]})
	if slices.Min(variable[:]) != steps || slices.Max(variable[:]) != steps {
		t.Errorf("counted to %g in %d steps", variable[0], steps)
	}
}

// Each collection and dump of the stacks sends signals to the threads that are in machine code, as does the profiler.
func TestBackEndsRunUnderTheCollectorAndTheProfiler(t *testing.T) {
	eachNative(t, func(t *testing.T, name string) {
		// These fail only if the test's flags have started them.
		if pprof.StartCPUProfile(io.Discard) == nil {
			defer pprof.StopCPUProfile()
		}
		if trace.Start(io.Discard) == nil {
			defer trace.Stop()
		}
		var workers sync.WaitGroup
		var left atomic.Int32
		shared := Compile(counting, name)
		for worker := range 4 {
			left.Add(1)
			workers.Go(func() {
				defer left.Add(-1)
				s := seeded(worker, 30)
				for round := range 60 {
					countAtDepth(t, shared, round%4*500)
					countAtDepth(t, Compile(counting, name), 0) // whose pages nothing but the run keeps
					if round%10 != 0 {
						continue
					}
					if err := s.compare(Compile(s.program, name).native); err != nil {
						t.Error(err)
					}
				}
			})
		}
		for stacks := make([]byte, 1<<16); left.Load() > 0; {
			runtime.GC()
			runtime.Stack(stacks, true)
		}
		workers.Wait()
	})
}
