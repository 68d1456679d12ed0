package service

import (
	"bytes"
	"context"
	"os"
	"strings"
	"time"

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
	runner *runner
	// The file's content when it was last loaded well, last tried and last polled.
	loaded, tried, polled []byte
	asked                 bool      // to reload, whatever the content
	retryAt               time.Time // after a failure
}

// watchBooks rolls books, one at a time, until the context ends.
func (s *Service) watchBooks(ctx context.Context) {
	var watches []*watch
	for _, r := range s.attached() {
		if content, watched := s.Watched[r.book.Path]; watched {
			watches = append(watches, &watch{runner: r, loaded: content, tried: content, polled: content})
		}
	}
	poll := time.NewTimer(s.pollEvery)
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
		for _, w := range watches {
			w.asked = w.asked || asked
			w.poll(ctx)
		}
		poll.Reset(s.pollEvery)
	}
}

func (w *watch) poll(ctx context.Context) {
	r := w.runner
	// A file that cannot be read counts as empty, and loading it names the cause.
	content, _ := readRegularFile(r.book.Path)
	steady := bytes.Equal(content, w.polled)
	w.polled = content
	changed := !bytes.Equal(content, w.tried)
	switch {
	case r.latest.Load() == nil || r.superseded.Load() != nil:
		// There are no weights to start from yet, or a new epoch would take the book from its owner.
	case w.asked:
		w.load(ctx, content)
	case !steady:
	case bytes.Equal(content, w.loaded):
		// Loading the running book's file again could only bring in a portfolio that changed alone.
		if changed {
			w.tried = content
			r.setRollFailure(nil)
		}
	case changed || time.Now().After(w.retryAt):
		w.load(ctx, content)
	}
}

func (w *watch) load(ctx context.Context, content []byte) {
	s, started := w.runner.service, time.Now()
	next, err := s.roll(ctx, w.runner)
	w.tried, w.asked = content, false
	if err == nil {
		w.runner, w.loaded = next, content
	} else if ctx.Err() != nil {
		return
	}
	w.runner.setRollFailure(err)
	// Retrying a large book must leave the processors to the running one.
	w.retryAt = time.Now().Add(max(pollsPerRetry*s.pollEvery, 10*time.Since(started)))
}

// setRollFailure has the book's messages say why it was not replaced. Nil clears that.
func (r *runner) setRollFailure(err error) {
	if err == nil {
		r.metrics.rollFailed.Set(0)
		if r.rollFailure.Swap(nil) != nil {
			r.wake()
		}
		return
	}
	r.metrics.rollFailed.Set(1)
	cause, _, _ := strings.Cut(err.Error(), "\n")
	warning := producer.Warning{Code: warningRollFailed, Message: "the new book cannot be used, so these figures are for the one before: " + cause}
	if before := r.rollFailure.Swap(&warning); before == nil || *before != warning {
		r.log.Error("cannot roll; the old book goes on", "error", err)
		r.wake()
	}
}
