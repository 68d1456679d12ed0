package service

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"time"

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

// crash is a panic in one book's work.
type crash struct {
	cause string // one line
	at    time.Time
}

func (c *crash) Error() string { return "a fault in the program: " + c.cause }

// catch does some work. If that panics, it logs the stack and returns the crash.
func (s *Service) catch(book string, work func()) (c *crash) {
	defer func() {
		if value := recover(); value != nil {
			// The engine adds the stack of a worker that panicked.
			cause, workerStack, _ := strings.Cut(fmt.Sprint(value), "\n")
			c = &crash{cause, time.Now()}
			s.metrics.panics.WithLabelValues(book).Inc()
			s.Log.Error("panicked; please report this", "book", book, "error", cause, "stack", strings.TrimSpace(workerStack+"\n"+string(debug.Stack())))
		}
	}()
	work()
	return nil
}

// attempt makes an error of a panic, in work whose failure leaves nothing half done.
func (s *Service) attempt(book string, work func() error) (err error) {
	if c := s.catch(book, func() { err = work() }); c != nil {
		return c
	}
	return err
}

// contain stops the runner if some work of its own panics, since its state can
// no longer be trusted. The book's slot then starts another.
func (r *runner) contain(work func()) {
	if c := r.service.catch(r.book.Name, work); c != nil {
		r.crashed.CompareAndSwap(nil, c)
		r.standDown()
	}
}

// announce repeats the last figures with a warning, or they would pass for ok
// until their valid_until. The beats must have ended.
func (r *runner) announce(ctx context.Context, c *crash) {
	last := r.latest.Load()
	if last == nil {
		return
	}
	e := *last
	e.since = time.Time{}
	e.frame.Sequence += 2 // the crash may have come halfway through sending the next
	e.frame.Warnings = append(slices.Clip(e.frame.Warnings),
		producer.Warning{Code: warningValuationFailed, Message: "the book is restarting after " + c.Error()})
	r.contain(func() { r.failed(ctx, stepRevaluation, r.publish(&e)) })
	r.contain(func() {
		r.scr.unsent = true
		r.repeatSCR(ctx, &e)
	})
}

// isDueToRestart reports whether the book has crashed and waited long enough. If so, it counts the crash.
func (l *slot) isDueToRestart() bool {
	r := l.runner.Load()
	c := r.crashed.Load()
	if c == nil || r.superseded.Load() != nil {
		return false
	}
	if c.at.Sub(l.lastCrash) > recoveredAfter {
		l.crashes = 0
	}
	if time.Since(c.at) < min(firstRestartWait<<min(l.crashes, 10), longestRestartWait) {
		return false
	}
	l.crashes, l.lastCrash = l.crashes+1, c.at
	l.distrustsEngine = l.crashes == crashesToRebuild
	l.service.Log.Warn("restarting the book", "book", l.name, "crashes_in_a_row", l.crashes)
	return true
}
