package benchmark

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

// BenchmarkHedges sets the latency of the papers' book beside that of the same book with 200 adjustable
// hedges, on a curve of 20 ticking swap rates: bootstrapped, and by Smith–Wilson with EIOPA's alpha.
func BenchmarkHedges(b *testing.B) {
	program := build(b)
	for _, c := range [][2]string{{"plain", ""}, {"bootstrap", "{quotes: par}"}, {"smith-wilson", "{quotes: par, smith_wilson: {ultimate_rate: 0.0345}}"}} {
		b.Run(c[0], func(b *testing.B) {
			path := bookFile(b, "paper:100000")
			if c[1] != "" {
				addHedges(b, path, c[1])
			}
			r := startRig(b, program, path)
			r.measureQuiet(b)
			r.measureLatency(b, steadyTicksPerSecond, lasting(20*time.Second))
			b.ReportMetric(0, "ns/op") // hides it
		})
	}
}

func addHedges(b *testing.B, path, curve string) {
	content, err := os.ReadFile(path)
	must(b, err)
	text, _, _ := strings.Cut(string(content), "rates:")
	text += "yield_curve: " + curve + "\nrates:\n"
	for _, tenor := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 17, 20, 25, 30, 40} {
		text += fmt.Sprintf("  - {tenor: %d, value: 0.03, symbol: SWAP%[1]d}\n", tenor)
	}
	text += "hedges:\n"
	for i := range 200 {
		terms := []string{"future, term: 0.25", fmt.Sprintf("put, term: %d, strike: %d", 1+i%7, 70+i%41), fmt.Sprintf("swap, term: %d, fixed_rate: 0.03", 1+i%29)}
		text += fmt.Sprintf("  - {name: hedge%d, kind: %s, multiplier: 1000, units: 100, adjustable: true}\n", i, terms[min(i%10, 1+i%2)])
	}
	must(b, os.WriteFile(path, []byte(text), 0o600))
}
