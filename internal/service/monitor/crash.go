package monitor

import (
	"fmt"
	"runtime/debug"
	"strings"
	"time"
)

// Crash is a panic in one book's work.
type Crash struct {
	cause string // one line
	At    time.Time
}

func (c *Crash) Error() string { return "a fault in the program: " + c.cause }

// Catch does some work. If that panics, it logs the stack and returns the crash.
func (m *Monitor) Catch(book string, work func()) (c *Crash) {
	defer func() {
		if value := recover(); value != nil {
			// The engine adds the stack of a worker that panicked.
			cause, workerStack, _ := strings.Cut(fmt.Sprint(value), "\n")
			c = &Crash{cause, time.Now()}
			m.panics.WithLabelValues(book).Inc()
			m.Log.Error("panicked; please report this", "book", book, "error", cause, "stack", strings.TrimSpace(workerStack+"\n"+string(debug.Stack())))
		}
	}()
	work()
	return nil
}

// Attempt makes an error of a panic, in work whose failure leaves nothing half done.
func (m *Monitor) Attempt(book string, work func() error) (err error) {
	if c := m.Catch(book, func() { err = work() }); c != nil {
		return c
	}
	return err
}
