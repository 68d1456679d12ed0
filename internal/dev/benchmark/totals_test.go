package benchmark

import (
	"cmp"
	"fmt"
	"math"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/demo/synthetic"
	"github.com/intraval/intraval/producer"
)

const (
	totalledContracts = 99_000
	defaultDealtBooks = "paper:400000"
	dealtParts        = 4
)

// figures are one layout's measurements, by unit.
type figures map[string]float64

// report gives each figure, and the ratios of some to another layout's.
func (f figures) report(b *testing.B, baseName string, base figures, compared ...string) {
	b.ReportMetric(0, "ns/op") // hides it
	for unit, value := range f {
		b.ReportMetric(value, unit)
		if base[unit] > 0 && slices.Contains(compared, unit) {
			b.ReportMetric(value/base[unit], unit[:strings.LastIndexByte(unit, '-')]+"/"+baseName)
		}
	}
}

// BenchmarkTotals times ticks to deltas for as many contracts in one book, in a total of three, and in parts.
func BenchmarkTotals(b *testing.B) {
	program, whole := build(b), bookFile(b, fmt.Sprint("paper:", totalledContracts))
	var single figures
	b.Run("book", func(b *testing.B) {
		single = measureLayout(b, program, whole, 1)
		single.report(b, "", nil)
	})
	for _, layout := range []struct {
		name, path string
		replicas   int
	}{{"total", totalOfThree(b), 1}, {"parts", inParts(b, whole), 1}, {"parts-on-two", inParts(b, whole), 2}} {
		b.Run(layout.name, func(b *testing.B) {
			measureLayout(b, program, layout.path, layout.replicas).report(b, "book", single, "p50-ms", "p99-ms")
		})
	}
}

// BenchmarkParts runs a book on replicas of one core each: whole, in parts on one, and in parts on two.
func BenchmarkParts(b *testing.B) {
	const oneCore = "GOMAXPROCS=1"
	program, compared := build(b), []string{"first-message-s", "live-MB", "peak-MB"}
	for book := range strings.SplitSeq(cmp.Or(os.Getenv("INTRAVAL_BENCHMARK_BOOKS"), defaultDealtBooks), ",") {
		b.Run(filepath.Base(book), func(b *testing.B) {
			path := bookFile(b, book)
			dealt := inParts(b, path)
			var whole, one figures
			b.Run("whole", func(b *testing.B) {
				whole = measureLayout(b, program, path, 1, oneCore)
				whole.report(b, "", nil)
			})
			b.Run("one", func(b *testing.B) {
				one = measureLayout(b, program, dealt, 1, oneCore)
				one.report(b, "whole", whole, compared...)
			})
			b.Run("two", func(b *testing.B) {
				two := measureLayout(b, program, dealt, 2, oneCore)
				two.report(b, "whole", whole, compared...)
				two.report(b, "one", one, compared...)
			})
			b.Run("standby", func(b *testing.B) { measureStandby(b, program, dealt, oneCore).report(b, "one", one, compared...) })
		})
	}
}

func inParts(b *testing.B, whole string) string {
	content, err := os.ReadFile(whole)
	must(b, err)
	if !strings.HasPrefix(whole, os.TempDir()) { // nothing is written beside a user's file
		book, err := config.LoadOutline(whole)
		must(b, err)
		return inParts(b, resizedBook(b, whole, book.ContractCount))
	}
	path := filepath.Join(filepath.Dir(whole), "in-parts.yaml")
	must(b, os.WriteFile(path, fmt.Appendf(content, "\nparts: %d\n", dealtParts), 0o600))
	return path
}

func totalOfThree(b *testing.B) string {
	folder, total := b.TempDir(), "name: company\ntotal_of:\n"
	for i, name := range []string{"a", "b", "c"} {
		path, err := synthetic.Write(filepath.Join(folder, name), "paper", totalledContracts/3, uint64(i+1))
		must(b, err)
		content, err := os.ReadFile(path)
		must(b, err)
		must(b, os.WriteFile(path, []byte(strings.Replace(string(content), "name: paper", "name: "+name, 1)), 0o600))
		total += fmt.Sprintf("  - %s/%s\n", name, synthetic.BookFile)
	}
	path := filepath.Join(folder, "company.yaml")
	must(b, os.WriteFile(path, []byte(total), 0o600))
	return path
}

// measureLayout starts some replicas together, and ticks steadily. Its memory is that of the replica with the most.
func measureLayout(b *testing.B, program, path string, replicas int, more ...string) figures {
	book, err := config.LoadOutline(path)
	must(b, err)
	r, settings := newRig(b, path)
	r.followOnly(book.Name)
	started := time.Now()
	var processes []*process
	for range replicas {
		r.process = startProcess(b, program, slices.Concat(settings, more, []string{"INTRAVAL_BOOKS=" + path}))
		processes = append(processes, r.process)
	}
	r.awaitFigures(b, time.Time{}.Add(1))
	f := figures{"first-message-s": r.deltas.since(started)[0].at.Sub(started).Seconds()}

	busySeconds := func() (sum float64) {
		for _, p := range processes {
			sum += p.metrics(b)["process_cpu_seconds_total"]
		}
		return sum
	}
	r.tickWhile(b, steadyTicksPerSecond, lasting(3*time.Second)) // for the first bridge
	busyBefore := busySeconds()
	sent := r.tickWhile(b, steadyTicksPerSecond, lasting(20*time.Second))
	f["busy-cores"] = (busySeconds() - busyBefore) / time.Since(sent[0]).Seconds()
	r.awaitFigures(b, sent[len(sent)-1])
	deltas := r.deltas.since(sent[0])
	latencies := latenciesOf(sent, deltas)
	f["p50-ms"], f["p99-ms"] = quantileMilliseconds(latencies, 0.5), quantileMilliseconds(latencies, 0.99)
	f["%-ok"] = percentOf(deltas, func(m receipt) bool { return m.Status == producer.StatusOK })
	for _, p := range processes {
		f.raiseToMemoryOf(b, p)
	}
	return f
}

// raiseToMemoryOf takes the lower live heap of two fresh collections, since one may catch work in progress.
func (f figures) raiseToMemoryOf(b *testing.B, p *process) {
	const collections = "go_gc_duration_seconds_count"
	if peak, known := p.peakResidentBytes(); known {
		f["peak-MB"] = max(f["peak-MB"], peak/1e6)
	}
	live, now := math.Inf(1), p.metrics(b)
	for range 2 {
		for before := now[collections]; now[collections] == before; { // the scrapes' garbage brings one on
			now = p.metrics(b)
		}
		live = min(live, now["go_gc_heap_live_bytes"])
	}
	f["live-MB"] = max(f["live-MB"], live/1e6)
}

// measureStandby gives a replica a silent broker, so that it has read the book and owns none of it.
func measureStandby(b *testing.B, program, path string, more ...string) figures {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	must(b, err)
	defer func() { must(b, silent.Close()) }()
	r := &rig{process: startProcess(b, program, append(more, "INTRAVAL_BOOKS="+path, "INTRAVAL_BROKERS="+silent.Addr().String()))}
	must(b, silent.(*net.TCPListener).SetDeadline(time.Now().Add(10*time.Minute)))
	connection, err := silent.Accept() // the books are read first
	must(b, err)
	defer func() { must(b, connection.Close()) }()
	r.await(b, "the metrics", func() bool {
		probe, err := net.Dial("tcp", r.process.httpAddr)
		return err == nil && probe.Close() == nil
	})
	f := figures{}
	f.raiseToMemoryOf(b, r.process)
	return f
}
