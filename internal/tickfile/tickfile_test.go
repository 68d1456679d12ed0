package tickfile

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

// Each has the same two ticks on its lines 2 and 4, and a bad row between them.
var sameTicks = []string{
	"time,symbol,value\n2020-03-19T13:31:00Z,SPY,275.125\n2020-03-19T13:31:00Z,\"SPY,1\n2020-03-19T13:30:00Z,\"VIX\",54\n",
	"Ticker\tPrice\tTimestamp\nSPY\t275.125\t1584624660000\nSPY\tNaN\t1584624660\nVIX\t54\t1584624600\n",
	"symbol;bid;ask;time\nSPY;275;275,25;19.03.2020 13:31\nSPY;2;1;19.03.2020 13:31\nVIX;54;54;43909,5625\n",
	"date,time,symbol,value\n3/19/2020,1:31 PM,SPY,275.125\n3/19/2020,,SPY,1\n3/19/2020,09:30:00-04:00,VIX,54\n",
	"time,symbol,value\n2020-03-19 13:31:00,SPY,275.125\n01/02/2020 10:00,SPY,1\n2020-03-19T14:30:00+01:00,VIX,54",
	"\ufeff\r\n{\"symbol\":\"SPY\",\"price\":\"275.125\",\"time\":\"2020-03-19T13:31:00Z\"}\r\n{\"symbol\":\"SPY\",\"value\":1}\r\n" +
		`{"symbol":"VIX","value":54,"time":1584624600}`,
}

func TestEverySpellingGivesTheSameTicks(t *testing.T) {
	open := time.Date(2020, 3, 19, 13, 30, 0, 0, time.UTC)
	want := []Tick{{"SPY", 275.125, open.Add(time.Minute), 2}, {"VIX", 54, open, 4}}
	for _, content := range sameTicks {
		ticks, bad, err := read("t", strings.NewReader(content), Options{})
		if err != nil || !slices.Equal(ticks, want) || len(bad) != 1 || bad[0].Line != 3 || bad[0].Cause == "" {
			t.Errorf("%.40q: got %v, %v, %v", content, ticks, bad, err)
		}
	}
}

func TestFlagsSettleAnAmbiguousFile(t *testing.T) {
	const content = "time;symbol;value\n09/03/2020 13:30;SPY;275,788\n09/03/2020 13:31;SPY;275,798\n"
	for options, want := range map[Options]string{
		{DateOrder: "dmy"}:     "--decimal-mark comma",
		{DecimalMark: "comma"}: "--date-order dmy",
		{DateOrder: "ydm"}:     "must be dmy or mdy",
	} {
		if _, _, err := read("t", strings.NewReader(content), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", options, err, want)
		}
	}
	ticks, _, err := read("t", strings.NewReader(content), Options{DateOrder: "dmy", DecimalMark: "comma"})
	if err != nil || ticks[0].Value != 275.788 || ticks[0].Time.Month() != time.March {
		t.Errorf("got %v, %v", ticks, err)
	}
}

func TestUnusableFiles(t *testing.T) {
	for content, want := range map[string]string{
		"time,symbol,value\n":          "holds no ticks",
		"time,value\n2020-03-09,1\n":   "no column symbol",
		"time,symbol,value\nnow,A,1\n": `line 2: column time: "now" is not a date`,
		`[{"symbol":"A"}]`:             "JSON array",
	} {
		if _, _, err := read("t", strings.NewReader(content), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, content := range sameTicks {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		ticks, _, _ := read("t", strings.NewReader(content), Options{})
		line := 0
		for _, tick := range ticks {
			if tick.Symbol == "" || tick.Time.IsZero() || math.IsNaN(tick.Value) || math.IsInf(tick.Value, 0) || tick.Line <= line {
				t.Errorf("accepted %+v after line %d", tick, line)
			}
			line = tick.Line
		}
	})
}
