//go:build integration && unix

package drills

import (
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestKills(t *testing.T) {
	const longestStart, longestRun = 300 * time.Millisecond, 3 * time.Second
	random := rand.New(rand.NewPCG(*seed, 1))
	within := func(limit time.Duration) time.Duration { return time.Duration(random.Int64N(int64(limit))) }

	r := newRig(t)
	stopFeed := r.flow()
	s := r.start()
	r.awaitFigures()
	s.awaitCheckpoints(1)
	var restarts []*service
	var silences []time.Duration
	for kill := 1; kill <= *kills; kill++ {
		if s.hasEnded() {
			t.Fatalf("the service ended by itself: %v", s.command.ProcessState)
		}
		s.kill()
		s = r.start()
		restarts = append(restarts, s)
		if kill%4 == 2 && kill < *kills { // the next kill strikes while it starts
			time.Sleep(within(longestStart))
			continue
		}
		silences = append(silences, r.awaitMessageSince(s.started).arrived.Sub(s.started).Round(time.Millisecond))
		time.Sleep(within(longestRun))
	}
	stopFeed()
	r.awaitFigures()
	s.stop()

	for _, s := range restarts {
		s.checkResumed()
	}
	for _, use := range outputs {
		if !slices.IsSortedFunc(r.messages(use), compareRanks) {
			t.Errorf("%s: (epoch, sequence) steps back within the topic", use)
		}
	}
	r.audit()
	r.checkAgainstValue(max(*kills/10, 1))
	r.checkAgainstReplay()
	if slices.Sort(silences); len(silences) > 0 {
		t.Logf("%d kills under %d ticks; from launch to the first deltas, over %d starts: median %v, longest %v",
			*kills, len(r.history()), len(silences), silences[len(silences)/2], slices.Max(silences))
	}
}

// The successor has another group, so only the epochs stand between the two.
func TestPausedServiceWakesBesideItsSuccessor(t *testing.T) {
	r := newRig(t)
	stopFeed := r.flow()
	sleeper := r.start()
	r.awaitFigures()
	sleeper.awaitCheckpoints(1)
	sleeper.signal(syscall.SIGSTOP)

	successor := r.start("INTRAVAL_GROUP=" + r.prefix + "OTHER")
	r.awaitEpochAfter(r.current(deltas).Epoch)
	r.awaitFigures() // on every topic, before the sleeper can publish newer ones
	successor.awaitCheckpoints(1)
	sleeper.signal(syscall.SIGCONT)
	sleeper.awaitLog("stopped publishing")
	r.awaitFigures()
	// A pause long enough to cost the sleeper its place in its group lets it claim the book again.
	var sleeperWon bool
	await(t, "just one of the two to show that it is superseded", func() bool {
		sleeperWon = successor.showsItIsSuperseded()
		return sleeperWon != sleeper.showsItIsSuperseded()
	})
	if sleeperWon && strings.Count(sleeper.log(), "the group has shared the books out") < 2 {
		t.Error("the sleeper took the book back, though it never left its group")
	}

	// Whatever the sleeper has stored, the next start must outrank both.
	successor.kill()
	sleeper.kill()
	third := r.start()
	r.awaitMessageSince(third.started)
	stopFeed()
	r.send(r.writer, r.next(1)...)
	r.awaitFigures()
	successor.checkResumed()
	third.checkResumed()
	r.audit()
}

func (s *service) showsItIsSuperseded() bool {
	_, page := s.get("/metrics")
	return !s.isReady() && strings.Contains(page, `intraval_superseded{book="paper"} 1`) && strings.Contains(page, `intraval_book_owned{book="paper"} 0`)
}
