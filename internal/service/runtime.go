package service

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	runtimemetrics "runtime/metrics"
	"time"

	"github.com/intraval/intraval/internal/base/cluster"
)

// cores is how many processors the process may keep busy, whatever TuneRuntime does later.
var cores = runtime.GOMAXPROCS(0)

// TuneRuntime sets Go's scheduler and collector up for a process that serves books, until the context ends.
func TuneRuntime(ctx context.Context) {
	// Go polls the network only every 10 ms while all its threads compute. With
	// threads to spare beyond a revaluation's and the slow work's, the kernel
	// wakes the intake and the producer at once.
	runtime.GOMAXPROCS(2*cores + 2)

	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		go paceCollector(ctx)
	}
}

// paceCollector allows about the same amount of garbage at any size. Go's default
// doubles a large heap, and collects a small one many times a second. GOMEMLIMIT
// cannot stand in: it is a fixed size, and the live heap depends on the books.
func paceCollector(ctx context.Context) {
	const garbageBytes, leastPercent, mostPercent = 150e6, 25, 400
	live, percent := []runtimemetrics.Sample{{Name: "/gc/heap/live:bytes"}}, 100
	for cluster.Pause(ctx, 100*time.Millisecond) {
		runtimemetrics.Read(live)
		// Setting it stops the world, so small changes are not worth it.
		wanted := min(max(int(100*garbageBytes/max(live[0].Value.Uint64(), 1)), leastPercent), mostPercent)
		if 10*wanted < 9*percent || 9*wanted > 10*percent {
			percent = wanted
			debug.SetGCPercent(percent)
		}
	}
}
