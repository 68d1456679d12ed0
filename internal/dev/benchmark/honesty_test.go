package benchmark

import (
	"encoding/json"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

var auditedTicks = flag.Int("audited", 10, "how many ticks of each book BenchmarkHonesty values by full Monte Carlo")

// BenchmarkHonesty sets the service's first, bridged answers to some ticks beside full Monte Carlo:
// on walks of all symbols with gaps, and through 9 March 2020 if INTRAVAL_TEST_DATA has it.
func BenchmarkHonesty(b *testing.B) {
	program := build(b)
	for _, book := range []string{"paper:10000", "riders:10000", "seasoned:1000", "riders:300"} {
		b.Run(book, func(b *testing.B) {
			r := startRig(b, program, book)
			for gap := range 5 {
				r.tickWhile(b, steadyTicksPerSecond, lasting(4*time.Second))
				r.walk.gap([]float64{-1, 1, -1}[gap%3])
			}
			r.audit(b)
		})
	}
	b.Run("2020-03-09", func(b *testing.B) {
		day := filepath.Join(os.Getenv("INTRAVAL_TEST_DATA"), "data", "market", "2020-03-09")
		ticks, _, err := tickfile.Read(day+".csv", tickfile.Options{})
		if err != nil {
			b.Skip(err)
		}
		r := startRig(b, program, day+".yaml:10000")
		for _, t := range ticks {
			time.Sleep(time.Second / steadyTicksPerSecond)
			next := tick.Tick{Symbol: t.Symbol, Value: t.Value, Time: time.Now()}
			must(b, cluster.Write(b.Context(), r.client, r.ticksTopic, kafka.Message{Key: []byte("feed"), Value: tick.Encode(next)}))
		}
		r.audit(b)
	})
}

// firstAt decodes the first message at a market time into m, and reports whether there is one with figures of its own.
func (s *subscriber) firstAt(b *testing.B, marketTime time.Time, m any) bool {
	receipts := s.since(marketTime)
	at := slices.IndexFunc(receipts, func(m receipt) bool { return m.MarketTime.Equal(marketTime) && !m.isRepeat() })
	if at >= 0 {
		must(b, json.Unmarshal(receipts[at].text, m))
	}
	return at >= 0
}

// audit reports how often the truth lay within two standard errors, its own included, and the worst error of all.
// It fails if a figure that is not degraded is beyond its tolerance.
func (r *rig) audit(b *testing.B) {
	book, err := config.LoadBook(r.bookPath)
	must(b, err)
	answers := r.deltas.since(time.Time{})
	b.ReportMetric(percentOf(answers, func(m receipt) bool { return m.Bridge != nil }), "%-bridged")
	answers = slices.DeleteFunc(answers, func(m receipt) bool { return m.Bridge == nil })
	covered, counted, worst := map[string]float64{}, map[string]float64{}, map[string]float64{}
	count := func(name string, h producer.Header, got producer.Figure, want valuation.Figure, scale, tolerance float64) {
		miss := math.Abs(got.Value - want.Value)
		if counted[name]++; miss <= 2*math.Hypot(got.StdError, want.StdError) {
			covered[name]++
		}
		worst[name] = max(worst[name], miss/scale)
		isDoubted := slices.ContainsFunc(h.Warnings, func(w producer.Warning) bool { return w.Code == producer.WarningToleranceExceeded })
		if isWithin := miss <= tolerance*scale; !isWithin && !isDoubted {
			b.Errorf("%s is %+v at %v, and should be %+v", name, got, h.Quotes, want)
		}
	}
	for i := range *auditedTicks {
		at := answers[(2*i+1)*len(answers)/(2**auditedTicks)].MarketTime
		var liabilities producer.Liabilities
		var deltas producer.Deltas
		var scr producer.SCR
		r.deltas.firstAt(b, at, &deltas)
		request := valuation.Request{Paths: min(4e7/len(book.Contracts), 1<<15), Deltas: true, Capital: true}
		truth, err := valuation.MonteCarlo(b.Context(), book.Book, valuation.Market{Quotes: deltas.Quotes}, request, valuation.Options{Seed: uint64(1 + i)})
		must(b, err)
		for index, want := range truth.Revaluation.Indices {
			count("delta", deltas.Header, deltas.Indices[book.Indices[index].Name].Delta1Pct, want.Delta1Pct, want.DeltaScale, book.Tolerance.Delta)
		}
		if want := truth.Revaluation; r.liabilities.firstAt(b, at, &liabilities) {
			count("liability", liabilities.Header, liabilities.Liability, want.Liability, want.LiabilityScale, book.Tolerance.Liability)
		}
		if r.scr.firstAt(b, at, &scr) {
			count("SCR", scr.Header, scr.SCR, truth.Capital.SCR, truth.Capital.SCRScale, book.Tolerance.SCR)
		}
	}
	for name, all := range counted {
		b.ReportMetric(100*covered[name]/all, "%-covered-"+name)
		b.ReportMetric(100*worst[name], "%-worst-"+name)
	}
	b.ReportMetric(0, "ns/op") // hides it
}
