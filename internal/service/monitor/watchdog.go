package monitor

import (
	"fmt"
	"sync"
	"time"
)

// Watchdog notices work that never ends. Nothing that waits for the broker is
// watched: a restart would not bring the broker back.
type Watchdog struct {
	mutex sync.Mutex
	tasks map[*task]struct{}
}

type task struct {
	name    string
	started time.Time
	limit   time.Duration
}

// Watch expects done to be called within the limit.
func (w *Watchdog) Watch(name string, limit time.Duration) (done func()) {
	t := &task{name, time.Now(), limit}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.tasks == nil {
		w.tasks = map[*task]struct{}{}
	}
	w.tasks[t] = struct{}{}
	return func() {
		w.mutex.Lock()
		defer w.mutex.Unlock()
		delete(w.tasks, t)
	}
}

// Check names a task that is overdue, if there is one.
func (w *Watchdog) Check() error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for t := range w.tasks {
		if took := time.Since(t.started); took > t.limit {
			return fmt.Errorf("stuck for %s in: %s", took.Round(time.Second), t.name)
		}
	}
	return nil
}
