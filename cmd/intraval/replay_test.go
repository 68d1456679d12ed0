package main

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/producer"
)

const roughDay = `time,symbol,value
2020-03-06T20:00:00Z,IDX,101
2020-03-09T13:30:00Z,IDX,98
2020-03-09T13:30:00Z,VOL,22
2020-03-09T13:30:00Z,OTHER,1
2020-03-09T13:31:00Z,IDX,975
2020-03-09T13:32:00Z,IDX,ninety
2020-03-09T13:32:00Z,VOL,-3
2020-03-09T13:33:00Z,IDX,97
2020-03-09T14:00:00Z,IDX,70
2020-03-09T14:01:00Z,IDX,71
`

func TestLongReplayOfARoughDay(t *testing.T) {
	longtest.Only(t)
	book := writePutBook(t)
	args := []string{"replay", "--book", book, "--ticks", writeBeside(t, book, "ticks.csv", roughDay), "--format", "json"}
	replay := mustInvoke(t, args...)
	if again := mustInvoke(t, args...); again != replay {
		t.Error("a second replay gave other output")
	}
	wantText(t, replay.stderr, "line=6 symbol=IDX", "line=7", "line=8 symbol=VOL",
		"results=5 accepted=5 unknown_symbol=1 before_as_of=1 out_of_bounds=1 unconfirmed=1 malformed=1")

	want := []struct {
		time  string
		level float64
		held  bool
	}{{"13:30", 98, false}, {"13:30", 98, true}, {"13:33", 97, false}, {"13:33", 97, true}, {"14:01", 71, false}}
	results := replay.results(t)
	if len(results) != len(want) {
		t.Fatalf("%d results, want %d", len(results), len(want))
	}
	for i, result := range results {
		for _, h := range result.Headers() {
			held := slices.ContainsFunc(h.Warnings, func(w producer.Warning) bool { return w.Code == producer.WarningTickHeld })
			if h.Sequence != int64(i+1) || h.MarketTime.Format("15:04") != want[i].time || !h.PublishedAt.Equal(h.MarketTime) ||
				h.Quotes["IDX"] != want[i].level || held != want[i].held ||
				h.Status == producer.StatusStale || held && h.Status != producer.StatusDegraded {
				t.Errorf("result %d: %+v, want %+v", i+1, h, want[i])
			}
		}
		wantWithin1Pct(t, "the liability", result.Liabilities.Liability.Value, putLiability(want[i].level, 0.22))
	}

	first, third, last := results[1].SCR, results[2].SCR, results[4].SCR
	if third.Rolling.Min != min(first.SCR.Value, third.SCR.Value) || third.Rolling.Max != max(first.SCR.Value, third.SCR.Value) {
		t.Errorf("rolling %+v after SCRs of %g and %g", third.Rolling, first.SCR.Value, third.SCR.Value)
	}
	if last.Rolling.Min != last.SCR.Value || last.Rolling.Max != last.SCR.Value {
		t.Errorf("rolling %+v, want only the last SCR, %g", last.Rolling, last.SCR.Value)
	}
}

func TestReplayAsText(t *testing.T) {
	book := writePutBook(t)
	ticks := writeBeside(t, book, "ticks.jsonl", `{"symbol":"IDX","value":98,"time":"2020-03-09T13:31:00Z"}
{"symbol":"IDX","value":97,"time":"2020-03-09T13:30:00Z"}
{"symbol":"IDX","value":96,"time":"2020-03-09T13:32:00Z"}
`)
	replay := mustInvoke(t, "replay", "--book", book, "--ticks", ticks, "--measures", "liability")
	if lines := strings.Count(replay.stdout, "\n"); lines != 3 {
		t.Errorf("%d lines, want titles and two results:\n%s", lines, replay.stdout)
	}
	wantText(t, replay.stdout, "Liability", "2020-03-09 13:32:00      96.00")
	wantText(t, replay.stderr, "not in order", "old=1")
}

func TestReplayOfOneSeriesInALocalZone(t *testing.T) {
	book := writePutBook(t)
	ticks := writeBeside(t, book, "ticks.csv", "Datetime,Open,Close\n2020-03-09 09:31,99,98\n")
	args := []string{"replay", "--book", book, "--ticks", ticks, "--measures", "liability"}
	wantText(t, invoke(t.Context(), args...).stderr, "--symbol")
	replay := mustInvoke(t, append(args, "--symbol", "IDX", "--time-zone", "America/New_York")...)
	wantText(t, replay.stdout, "2020-03-09 13:31:00      98.00")
	wantText(t, replay.stderr, "ignored columns", "Open")
}

func TestReplayOfAnotherBooksTicksSaysSo(t *testing.T) {
	book := writePutBook(t)
	ticks := writeBeside(t, book, "ticks.csv", "time,symbol,value\n2020-03-09T13:30:00Z,SPX,2750\n")
	replay := mustInvoke(t, "replay", "--book", book, "--ticks", ticks)
	if replay.stdout != "" {
		t.Errorf("results without a usable tick:\n%s", replay.stdout)
	}
	wantText(t, replay.stderr, "no tick was of use", "IDX, VOL")
}

func TestLongReplayRenewsTheAnchorAfterACrashUnlessToldNotTo(t *testing.T) {
	longtest.Only(t)
	// A tight tolerance lets a small book wear its anchor out.
	book := strings.TrimSpace(mustInvoke(t, "generate", "--contracts", "3000", "--out", t.TempDir()).stdout)
	text, err := os.ReadFile(book)
	if err != nil {
		t.Fatal(err)
	}
	writeBeside(t, book, "book.yaml", string(text)+"tolerance: {liability: 0.0001, delta: 0.0001}\n")
	ticks := writeBeside(t, book, "ticks.csv", `time,symbol,value
2020-03-09T13:30:00Z,IDX,77
2020-03-09T13:30:00Z,IDX,60
2020-03-09T13:30:00Z,VOL,0.6
`)
	for anchor, want := range map[string]string{"auto": "2020-03-09 13:30:00", "open": "2020-03-07 00:00:00"} {
		results := mustInvoke(t, "replay", "--book", book, "--ticks", ticks, "--anchor", anchor,
			"--measures", "liability", "--format", "json").results(t)
		if got := results[0].Liabilities.Model.AnchorTime.Format(time.DateTime); got != want {
			t.Errorf("--anchor %s: anchored at %s, want %s", anchor, got, want)
		}
	}
}
