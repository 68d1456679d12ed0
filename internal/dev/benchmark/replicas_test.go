package benchmark

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

const fleetBooks, fleetContracts = 50, 1000

// BenchmarkReplicas runs many books on one process and on two, and times their moves.
func BenchmarkReplicas(b *testing.B) {
	program, files := build(b), fleetFiles(b)
	r, settings := newRig(b, files[0])
	settings = append(settings, "INTRAVAL_BOOKS="+strings.Join(files, ","))
	started := time.Now()
	r.process = startProcess(b, program, settings)
	var second *process
	join := func() { second = startProcess(b, program, settings) } // it outlasts its phase
	phase := func(name string, measure func(*testing.B)) {
		b.Run(name, func(b *testing.B) {
			measure(b)
			b.ReportMetric(0, "ns/op") // hides it
		})
	}

	phase("start", func(b *testing.B) {
		r.await(b, "every book", func() bool { return len(byBook(r.scr.since(started))) == fleetBooks })
		b.ReportMetric(time.Since(started).Seconds(), "all-books-s")
	})
	phase("quiet", r.measureQuiet)
	phase("one", func(b *testing.B) { r.measureFleet(b, r.process) })
	phase("join", func(b *testing.B) { r.measureMove(b, join) })
	phase("two", func(b *testing.B) { r.measureFleet(b, r.process, second) })
	phase("SIGTERM", func(b *testing.B) { r.measureMove(b, func() { must(b, second.Signal(syscall.SIGTERM)) }) })
	phase("rejoin", func(b *testing.B) { r.measureMove(b, join) })
	phase("SIGKILL", func(b *testing.B) { r.measureMove(b, func() { must(b, second.Kill()) }) })
}

// fleetFiles gives one portfolio many names.
func fleetFiles(b *testing.B) (files []string) {
	original := bookFile(b, fmt.Sprint("paper:", fleetContracts))
	content, err := os.ReadFile(original)
	must(b, err)
	for i := range fleetBooks {
		name := fmt.Sprint("book", i)
		files = append(files, filepath.Join(filepath.Dir(original), name+".yaml"))
		must(b, os.WriteFile(files[i], []byte(strings.Replace(string(content), "name: paper", "name: "+name, 1)), 0o600))
	}
	return files
}

func byBook(receipts []receipt) map[string][]receipt {
	books := map[string][]receipt{}
	for _, m := range receipts {
		books[m.Book] = append(books[m.Book], m)
	}
	return books
}

// tickUntil sends a tick a second, and returns when each was sent.
func (r *rig) tickUntil(b *testing.B, done func() bool) (sent []time.Time) {
	r.await(b, "the end of the phase", func() bool {
		if len(sent) == 0 || time.Since(sent[len(sent)-1]) >= time.Second {
			sent = append(sent, r.send(b, 1, time.Second))
		}
		return done()
	})
	return sent
}

// measureFleet counts each tick once for each book.
func (r *rig) measureFleet(b *testing.B, processes ...*process) {
	sum := func(metric string) (total float64) {
		for _, p := range processes {
			total += p.metrics(b)[metric]
		}
		return total
	}
	more, busyBefore := lasting(15*time.Second), sum("process_cpu_seconds_total")
	sent := r.tickUntil(b, func() bool { return !more() })
	b.ReportMetric((sum("process_cpu_seconds_total")-busyBefore)/time.Since(sent[0]).Seconds(), "busy-cores")
	b.ReportMetric(sum("process_resident_memory_bytes")/1e6, "resident-MB")

	var latencies []time.Duration
	r.await(b, "the last tick's deltas", func() bool {
		latencies = nil
		for _, deltas := range byBook(r.deltas.since(sent[0])) {
			latencies = append(latencies, latenciesOf(sent, deltas)...)
		}
		return len(latencies) == fleetBooks*len(sent)
	})
	slices.Sort(latencies)
	b.ReportMetric(quantileMilliseconds(latencies, 0.5), "p50-ms")
	b.ReportMetric(quantileMilliseconds(latencies, 0.99), "p99-ms")
	b.ReportMetric(float64(len(slices.DeleteFunc(r.scr.since(sent[0]), receipt.isRepeat)))/fleetBooks/time.Since(sent[0]).Seconds(), "SCRs/book/s")
}

// measureMove times an event that moves half of the books, until the last has deltas under a new epoch.
func (r *rig) measureMove(b *testing.B, event func()) {
	epochs := map[string]int64{}
	for _, m := range r.deltas.since(time.Time{}) {
		epochs[m.Book] = max(epochs[m.Book], m.Epoch)
	}
	started := time.Now()
	event()
	r.tickUntil(b, func() bool {
		moved := slices.DeleteFunc(r.deltas.since(started), func(m receipt) bool { return m.Epoch == epochs[m.Book] })
		return len(byBook(moved)) == fleetBooks/2
	})
	b.ReportMetric(time.Since(started).Seconds(), "all-moved-s")
	settling := lasting(5 * time.Second)
	r.tickUntil(b, func() bool { return !settling() })
}
