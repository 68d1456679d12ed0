package tickfile

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/market/tick"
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
	want := []Tick{{Symbol: "SPY", Value: 275.125, Time: open.Add(time.Minute), Line: 2}, {Symbol: "VIX", Value: 54, Time: open, Line: 4}}
	for _, content := range sameTicks {
		ticks, bad, err := read("t", strings.NewReader(content), Options{})
		for i := range ticks {
			ticks[i].Form = tick.Form{}
		}
		if err != nil || !slices.Equal(ticks, want) || len(bad) != 1 || bad[0].Line != 3 || bad[0].Cause == "" {
			t.Errorf("%.40q: got %v, %v, %v", content, ticks, bad, err)
		}
	}
}

func TestFlagsSettleAnAmbiguousFile(t *testing.T) {
	const content = "time;symbol;value\n09/03/2020 13:30;SPY;275,788\n09/03/2020 13:31;SPY;275,798\n"
	for want, options := range map[string]Options{
		"--decimal-mark comma": {DateOrder: "dmy"},
		"--date-order dmy":     {DecimalMark: "comma"},
		"must be dmy or mdy":   {DateOrder: "ydm"},
		"--time-zone: ":        {TimeZone: "EST"},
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

// summary writes what a file gave on one line.
func summary(ticks []Tick, bad []BadRow, err error) string {
	if err != nil {
		return "refused: " + err.Error()
	}
	var parts []string
	for _, t := range ticks {
		parts = append(parts, fmt.Sprintf("%s %g %s", t.Symbol, t.Value, strings.TrimPrefix(t.Time.Format("2006-01-02 15:04:05.999"), "2020-03-")))
	}
	for _, row := range bad {
		parts = append(parts, fmt.Sprintf("bad %d", row.Line))
	}
	return strings.Join(parts, ", ")
}

var (
	book   = Options{Followed: []string{"IDX", "VIX", "VOL"}}
	shapes = []struct {
		content string
		options Options
		want    string // all of the summary, or part of a refusal
	}{
		{"Price,Close,Close,High,High\nTicker,IDX,^VIX,IDX,^VIX\nDate,,,,\n2020-03-09,92,54,96,62\n2020-03-10,97,,98,\n", book,
			"IDX 92 09 00:00:00, VIX 54 09 00:00:00, IDX 97 10 00:00:00"},
		{"Ticker,IDX,IDX\nPrice,Open,Close\nDate,,\n2020-03-09,96,92\n", Options{}, "IDX 92 09 00:00:00"},
		{"Symbol:,IDX\nDate,Open,Close\n2020-03-09,96,92\n", Options{}, "IDX 92 09 00:00:00"},
		{"Prices of IDX (daily)\nDate,Close\n2020-03-09,92\n", book, "IDX 92 09 00:00:00"},
		{"IDX and VIX\nDate,Close\n2020-03-09,92\n", book, "refused: --symbol"},
		{"Date,IDX.Open,IDX.Close\n2020-03-09,96,92\n", Options{}, "IDX 92 09 00:00:00"},
		{"DATE,idx,VIX,GOLD\n2020-03-09,92,NaN,n/a\n", book, "IDX 92 09 00:00:00"},
		{"Date,IDX,Note,Volume\n2020-03-09,92,crash,100\n", Options{}, "IDX 92 09 00:00:00"},
		{"Date,Close,Adj Close,Vol\n2020-03-09,92,80,5\n", book, "refused: --symbol"},
		{"Date,Close,Adj Close,Vol\n2020-03-09,92,80,5\n", Options{Symbol: "IDX", Followed: book.Followed}, "IDX 92 09 00:00:00"},
		{"observation_date,VIXCLS\n2020-03-09,54\n", book, "refused: --symbol"},
		{"observation_date,VIXCLS\n2020-03-09,54\n", Options{Symbol: "VIX"}, "VIX 54 09 00:00:00"},
		{"date,VIX\n2020-03-09,54\n", Options{Symbol: "IDX", Followed: book.Followed}, "refused: the file says VIX"},
		{"date,A,B\n2020-03-09,1,2\n", Options{Symbol: "IDX"}, "refused: one series"},
		{`{"value":92,"time":"2020-03-09T13:31:00Z"}`, Options{Symbol: "IDX"}, "IDX 92 09 13:31:00"},
		{`{"symbol":"A","value":92,"when":1}`, Options{}, `refused: "when"`},
		{"date,A\n2020-03-11,3\n2020-03-10,2\n2020-03-09,1\n", Options{}, "A 1 09 00:00:00, A 2 10 00:00:00, A 3 11 00:00:00"},

		{"date,time,A\n20200309,500,1\n20200309,93500,2\n20200309,154000,3\n", Options{}, "A 1 09 00:05:00, A 2 09 09:35:00, A 3 09 15:40:00"},
		{"date,time,A\n20200309,935,1\n20200309,1540,2\n", Options{}, "A 1 09 09:35:00, A 2 09 15:40:00"},
		{"date,time,A\n20200309,93500250,1\n20200309,154000000,2\n", Options{}, "A 1 09 09:35:00.25, A 2 09 15:40:00"},
		{"date,time (ET),A\n20200309,093500.25,1\n", Options{}, "A 1 09 13:35:00.25"},
		{"date,time,A\n20200309,34200,1\n20200309,34500,2\n", Options{}, "refused: count since midnight"},
		{"date,time,A\n20200309,093500,1\n20200309,097500,2\n", Options{}, "refused: line 3"},
		{"time,A\n093500,1\n", Options{}, "refused: needs a column date"},
		{"date,time,A\n2020-03-09 09:35,09:35,1\n2020-03-09 09:35,10:00,2\n", Options{}, "A 1 09 09:35:00, bad 3"},
		{"date,Uhrzeit,symbol,value\n2020-03-09,09:35,A,1\n", Options{}, "refused: times of day"},

		{"Time (ET),A\n2020-03-06 09:31,1\n2020-03-09 09:31,2\n2020-03-09 14:00Z,3\n", Options{}, "A 1 06 14:31:00, A 2 09 13:31:00, A 3 09 14:00:00"},
		{"Date,Time (EST),A\n2020-03-09,09:31,1\n", Options{}, "refused: --time-zone"},
		{"Date,Time (EST),A\n2020-03-09,09:31,1\n", Options{TimeZone: "America/New_York"}, "A 1 09 13:31:00"},
		{"Date,Time (ET),A\n2020-03-09,09:31,1\n", Options{TimeZone: "UTC"}, "refused: but --time-zone says"},
		{"Date,Local time,A\n2020-03-09,09:31,1\n", Options{}, "refused: --time-zone"},
		{"timestamp_ms,A\n1583760660000,1\n", Options{TimeZone: "ET"}, "A 1 09 13:31:00"},
		{"time,tz,A\n2020-03-09 14:31,Europe/Paris,1\n", Options{}, "A 1 09 13:31:00"},
		{"Time zone: Asia/Tokyo\ntime,A\n2020-03-09 22:31,1\n", Options{}, "A 1 09 13:31:00"},
		{"time,symbol,value,date_added\n2020-03-09 13:31,A,1,2021-01-01\n", Options{}, "A 1 09 13:31:00"},

		{"time,symbol,last,bid,ask\n2020-03-09,A,98,NaN,NaN\n2020-03-09,B,NaN,1,3\n2020-03-09,C,0,1,3\n", Options{},
			"A 98 09 00:00:00, B 2 09 00:00:00, C 2 09 00:00:00"},
	}
)

func TestShapesOfTables(t *testing.T) {
	for _, shape := range shapes {
		got := summary(read("t", strings.NewReader(shape.content), shape.options))
		cause, refused := strings.CutPrefix(shape.want, "refused: ")
		if got != shape.want && (!refused || !strings.HasPrefix(got, "refused: ") || !strings.Contains(got, cause)) {
			t.Errorf("%q:\n got %s\nwant %s", shape.content, got, shape.want)
		}
	}
}

func TestTicksDatedAheadOfTheirFile(t *testing.T) {
	const day, year = 24 * 60, 366 * 24 * 60
	for name, c := range map[string]struct {
		symbols string
		minutes []int
		wrong   []int // lines
	}{
		"first":               {"BAA", []int{100 * year, 1, 2}, []int{1}},
		"first, by a year":    {"BAA", []int{year, 1, 2}, []int{1}},
		"last":                {"AAB", []int{1, 2, 100 * year}, []int{3}},
		"by a year":           {"ABA", []int{1, year, 2}, []int{2}},
		"by a day":            {"ABAA", []int{1, day, 2, 3}, []int{2}},
		"two together":        {"ABCAAA", []int{1, day, day + 1, 2, 3, 4}, []int{2, 3}},
		"two apart":           {"ABABA", []int{1, 100 * year, 2, 100 * year, 3}, []int{2, 4}},
		"nights and years":    {"ABABAB", []int{1, 2, day, day + 1, 20 * year, 20*year + 1}, nil},
		"a tick dated early":  {"AAAA", []int{1, day, -20 * year, 2 * day}, nil},
		"sorted by symbol":    {"AABBB", []int{0, 5 * day, day, 2 * day, 3 * day}, nil},
		"a feed that is late": {"ABABAB", []int{300, 1, 301, 2, 302, 3}, nil},
		"a single late print": {"AAAA", []int{1, day, 2, day + 1}, nil},
	} {
		var found rows
		for i, minute := range c.minutes {
			found.ticks = append(found.ticks, Tick{Symbol: c.symbols[i : i+1], Time: time.Unix(1583760660+60*int64(minute), 0), Line: i + 1})
		}
		found.dropMisdated()
		var wrong []int
		for _, row := range found.bad {
			wrong = append(wrong, row.Line)
		}
		if !slices.Equal(wrong, c.wrong) || len(found.ticks)+len(wrong) != len(c.minutes) {
			t.Errorf("%s: left out lines %v and kept %d, want lines %v", name, wrong, len(found.ticks), c.wrong)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, shape := range shapes {
		f.Add(shape.content)
	}
	for _, content := range sameTicks {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		ticks, _, _ := read("t", strings.NewReader(content), Options{})
		for _, tick := range ticks {
			if tick.Symbol == "" || tick.Time.IsZero() || math.IsNaN(tick.Value) || math.IsInf(tick.Value, 0) || tick.Line < 1 {
				t.Errorf("accepted %+v", tick)
			}
		}
	})
}
