package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/internal/offline/backtest"
)

func runBacktest(t *testing.T, book, ticks string, flags ...string) (result backtest.Result) {
	t.Helper()
	args := []string{"backtest", "--book", book, "--ticks", writeBeside(t, book, "ticks.csv", ticks), "--format", "json"}
	if err := json.Unmarshal([]byte(mustInvoke(t, append(args, flags...)...).stdout), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

// simulatedLevels starts at the close and moves by about 2% a step.
func simulatedLevels(steps int) []float64 {
	random, levels := rand.New(rand.NewPCG(1, 2)), []float64{100}
	for i := range steps {
		levels = append(levels, levels[i]*math.Exp(0.02*random.NormFloat64()))
	}
	return levels
}

func minuteTicks(levels []float64) string {
	ticks := "time,symbol,value\n"
	for i, level := range levels {
		ticks += fmt.Sprintf("%s,IDX,%v\n", time.Date(2020, 3, 9, 13, 30+i, 0, 0, time.UTC).Format(time.RFC3339), level)
	}
	return ticks
}

func TestLongBacktestMatchesABlackScholesHedge(t *testing.T) {
	longtest.Only(t)
	levels := simulatedLevels(20)
	last := levels[len(levels)-1]
	ticks := minuteTicks(levels[1:]) + "2020-03-09T20:00:00Z,VOL,23\n"
	got := runBacktest(t, writePutBook(t), ticks, "--band-pct", "0", "--cost-bp", "2")

	units := func(level float64) float64 {
		return (putLiability(level+0.01, 0.2) - putLiability(level-0.01, 0.2)) / 0.02
	}
	var hedged, unhedged []float64
	var costs, gamma float64
	for i, to := range levels[1:] {
		from := levels[i]
		change, cost := putLiability(from, 0.2)-putLiability(to, 0.2), math.Abs(units(to)-units(from))*to*2e-4
		unhedged, hedged = append(unhedged, change), append(hedged, change+units(from)*(to-from)-cost)
		costs, gamma = costs+cost, gamma+change+units(from)*(to-from)
		wantWithin1Pct(t, "a step's unhedged profit", got.Steps[i].UnhedgedPnL, change)
		wantWithin1Pct(t, "a step's profit on holdings", got.Steps[i].HoldingsPnL, units(from)*(to-from))
	}
	for _, c := range []struct {
		what             string
		got, want, share float64
	}{
		// Second differences are less exact than deltas, and a variance squares their error.
		{"the variance left", 1 - *got.IndicesOnly.VarianceRemoved, stat.Variance(hedged, nil) / stat.Variance(unhedged, nil), 0.2},
		{"the costs", got.IndicesOnly.Costs, costs, 0.05},
		{"gamma", got.Causes.Gamma, gamma, 0.05},
		{"volatility", got.Causes.VolatilityAndRates, putLiability(last, 0.2) - putLiability(last, 0.23), 0.01},
	} {
		if !(math.Abs(c.got-c.want) <= c.share*math.Abs(c.want)) {
			t.Errorf("%s: %g, want %g within %g%%", c.what, c.got, c.want, 100*c.share)
		}
	}
	if got.IndicesOnly.StepCount != 20 || got.VolatilityOrRates.StepCount != 1 || *got.VarianceRemoved > 0.9 {
		t.Errorf("the volatility tick is not set apart: %+v, %+v, %g", got.IndicesOnly, got.VolatilityOrRates, *got.VarianceRemoved)
	}
}

func TestLongBacktestNeverLooksAhead(t *testing.T) {
	longtest.Only(t)
	book, levels := writePutBook(t), simulatedLevels(5)[1:]
	whole := runBacktest(t, book, minuteTicks(levels))
	for name, later := range map[string][]float64{"cut": nil, "changed": {95, 40}} {
		other := runBacktest(t, book, minuteTicks(append(levels[:3:3], later...)))
		if !reflect.DeepEqual(other.Close, whole.Close) || !reflect.DeepEqual(other.Steps[:3], whole.Steps[:3]) {
			t.Errorf("with later ticks %s, the steps are\n%+v, want\n%+v", name, other.Steps[:3], whole.Steps[:3])
		}
	}
}

func TestBacktestOfARoughDaySaysSoEverywhere(t *testing.T) {
	book := writePutBook(t)
	const hostile = "<script>x</script>"
	writeBeside(t, book, "book.yaml", strings.Replace(putBook, "name: IDX", "name: \""+hostile+"\"\n    symbol: IDX", 1))
	page := filepath.Join(filepath.Dir(book), "hedge.html")
	result := runBacktest(t, book, roughDay, "--report", page)
	html, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	if err := result.Report().WriteText(&text); err != nil {
		t.Fatal(err)
	}
	for _, output := range []string{text.String(), string(html), fmt.Sprint(result.Warnings, result.Notes)} {
		wantText(t, output, "not aged", "no financing, dividend", "4 of 5 steps began or ended with a tick held", "degraded figures", "Ticks rejected: 3")
	}
	wantText(t, text.String(), "Variance removed")
	wantText(t, string(html), "Units bought", "<svg", "&lt;script&gt;x")
	for _, banned := range []string{"<script", "src=", "href=", "url(", "NaN"} {
		if strings.Contains(string(html), banned) {
			t.Errorf("the page holds %q", banned)
		}
	}
	for i, want := range []float64{98, 98, 97, 97, 71} {
		if got := result.Steps[i].Indices[hostile].Level; !(math.Abs(got-want) <= 1e-9) {
			t.Errorf("step %d is at %g, want %g", i+1, got, want)
		}
	}
}

func TestBacktestAsTextIgnoresTheDesksPosition(t *testing.T) {
	book := writePutBook(t)
	writeBeside(t, book, "book.yaml", strings.Replace(putBook, "close: 100", "close: 100\n    position_symbol: POS", 1))
	ticks := writeBeside(t, book, "ticks.csv", minuteTicks([]float64{97})+"2020-03-09T14:00:00Z,POS,-500\n")
	wantText(t, mustInvoke(t, "backtest", "--book", book, "--ticks", ticks).stdout,
		"No share of the variance is given: a variance needs two steps, not 1.", "on 1 trade)", "not aged")
}

func TestBacktestMistakesAreNamedAndLoseNothing(t *testing.T) {
	book := writePutBook(t)
	folder := filepath.Dir(book)
	ticks, page := writeBeside(t, book, "ticks.csv", roughDay), writeBeside(t, book, "old.html", "earlier")
	foreign := writeBeside(t, book, "foreign.csv", "time,symbol,value\n2020-03-09T13:30:00Z,SPX,2750\n")
	for _, c := range []struct {
		flags []string
		code  int
		want  string
	}{
		{[]string{"--band-pct", "-1"}, exitUsage, "--band-pct"},
		{[]string{"--band-pct", "NaN"}, exitUsage, "--band-pct"},
		{[]string{"--cost-bp", "Inf"}, exitUsage, "--cost-bp"},
		{[]string{"--report", ""}, exitUsage, "--report"},
		{[]string{"--report", ticks}, exitFailure, "reads it"},
		{[]string{"--report", book}, exitFailure, "being valued"},
		{[]string{"--report", filepath.Join(folder, "contracts.csv")}, exitFailure, "being valued"},
		{[]string{"--report", filepath.Join(folder, "absent", "out.html")}, exitFailure, "out.html"},
		{[]string{"--report", folder}, exitFailure, "cannot write"},
		{[]string{"--ticks", filepath.Join(folder, "absent.csv")}, exitFailure, "absent.csv"},
		{[]string{"--ticks", foreign, "--report", page}, exitFailure, "no usable tick"},
	} {
		got := invoke(t.Context(), append([]string{"backtest", "--book", book, "--ticks", ticks}, c.flags...)...)
		if got.code != c.code || got.stdout != "" || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%v: %+v, want exit %d, no result and %q", c.flags, got, c.code, c.want)
		}
	}
	content, _ := os.ReadFile(page)
	if files, _ := os.ReadDir(folder); string(content) != "earlier" || len(files) != 5 {
		t.Errorf("the earlier page holds %q, among %v", content, files)
	}
}
