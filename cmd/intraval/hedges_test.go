package main

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/internal/offline/backtest"
)

const twoHedges = `hedges:
  - {name: future, kind: future, index: IDX, expiry: 2020-06-19, units: -100, position_symbol: HELD, adjustable: true}
  - {name: <put>, kind: put, term: 7, strike: 110, multiplier: 10, units: 50, adjustable: true}
`

func writeHedgedBook(t *testing.T, more string) string {
	t.Helper()
	return writeBeside(t, writePutBook(t), "book.yaml", putBook+more)
}

func TestValueShowsHedgesAndWhatTheyLeave(t *testing.T) {
	args := []string{"value", "--book", writeHedgedBook(t, twoHedges), "--paths", "1024"}
	wantText(t, mustInvoke(t, args...).stdout, "Target", "Net at the targets", "SCR, net of the hedges", "holding_assumed")
	set := mustInvoke(t, append(args, "--quote", "HELD=-200", "--format", "json")...).results(t)[0]
	d := set.Deltas
	net := d.Indices["IDX"].Delta1Pct.Value - d.Hedges["future"].Delta1Pct - d.Hedges["<put>"].Delta1Pct
	if isNet := math.Abs(d.Net.Indices["IDX"].Delta1Pct.Value-net) < 1e-9; !isNet || *d.Indices["IDX"].NetDelta1Pct != d.Net.Indices["IDX"].Delta1Pct ||
		d.Hedges["future"].Units != -200 || set.SCR.Holdings["future"] != -200 || set.SCR.NetSCR.Value >= set.SCR.SCR.Value {
		t.Errorf("got %+v and %+v", d, set.SCR)
	}
}

func TestMistakesInHedgesAndCurvesNameTheirLine(t *testing.T) {
	one := func(keys string) string { return "hedges:\n  - {name: a, " + keys + "}\n" }
	long := "hedges:\n"
	for i := range 1000 {
		long += fmt.Sprintf("  - {name: %s%d, kind: future, term: 1}\n", strings.Repeat("<", 100), i)
	}
	for want, more := range map[string]string{
		"has expired":            one("kind: future, expiry: 2020-03-06"),
		"expired by as_of":       one("kind: future, term: 0"),
		"did you mean IDX?":      one("kind: future, term: 1, index: IDY"),
		"another hedge is named": one("kind: future, term: 1") + "  - {name: a, kind: future, term: 2}\n",
		"either a term":          one("kind: future"),
		"strike":                 one("kind: put, term: 1"),
		"fixed_rate":             one("kind: swap, term: 1, fixed_rate: 3"),
		"shorten their names":    long,
		"need a tenor":           "yield_curve: {quotes: par}\n",
		"only par quotes":        "yield_curve: {payments_per_year: 2}\n",
	} {
		got := invoke(t.Context(), "value", "--book", writeHedgedBook(t, more))
		if wantText(t, got.stderr, want, "book.yaml: line 1"); got.code != exitFailure {
			t.Errorf("%s: exit %d", want, got.code)
		}
	}
}

func TestLongBacktestSetsTheFullHedgeBesideDeltaAlone(t *testing.T) {
	longtest.Only(t)
	book := writeHedgedBook(t, twoHedges)
	ticks := "time,symbol,value\n"
	for minute, tick := range []string{"IDX,98", "VOL,23", "IDX,101", "VOL,19"} {
		ticks += fmt.Sprintf("2020-03-09T14:0%d:00Z,%s\n", minute, tick)
	}
	var r backtest.Result
	if err := json.Unmarshal([]byte(mustInvoke(t, "backtest", "--book", book, "--ticks", writeBeside(t, book, "ticks.csv", ticks), "--format", "json").stdout), &r); err != nil {
		t.Fatal(err)
	}
	// The same profit, counted from the cash and what is held at the end.
	end, wealth := r.Steps[len(r.Steps)-1], r.Close.Liability
	for _, trade := range r.Trades {
		wealth -= trade.Units*trade.Level + trade.Cost
	}
	for name, h := range end.Hedges {
		wealth += h.Holding*h.Price - r.Close.Hedges[name].Holding*r.Close.Hedges[name].Price
	}
	if balances := math.Abs(wealth-end.Liability-r.HedgedPnL) < 1e-6; !balances || r.Costs <= 0 || *r.VarianceRemoved < 0.99 || *r.DeltaOnly.VarianceRemoved > 0.5 {
		t.Errorf("got %+v, and %+v by delta alone", r.Summary, r.DeltaOnly)
	}
	var text strings.Builder
	if err := r.Report().WriteText(&text); err != nil || !strings.HasPrefix(strings.Split(text.String(), "\n")[3], "Variance removed: 99.") {
		t.Errorf("%v:\n%s", err, &text)
	}
	wantText(t, text.String(), "No hedge  Delta alone  Full hedge", "Neither contracts nor hedges age")
}
