package supervisor

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/producer"
)

// pollsPerRetry is the least wait before a book file that failed is loaded again.
const pollsPerRetry = 5

// longestPendingRoll is how long a total may wait for its parts' new anchors before that counts as a failure.
const longestPendingRoll = time.Hour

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
		if _, watched := s.Watched[slot.book.Path]; watched {
			content := slot.contents(func(path string) ([]byte, error) { return s.Watched[path], nil })
			slot.watch = &watch{loaded: content, tried: content, polled: content}
		}
	}
}

// waitForFiles leaves a total to the polls, which load it like any book on standby.
func (l *slot) waitForFiles(cause error) {
	l.cost.Store(new(costOf(l.book)))
	l.watch.loaded, l.watch.retryAt = nil, l.supervisor.retryAfter(time.Now())
	l.unloaded.Store(&cause)
	l.setRollFailure(cause)
}

func (s *Supervisor) slotNamed(name string) *slot {
	if at := slices.IndexFunc(s.slots, func(l *slot) bool { return l.name == name }); at >= 0 {
		return s.slots[at]
	}
	return nil
}

// contents joins the book file's with those of a total's books. One that cannot be read counts as empty, and loading it names the cause.
func (l *slot) contents(read func(path string) ([]byte, error)) []byte {
	var join func(book *config.Book, path string) []byte
	join = func(book *config.Book, path string) []byte {
		content, _ := read(path)
		for _, member := range book.Members {
			content = slices.Concat(content, []byte{0}, join(member, l.supervisor.slotNamed(member.Name).path))
		}
		return content
	}
	return join(l.book, l.path)
}

// waitsOnAnOldFile reports whether a runner that cannot start should make way for the book that its file now has.
func (l *slot) waitsOnAnOldFile() bool {
	if !l.runner.Load().isWaiting() || l.watch == nil || !l.mutex.TryLock() {
		return false
	}
	defer l.mutex.Unlock()
	return l.watch.asked || !bytes.Equal(l.contents(readRegularFile), l.watch.tried)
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
			s.outlines.Clear()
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
	content := l.contents(readRegularFile)
	steady := bytes.Equal(content, w.polled)
	w.polled = content
	changed := !bytes.Equal(content, w.tried)
	switch {
	case r != nil && (!r.hasStarted() || r.crashed.Load() != nil || r.superseded.Load() != nil):
		// There are no sound weights to start from, or a new epoch would take the book from its owner.
	case w.asked:
		l.load(r, content)
	case !steady:
	case bytes.Equal(content, w.loaded):
		// Loading the running book's file again could only bring in a portfolio that changed alone.
		if changed || errors.Is(l.rollFailure, errPartsPending) {
			w.tried, l.pendingSince = content, time.Time{}
			l.setRollFailure(nil)
		}
	case changed || time.Now().After(w.retryAt):
		l.load(r, content)
	}
}

func (r *runner) hasStarted() bool {
	return r.loop.State().Started || isPart(r.book) && r.hasValuer.Load()
}

// loadIfChanged spares a take-over from starting on a book that the last owner has just replaced.
func (l *slot) loadIfChanged() {
	if w := l.watch; w != nil {
		if content := l.contents(readRegularFile); w.asked || !bytes.Equal(content, w.loaded) {
			l.load(nil, content)
		} else if !bytes.Equal(content, w.tried) { // the file has been put back
			w.tried = content
			l.setRollFailure(nil)
		}
	}
}

// load rolls a running book, and replaces one that is not running.
func (l *slot) load(running *runner, content []byte) {
	s, w, started := l.supervisor, l.watch, time.Now()
	book, err := l.loadAgain(content)
	switch {
	case err != nil || book == l.book:
	case running == nil:
		s.Log.Info("loaded a new book to stand by with", "book", l.name, "as_of", book.AsOf, "portfolio", book.PortfolioDigest)
	default:
		if running, err = s.roll(l.tenure, running, book, started); err == nil {
			l.runner.Store(running)
		} else if l.tenure.Err() != nil {
			return
		}
	}
	if !errors.Is(err, errPartsPending) {
		l.pendingSince = time.Time{}
	} else if l.pendingSince = cmp.Or(l.pendingSince, started); time.Since(l.pendingSince) > longestPendingRoll {
		err = fmt.Errorf("for over %v, %s", longestPendingRoll, err.Error()) // and so no longer as a notice
	}
	if l.setRollFailure(err); errors.Is(err, errPartsPending) {
		return // to try again at the next poll
	}
	w.tried, w.asked = content, false
	if err == nil {
		l.book, w.loaded = book, content
		if l.number > 0 {
			book = partOf(book, l.number)
		}
		l.cost.Store(new(costOf(book)))
		if l.unloaded.Swap(nil) != nil {
			s.reviewShare()
		}
	} else if l.unloaded.Load() != nil {
		l.unloaded.Store(&err)
	}
	w.retryAt = s.retryAfter(started)
}

// retryAfter leaves the processors to the running books, after an attempt that began at some time.
func (s *Supervisor) retryAfter(started time.Time) time.Time {
	return time.Now().Add(max(pollsPerRetry*s.PollEvery, 10*time.Since(started)))
}

// setRollFailure reports why the book was not replaced. Nil clears that.
func (l *slot) setRollFailure(err error) {
	failed, isPending := 0.0, errors.Is(err, errPartsPending)
	if err != nil && !isPending {
		failed = 1
	}
	switch log := l.supervisor.Log; {
	case err == nil || l.rollFailure != nil && l.rollFailure.Error() == err.Error():
	case isPending:
		log.Info("the old book goes on", "book", l.name, "cause", err)
	case l.unloaded.Load() != nil:
		log.Error("cannot roll; the total waits for its books' files", "book", l.name, "error", err)
	default:
		log.Error("cannot roll; the old book goes on", "book", l.name, "error", err)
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
	if errors.Is(err, errPartsPending) {
		warning = producer.Warning{Code: WarningRollPending, Message: cause}
	}
	if before := r.rollFailure.Swap(&warning); before == nil || *before != warning {
		r.quotes.Touch()
	}
}
