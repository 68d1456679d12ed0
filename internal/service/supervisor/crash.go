package supervisor

import (
	"context"
	"slices"
	"time"

	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
)

const (
	// The wait before a restart doubles with each crash in a row.
	firstRestartWait, longestRestartWait = time.Second, time.Minute
	// recoveredAfter is the time between two crashes from which they are not in a row.
	recoveredAfter = 10 * time.Minute
	// crashesToRebuild in a row put the blame on the checkpoint's engine, once.
	crashesToRebuild = 3
)

// contain stops the runner if some work of its own panics, since its state can
// no longer be trusted. The book's slot then starts another.
func (r *runner) contain(work func()) {
	if c := r.supervisor.Monitor.Catch(r.book.Name, work); c != nil {
		r.crashed.CompareAndSwap(nil, c)
		r.standDown()
	}
}

// announce repeats the last figures with a warning, or they would pass for ok
// until their valid_until. The loop must have ended.
func (r *runner) announce(c *monitor.Crash) {
	last := r.loop.State()
	if last.Latest == nil {
		return
	}
	e := *last.Latest
	e.Since = time.Time{}
	e.Frame.Warnings = append(slices.Clip(e.Frame.Warnings),
		producer.Warning{Code: engine.WarningValuationFailed, Message: "the book is restarting after " + c.Error()})
	r.contain(func() { r.monitor.Failed(context.Background(), monitor.Revaluation, r.stream.Publish(&e, last.Slow)) })
	r.contain(func() { r.monitor.Failed(context.Background(), monitor.Capital, r.stream.SendSCR(&e)) })
}

// isDueToRestart reports whether the book has crashed and waited long enough. If so, it counts the crash.
func (l *slot) isDueToRestart() bool {
	r := l.runner.Load()
	c := r.crashed.Load()
	if c == nil || r.superseded.Load() != nil {
		return false
	}
	if c.At.Sub(l.lastCrash) > recoveredAfter {
		l.crashes = 0
	}
	if time.Since(c.At) < min(firstRestartWait<<min(l.crashes, 10), longestRestartWait) {
		return false
	}
	l.crashes, l.lastCrash = l.crashes+1, c.At
	l.distrustsEngine = l.crashes == crashesToRebuild
	l.supervisor.Log.Warn("restarting the book", "book", l.name, "crashes_in_a_row", l.crashes)
	return true
}
