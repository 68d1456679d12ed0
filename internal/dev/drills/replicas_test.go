//go:build integration && unix

package drills

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/intraval/intraval/producer"
)

// fleet is the replicas of one group.
type fleet struct {
	*rig
	files map[string]string // by book
	// running are those that should answer; all has every one that was started.
	running, all []*service
}

func newFleet(t *testing.T, books ...string) *fleet {
	f := &fleet{rig: newRig(t), files: map[string]string{}}
	for _, book := range books {
		f.writeBook(book, "USD")
	}
	return f
}

// writeBook gives the drills' book another name.
func (f *fleet) writeBook(book, currency string) {
	content, err := os.ReadFile(bookFile)
	must(f.t, err)
	f.files[book] = filepath.Join(filepath.Dir(bookFile), f.prefix+book+".yaml")
	renamed := strings.NewReplacer("name: paper", "name: "+book, "USD", currency).Replace(string(content))
	must(f.t, os.WriteFile(f.files[book], []byte(renamed), 0o600))
}

func (f *fleet) add() *service {
	s := f.start("INTRAVAL_BOOKS=" + strings.Join(slices.Sorted(maps.Values(f.files)), ","))
	f.running, f.all = append(f.running, s), append(f.all, s)
	return s
}

func (f *fleet) forget(s *service) {
	f.running = slices.DeleteFunc(f.running, func(other *service) bool { return other == s })
}

func (f *fleet) deltasOf(book string) []message {
	return slices.DeleteFunc(slices.Clone(f.messages(deltas)), func(m message) bool { return m.Book != book })
}

type tenure struct {
	owner *service
	epoch int64
}

// settle waits until the books are shared evenly, and the highest message of
// each is fresh and its one owner's.
func (f *fleet) settle() map[string]tenure {
	f.t.Helper()
	since := time.Now()
	var tenures map[string]tenure
	await(f.t, "the books to be shared", func() bool {
		time.Sleep(100 * time.Millisecond) // a scrape is not free
		tenures = map[string]tenure{}
		var counts []int
		for _, s := range f.running {
			if !s.isReady() {
				return false
			}
			_, page := s.get("/metrics")
			count := 0
			for book := range f.files {
				if !strings.Contains(page, fmt.Sprintf("intraval_book_owned{book=%q} 1", book)) {
					continue
				}
				all := f.deltasOf(book)
				if len(all) == 0 || tenures[book].owner != nil {
					return false
				}
				m := slices.MaxFunc(all, compareRanks)
				if m.Status != producer.StatusOK || m.PublishedAt.Before(since) ||
					!strings.Contains(page, fmt.Sprintf("intraval_epoch{book=%q} %g\n", book, float64(m.Epoch))) {
					return false
				}
				tenures[book] = tenure{s, m.Epoch}
				count++
			}
			counts = append(counts, count)
		}
		return len(tenures) == len(f.files) && slices.Max(counts)-slices.Min(counts) <= 1
	})
	return tenures
}

// change makes an event happen, checks that just so many books change hands
// and that the rest keep their epochs, and reports the times.
func (f *fleet) change(what string, wantMoved int, event func()) {
	f.t.Helper()
	before, started := f.settle(), time.Now()
	event()
	after := f.settle()
	var resumed, silence time.Duration
	moved := 0
	for book, was := range before {
		now := after[book]
		if now.owner == was.owner {
			if now.epoch != was.epoch {
				f.t.Errorf("%s: book %s stayed, but its epoch changed", what, book)
			}
			continue
		}
		if moved++; now.epoch <= was.epoch {
			f.t.Fatalf("%s: book %s moved from epoch %d to %d", what, book, was.epoch, now.epoch)
		}
		all := f.deltasOf(book)
		first := slices.IndexFunc(all, func(m message) bool { return m.Epoch > was.epoch })
		resumed, silence = max(resumed, all[first].arrived.Sub(started)), max(silence, all[first].arrived.Sub(all[first-1].arrived))
	}
	if moved != wantMoved {
		f.t.Errorf("%s: %d books moved, want %d", what, moved, wantMoved)
	}
	f.t.Logf("%s: %d books moved; all published again after %.2f s, and the longest silence was %.2f s", what, moved, resumed.Seconds(), silence.Seconds())
}

// checkTrainedOnce fails unless each book was anchored once, and only restored from then on.
func (f *fleet) checkTrainedOnce() {
	var logs string
	for _, s := range f.all {
		logs += s.log()
	}
	for sign, want := range map[string]int{"msg=anchoring": len(f.files), "trained the surrogate afresh": 0, "cannot use a checkpoint": 0} {
		if got := strings.Count(logs, sign); got != want {
			f.t.Errorf("the replicas logged %q %d times, want %d", sign, got, want)
		}
	}
}

func TestReplicasShareBooksThroughFaults(t *testing.T) {
	f := newFleet(t, "a", "b", "c", "d")
	f.flowEvery(4 * tickInterval) // the four share the processors
	first := f.add()
	// The books are anchored in turn, so each is given its own wait.
	for count := range len(f.files) {
		await(t, "the next anchor", func() bool { return strings.Count(first.log(), "msg=anchored") > count })
	}
	f.settle()
	t.Log(regexp.MustCompile(`anchored book=.*`).FindAllString(first.log(), -1))

	var second *service
	join := func() { second = f.add() }

	f.change("a replica joins", 2, join)
	f.change("SIGKILL", 2, func() { second.kill(); f.forget(second) })
	f.change("a replica joins", 2, join)
	f.change("SIGTERM", 2, func() { second.stop(); f.forget(second) })
	f.change("a replica joins", 2, join)

	f.change("SIGSTOP", 2, func() { first.signal(syscall.SIGSTOP); f.forget(first) })
	f.change("SIGCONT", 2, func() { first.signal(syscall.SIGCONT); f.running = append(f.running, first) })

	// As Kubernetes does it: an old replica stops as soon as a new one is ready.
	f.change("a rolling restart that adds a book", 4, func() {
		f.writeBook("e", "USD")
		for _, old := range slices.Clone(f.running) {
			await(t, "the new replica's readiness", f.add().isReady)
			old.stop()
			f.forget(old)
		}
	})
	f.checkTrainedOnce()
	f.audit()
}

func TestStandbyIsReadyAndTakesOverWithTheRolledBook(t *testing.T) {
	f := newFleet(t, "a")
	f.flow()
	owner := f.add()
	var standby *service
	f.change("a standby joins", 0, func() { standby = f.add() })
	if _, page := standby.get("/metrics"); strings.Count(page, `book="a"`) != 2 || !strings.Contains(page, `intraval_book_owned{book="a"} 0`) {
		t.Errorf("want only intraval_book_owned and intraval_roll_failed for the book, got:\n%s", page)
	}

	f.writeBook("a", "CHF")
	await(t, "the roll", func() bool { return f.current(deltas).Currency == "CHF" })
	f.change("SIGTERM", 1, func() { owner.stop(); f.forget(owner) })
	if m := f.current(deltas); m.Currency != "CHF" {
		t.Errorf("the standby took over with the book in %s", m.Currency)
	}
	f.checkTrainedOnce()
	f.audit()
}
