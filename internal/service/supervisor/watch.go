package supervisor

import (
	"bytes"
	"context"
	"os"
	"strings"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/producer"
)

// pollsPerRetry is the least wait before a book file that failed is loaded again.
const pollsPerRetry = 5

// ReadBookFiles returns the contents of book files, for Options.Watched. It
// leaves out what cannot be read twice, such as a pipe.
func ReadBookFiles(paths []string) map[string][]byte {
	contents := map[string][]byte{}
	for _, path := range paths {
		if content, err := readRegularFile(path); err == nil {
			contents[path] = content
		}
	}
	return contents
}

func readRegularFile(path string) ([]byte, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, os.ErrInvalid
	}
	return os.ReadFile(path)
}

// watch follows one book file by its content, which sees through renames and swapped links.
type watch struct {
	// The file's content when it was last loaded well, last tried and last polled.
	loaded, tried, polled []byte
	asked                 bool      // to reload, whatever the content
	retryAt               time.Time // after a failure
}

func (s *Supervisor) watchFiles() {
	for _, slot := range s.slots {
		if content, watched := s.Watched[slot.book.Path]; watched {
			slot.watch = &watch{loaded: content, tried: content, polled: content}
		}
	}
}

// watchBooks rolls books, one at a time, until the context ends.
func (s *Supervisor) watchBooks(ctx context.Context) {
	poll := time.NewTimer(s.PollEvery)
	defer poll.Stop()
	for {
		asked := false
		select {
		case <-ctx.Done():
			return
		case <-s.Reload:
			s.Log.Info("reloading every book")
			asked = true
		case <-poll.C:
		}
		for _, slot := range s.slots {
			if slot.watch != nil && ctx.Err() == nil {
				slot.poll(asked)
			}
		}
		poll.Reset(s.PollEvery)
	}
}

func (l *slot) poll(asked bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	w, r := l.watch, l.runner.Load()
	w.asked = w.asked || asked
	// A file that cannot be read counts as empty, and loading it names the cause.
	content, _ := readRegularFile(l.book.Path)
	steady := bytes.Equal(content, w.polled)
	w.polled = content
	changed := !bytes.Equal(content, w.tried)
	switch {
	case r != nil && (!r.loop.State().Started || r.crashed.Load() != nil || r.superseded.Load() != nil):
		// There are no sound weights to start from, or a new epoch would take the book from its owner.
	case w.asked:
		l.load(r, content)
	case !steady:
	case bytes.Equal(content, w.loaded):
		// Loading the running book's file again could only bring in a portfolio that changed alone.
		if changed {
			w.tried = content
			l.setRollFailure(nil)
		}
	case changed || time.Now().After(w.retryAt):
		l.load(r, content)
	}
}

// loadIfChanged spares a take-over from starting on a book that the last owner has just replaced.
func (l *slot) loadIfChanged() {
	if w := l.watch; w != nil {
		if content, _ := readRegularFile(l.book.Path); w.asked || !bytes.Equal(content, w.loaded) {
			l.load(nil, content)
		}
	}
}

// load rolls a running book, and replaces one that is not running.
func (l *slot) load(running *runner, content []byte) {
	s, w, started := l.supervisor, l.watch, time.Now()
	var book *config.Book
	var err error
	if running == nil {
		if book, err = s.loadAgain(l.book); err == nil && book != l.book {
			s.Log.Info("loaded a new book to stand by with", "book", l.name, "as_of", book.AsOf, "portfolio", book.PortfolioDigest)
		}
	} else if running, err = s.roll(l.tenure, running); err == nil {
		book = running.book
		l.runner.Store(running)
	} else if l.tenure.Err() != nil {
		return
	}
	w.tried, w.asked = content, false
	if err == nil {
		l.book, w.loaded = book, content
	}
	l.setRollFailure(err)
	// Retrying a large book must leave the processors to the running one.
	w.retryAt = time.Now().Add(max(pollsPerRetry*s.PollEvery, 10*time.Since(started)))
}

// setRollFailure reports why the book was not replaced. Nil clears that.
func (l *slot) setRollFailure(err error) {
	failed := 0.0
	if err != nil {
		failed = 1
		if l.rollFailure == nil || l.rollFailure.Error() != err.Error() {
			l.supervisor.Log.Error("cannot roll; the old book goes on", "book", l.name, "error", err)
		}
	}
	l.rollFailure = err
	l.supervisor.Monitor.RollFailed.WithLabelValues(l.name).Set(failed)
	if r := l.runner.Load(); r != nil {
		r.setRollFailure(err)
	}
}

// setRollFailure has the book's messages give the cause.
func (r *runner) setRollFailure(err error) {
	if err == nil {
		if r.rollFailure.Swap(nil) != nil {
			r.quotes.Touch()
		}
		return
	}
	cause, _, _ := strings.Cut(err.Error(), "\n")
	warning := producer.Warning{Code: WarningRollFailed, Message: "the new book cannot be used, so these figures are for the one before: " + cause}
	if before := r.rollFailure.Swap(&warning); before == nil || *before != warning {
		r.quotes.Touch()
	}
}
