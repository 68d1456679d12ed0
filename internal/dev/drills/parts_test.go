//go:build integration && unix

package drills

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/demo/synthetic"
	"github.com/intraval/intraval/producer"
)

const (
	partCount, replicaCount = 8, 3

	// leastOKShare is low, because the drill leaves no time between its faults.
	leastOKShare = 0.5

	// slowRecovery does not fail the drill, but has the replicas' logs shown.
	slowRecovery = 13 * time.Second
)

// dealtBook is one book in parts, on the replicas of one group.
type dealtBook struct {
	*rig
	file     string
	random   *rand.Rand
	running  []*service
	kills    int
	episodes map[string][]episode // by the kind of fault
}

// episode lasts from a fault to the first ok deltas after each part has an owner again.
type episode struct{ start, end time.Time }

type fault struct {
	kind   string
	strike func()
}

func TestPartsThroughFaults(t *testing.T) {
	d := &dealtBook{rig: newRig(t), file: filepath.Join(t.TempDir(), "book.yaml"), random: rand.New(rand.NewPCG(*seed, 2)), episodes: map[string][]episode{}}
	d.serve(bookFile)
	stopFeed := d.flow()
	for range replicaCount {
		d.running = append(d.running, d.launch())
	}
	d.awaitRecovery()
	d.awaitFigures()

	for i, f := range d.schedule() {
		start := time.Now()
		f.strike()
		d.awaitRecovery()
		d.episodes[f.kind] = append(d.episodes[f.kind], episode{start, time.Now()})
		t.Logf("fault %d at %s, %s: over after %.1f s", i+1, start.Format(time.StampMilli), f.kind, time.Since(start).Seconds())
		if time.Since(start) > slowRecovery {
			d.logSince(start)
		}
		d.sleepUpTo(time.Second)
	}
	stopFeed()
	d.awaitFigures()

	d.audit()
	for _, use := range outputs {
		d.checkOneBook(use)
	}
	d.report()
}

func (d *dealtBook) logSince(start time.Time) {
	for _, s := range d.running {
		lines := strings.Split(s.log(), "\n")
		d.t.Logf("the replica started at %s last said:\n%s", s.started.Format(time.StampMilli), strings.Join(lines[max(len(lines)-30, 0):], "\n"))
	}
	var last message
	for _, m := range d.messages(deltas) {
		if m.arrived.After(start) && (m.Status != last.Status || m.Epoch != last.Epoch || m.arrived.Sub(last.arrived) > time.Second) {
			d.t.Logf("at %s, %s is %s: %v", m.arrived.Format(time.StampMilli), m.label(), m.Status, m.Warnings)
		}
		last = m
	}
}

// schedule shuffles the faults, and puts the roll half way.
func (d *dealtBook) schedule() []fault {
	all := slices.Concat(
		slices.Repeat([]fault{{"lost machine", d.loseMachine}}, *faults/16),
		slices.Repeat([]fault{{"long pause", d.pauseLong}}, *faults/16),
		slices.Repeat([]fault{{"short pause", d.pauseBriefly}}, max(*faults/25, 1)),
		slices.Repeat([]fault{{"broker restart", d.restartBroker}}, *faults/50),
		slices.Repeat([]fault{{"three kills in a row", d.killThrice}}, *faults/10),
	)
	all = append(all, slices.Repeat([]fault{{"kill", d.killOne}}, max(*faults-len(all), 0))...)
	d.random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return slices.Insert(all, len(all)/2, fault{"roll with a kill", d.roll})
}

// serve replaces the book file with one that deals another's contracts into parts.
func (d *dealtBook) serve(original string) {
	content, err := os.ReadFile(original)
	must(d.t, err)
	dealt := strings.Replace(string(content), synthetic.PortfolioFile, filepath.Join(filepath.Dir(original), synthetic.PortfolioFile), 1)
	must(d.t, os.WriteFile(d.file+".new", fmt.Appendf(nil, "%s\nparts: %d\n", dealt, partCount), 0o600))
	must(d.t, os.Rename(d.file+".new", d.file))
}

func (d *dealtBook) launch() *service { return d.start("INTRAVAL_BOOKS=" + d.file) }

func (d *dealtBook) sleepUpTo(limit time.Duration) {
	time.Sleep(time.Duration(d.random.Int64N(int64(limit))))
}

// takeOne no longer expects one of the replicas to answer.
func (d *dealtBook) takeOne() *service {
	i := d.random.IntN(len(d.running))
	s := d.running[i]
	d.running = slices.Delete(d.running, i, i+1)
	return s
}

func (d *dealtBook) replace(s *service) {
	if s.hasEnded() {
		d.t.Fatalf("a replica ended by itself: %v", s.command.ProcessState)
	}
	s.kill()
	d.kills++
	d.running = append(d.running, d.launch())
}

func (d *dealtBook) killOne() { d.replace(d.takeOne()) }

// killThrice strikes replicas while they start, and while they restore the last one's parts.
func (d *dealtBook) killThrice() {
	d.killOne()
	for range 2 {
		d.sleepUpTo(700 * time.Millisecond)
		d.killOne()
	}
}

// freeze stops a replica, whose ports stay open, until the others have its parts.
func (d *dealtBook) freeze() *service {
	s := d.takeOne()
	s.signal(syscall.SIGSTOP)
	d.awaitRecovery()
	return s
}

func (d *dealtBook) loseMachine() { d.replace(d.freeze()) }

func (d *dealtBook) pauseLong() { d.wake(d.freeze()) }

// pauseBriefly may outlast the total's patience with a part, but not the group's session.
func (d *dealtBook) pauseBriefly() {
	s := d.takeOne()
	s.signal(syscall.SIGSTOP)
	d.sleepUpTo(4 * time.Second)
	d.wake(s)
}

func (d *dealtBook) wake(s *service) {
	s.signal(syscall.SIGCONT)
	d.running = append(d.running, s)
}

func (d *dealtBook) restartBroker() {
	brokers.processes[d.random.IntN(len(brokers.processes))].kill()
	must(d.t, brokers.startAll())
}

var asOf = regexp.MustCompile(`as_of: (\d{4}-\d\d-\d\d)`)

// roll goes to the next day, with other contracts and a fifth more of them, so that no mixture of the two is within tolerance.
func (d *dealtBook) roll() {
	next, err := synthetic.Write(d.t.TempDir(), "paper", *contracts*6/5, 2)
	must(d.t, err)
	content, err := os.ReadFile(next)
	must(d.t, err)
	day, err := time.Parse(time.DateOnly, string(asOf.FindSubmatch(content)[1]))
	must(d.t, err)
	must(d.t, os.WriteFile(next, asOf.ReplaceAll(content, []byte("as_of: "+day.AddDate(0, 0, 1).Format(time.DateOnly))), 0o600))
	d.valuedFiles = append(d.valuedFiles, next)

	old := d.current(deltas).Portfolio
	d.serve(next)
	await(d.t, "a part to start its roll", func() bool {
		return slices.ContainsFunc(d.running, func(s *service) bool { return s.hasLogged("msg=rolling") })
	})
	d.killOne()
	await(d.t, "the new portfolio", func() bool { return d.current(deltas).Portfolio != old })
}

var ownedSeries = regexp.MustCompile(`(?m)^intraval_(?:book|part)_owned\{.*\} 1$`)

// awaitRecovery waits until the total and each part have one ready owner, and then for ok deltas.
func (d *dealtBook) awaitRecovery() {
	d.t.Helper()
	await(d.t, "each part to have one owner", func() bool {
		time.Sleep(100 * time.Millisecond) // a scrape is not free
		var owned []string
		for _, s := range d.running {
			if !s.isReady() {
				return false
			}
			_, page := s.get("/metrics")
			owned = append(owned, ownedSeries.FindAllString(page, -1)...)
		}
		slices.Sort(owned)
		return len(owned) == partCount+1 && len(slices.Compact(owned)) == partCount+1
	})
	since := time.Now()
	await(d.t, "ok deltas", func() bool {
		m := d.current(deltas)
		return m.Status == producer.StatusOK && m.MarketTime.After(since)
	})
}

// checkOneBook fails unless subscribers saw one book, which went once from the old portfolio to the new.
func (d *dealtBook) checkOneBook(use string) {
	ranked := slices.SortedStableFunc(slices.Values(d.messages(use)), compareRanks)
	changes, ok := 0, 0
	for i, m := range ranked {
		if m.Book != "paper" {
			d.t.Errorf("%s: %s is of the book %q", use, m.label(), m.Book)
		}
		if m.Status == producer.StatusOK {
			ok++
		}
		if before := ranked[max(i-1, 0)]; m.Portfolio != before.Portfolio {
			if changes++; m.Epoch == before.Epoch || !m.AsOf.After(before.AsOf) {
				d.t.Errorf("%s: %s as of %v has another portfolio than %s as of %v", use, m.label(), m.AsOf, before.label(), before.AsOf)
			}
		}
	}
	if changes != 1 {
		d.t.Errorf("%s: the portfolio changed %d times, want once", use, changes)
	}
	if share := float64(ok) / float64(len(ranked)); !(share >= leastOKShare) {
		d.t.Errorf("%s: only %d of %d messages are ok", use, ok, len(ranked))
	}
}

func (d *dealtBook) report() {
	all, ok := d.messages(deltas), d.okMessages(deltas)
	d.t.Logf("%d kills under %d ticks", d.kills, len(d.history()))
	for _, kind := range slices.Sorted(maps.Keys(d.episodes)) {
		silences, waits := longestGaps(all, d.episodes[kind]), longestGaps(ok, d.episodes[kind])
		middle, last := len(silences)/2, len(silences)-1
		d.t.Logf("%s, %d times: silent for a median %.1f s and at most %.1f s; without an ok for %.1f s and %.1f s",
			kind, len(silences), silences[middle], silences[last], waits[middle], waits[last])
	}
}

// longestGaps returns, in order of size, the longest wait for a message that overlaps each episode.
func longestGaps(messages []message, episodes []episode) (seconds []float64) {
	for _, e := range episodes {
		var longest time.Duration
		for i := 1; i < len(messages); i++ {
			if from, to := messages[i-1].arrived, messages[i].arrived; to.After(e.start) && from.Before(e.end) {
				longest = max(longest, to.Sub(from))
			}
		}
		seconds = append(seconds, longest.Seconds())
	}
	slices.Sort(seconds)
	return seconds
}
