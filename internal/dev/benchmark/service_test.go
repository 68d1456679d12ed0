package benchmark

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/producer"
)

const (
	defaultBooks = "paper:100000,paper:1000000"

	steadyTicksPerSecond = 20
	rapidTicksPerSecond  = 500
	floodTicksPerSecond  = 250_000
)

// BenchmarkService takes one process for each book through several phases, in order.
func BenchmarkService(b *testing.B) {
	program := build(b)
	for book := range strings.SplitSeq(cmp.Or(os.Getenv("INTRAVAL_BENCHMARK_BOOKS"), defaultBooks), ",") {
		b.Run(filepath.Base(book), func(b *testing.B) {
			r := startRig(b, program, book)
			phase := func(name string, measure func(*testing.B)) {
				b.Run(name, func(b *testing.B) {
					measure(b)
					b.ReportMetric(0, "ns/op") // hides it
					if peak, known := r.process.peakResidentBytes(); known {
						b.ReportMetric(peak/1e6, "peak-MB")
					}
				})
			}
			phase("start", func(b *testing.B) { b.ReportMetric(r.coldStart.Seconds(), "first-message-s") })
			phase("quiet", r.measureQuiet)
			phase("relay", r.measureRelay)
			phase("steady", func(b *testing.B) { r.measureLatency(b, steadyTicksPerSecond, lasting(20*time.Second)) })
			phase("rapid", func(b *testing.B) { r.measureLatency(b, rapidTicksPerSecond, lasting(5*time.Second)) })
			phase("flood", r.measureFlood)
			phase("crash", r.measureCrash)
		})
	}
}

func lasting(duration time.Duration) func() bool {
	end := time.Now().Add(duration)
	return func() bool { return time.Now().Before(end) }
}

// measureQuiet ticks each symbol, and waits until the work that this sets off has ended, or for some times the start's.
func (r *rig) measureQuiet(b *testing.B) {
	const window, resting = 3 * time.Second, 0.05
	r.awaitFigures(b, r.send(b, len(r.walk.names), time.Second/steadyTicksPerSecond))
	busy := math.Inf(1)
	for inTime := lasting(min(10*window+2*r.coldStart, time.Minute)); busy > resting && inTime(); {
		before := r.process.metrics(b)["process_cpu_seconds_total"]
		time.Sleep(window)
		busy = (r.process.metrics(b)["process_cpu_seconds_total"] - before) / window.Seconds()
	}
	b.ReportMetric(busy, "busy-cores")
}

// tickWhile sends evenly spaced ticks, and returns when each was sent.
func (r *rig) tickWhile(b *testing.B, ticksPerSecond int, more func() bool) (sent []time.Time) {
	interval := time.Second / time.Duration(ticksPerSecond)
	for due := time.Now(); more(); due = due.Add(interval) {
		time.Sleep(time.Until(due))
		sent = append(sent, r.send(b, 1, interval))
	}
	return sent
}

// latenciesOf counts each tick, from its sending to the first message that includes it, even if a later one overwrote it.
func latenciesOf(sent []time.Time, answers []receipt) (sorted []time.Duration) {
	for _, at := range sent {
		if answer := slices.IndexFunc(answers, func(m receipt) bool { return !m.MarketTime.Before(at) }); answer >= 0 {
			sorted = append(sorted, answers[answer].at.Sub(at))
		}
	}
	slices.Sort(sorted)
	return sorted
}

func (r *rig) measureLatency(b *testing.B, ticksPerSecond int, more func() bool) {
	before := r.process.metrics(b)
	sent := r.tickWhile(b, ticksPerSecond, more)
	first, last, after := sent[0], sent[len(sent)-1], r.process.metrics(b)
	r.awaitFigures(b, last)

	deltas, seconds := r.deltas.since(first), last.Sub(first).Seconds()
	latencies := latenciesOf(sent, deltas)
	b.ReportMetric(quantileMilliseconds(latencies, 0.5), "p50-ms")
	b.ReportMetric(quantileMilliseconds(latencies, 0.99), "p99-ms")
	if r.relayMs > 0 {
		b.ReportMetric(quantileMilliseconds(latencies, 0.5)/r.relayMs, "p50/relay")
	}
	b.ReportMetric(float64(len(deltas))/seconds, "deltas/s")
	b.ReportMetric(percentOf(deltas, func(m receipt) bool { return m.Bridge != nil }), "%-bridged")
	b.ReportMetric(percentOf(deltas, func(m receipt) bool { return m.Status == producer.StatusOK }), "%-ok")
	b.ReportMetric((after["process_cpu_seconds_total"]-before["process_cpu_seconds_total"])/seconds, "busy-cores")

	withSCR := map[int64]bool{}
	for _, m := range r.scr.since(first) {
		withSCR[m.MarketTime.UnixNano()] = withSCR[m.MarketTime.UnixNano()] || !m.isRepeat()
	}
	b.ReportMetric(percentOf(deltas, func(m receipt) bool { return withSCR[m.MarketTime.UnixNano()] }), "%-with-SCR")
	r.reportSCRAge(b, first)
}

func percentOf(receipts []receipt, counts func(receipt) bool) (percent float64) {
	for _, m := range receipts {
		if counts(m) {
			percent += 100 / float64(len(receipts))
		}
	}
	return percent
}

func quantileMilliseconds(sorted []time.Duration, share float64) float64 {
	return 1000 * sorted[int(math.Ceil(share*float64(len(sorted))))-1].Seconds()
}

// reportSCRAge gives the greatest age of the subscriber's SCR, which it has just before the next comes.
func (r *rig) reportSCRAge(b *testing.B, firstTick time.Time) {
	var oldest time.Duration
	valuedAt := firstTick
	for _, m := range r.scr.since(firstTick) {
		if !m.isRepeat() && m.MarketTime.After(valuedAt) {
			oldest, valuedAt = max(oldest, m.at.Sub(valuedAt)), m.MarketTime
		}
	}
	b.ReportMetric(oldest.Seconds(), "max-SCR-age-s")
}

// measureCrash ticks on after a fall until the anchor has moved. If the engine
// wants no new anchor, it ends after the time that one would have taken.
func (r *rig) measureCrash(b *testing.B) {
	before, inTime := r.liabilities.latest().Model.AnchorTime, lasting(min(5*time.Second+6*r.coldStart, time.Minute))
	atLeast := lasting(5 * time.Second)
	anchors := r.process.metrics(b)["intraval_anchors_total"]
	r.walk.crash()
	r.measureLatency(b, steadyTicksPerSecond, func() bool {
		return atLeast() || inTime() && r.liabilities.latest().Model.AnchorTime.Equal(before)
	})
	b.ReportMetric(r.process.metrics(b)["intraval_anchors_total"]-anchors, "anchors")
}

// measureFlood offers ticks at a fixed rate. A service that cannot keep up shows
// a lower rate, a lag that is greater in the second half, or ticks that it never read.
func (r *rig) measureFlood(b *testing.B) {
	const (
		batchTicks, batches = 1000, 1500
		batchesPerSample    = 50
		interval            = time.Second / floodTicksPerSecond
		taken, resident     = "intraval_ticks_total", "process_resident_memory_bytes"
	)
	before := r.process.metrics(b)
	var lag, residentBytes [2]float64 // the greatest in each half
	var last time.Time
	started := time.Now()
	for batch := 1; batch <= batches; batch++ {
		time.Sleep(time.Until(started.Add(time.Duration(batch-1) * batchTicks * interval)))
		last = r.send(b, batchTicks, interval)
		if batch%batchesPerSample == 0 {
			now, half := r.process.metrics(b), 2*(batch-1)/batches
			lag[half] = max(lag[half], float64(batch*batchTicks)-(now[taken]-before[taken]))
			residentBytes[half] = max(residentBytes[half], now[resident])
		}
	}
	r.await(b, "the deltas of the last tick", func() bool { return !r.deltas.latest().MarketTime.Before(last) })
	took := time.Since(started)
	r.awaitFigures(b, last)
	count := r.process.metrics(b)[taken] - before[taken]
	b.ReportMetric(count/took.Seconds(), "ticks/s")
	b.ReportMetric(batches*batchTicks-count, "unread-ticks")
	b.ReportMetric(lag[0], "lag-1st-half")
	b.ReportMetric(lag[1], "lag-2nd-half")
	b.ReportMetric((residentBytes[1]-residentBytes[0])/1e6, "growth-MB")
	r.reportSCRAge(b, started)
}
