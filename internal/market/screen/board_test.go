package screen

import (
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

var asOf = time.Date(2020, 3, 7, 0, 0, 0, 0, time.UTC)

const (
	hour = 3600
	year = 365 * 24 * hour
)

func at(seconds int) time.Time { return asOf.Add(time.Duration(seconds) * time.Second) }

func testBook() *config.Book {
	return &config.Book{
		Book: &valuation.Book{AsOf: asOf},
		Symbols: map[string]config.Symbol{
			"IDX":  {Kind: config.IndexSymbol, Scale: 1, Close: 100, Max: math.MaxFloat64, MaxJump: 0.25, MaxAhead: time.Minute, StaleAfter: time.Minute},
			"VOL":  {Kind: config.VolatilitySymbol, Scale: 0.01, Close: 0.2, Min: 0.001, Max: 3, MaxJump: 0.5, MaxAhead: time.Minute},
			"RATE": {Kind: config.RateSymbol, Scale: 1, Close: 0.03, Min: -0.05, Max: 0.25, MaxJump: 0.02, MaxAhead: time.Minute},
		},
	}
}

// describe writes a verdict as its outcome, then what became of the held tick.
func describe(v Verdict) string {
	switch {
	case v.Confirmed:
		return v.Outcome.String() + "+confirmed"
	case v.Dropped:
		return v.Outcome.String() + "+dropped"
	}
	return v.Outcome.String()
}

func TestAFirstPositionIsNoJump(t *testing.T) {
	book := testBook()
	book.Symbols["POS"] = config.Symbol{Kind: config.PositionSymbol, Scale: 1, Min: -1e15, Max: 1e15, MaxJump: 100}
	board := New(book)
	for second, want := range []Outcome{Accepted, Held, Accepted} {
		if got := board.Offer(Tick{Symbol: "POS", Value: []float64{-5000, 0, 50}[second], Time: at(second)}); got.Outcome != want {
			t.Errorf("tick %d is %s, want %s", second, describe(got), want)
		}
	}
}

func TestScreening(t *testing.T) {
	type step struct {
		second int
		value  float64
		want   string
	}
	for _, c := range []struct {
		name, symbol string
		steps        []step
		quote        float64 // at the end; zero for none
		second       int     // the market time at the end
	}{
		{"unknown symbol", "OTHER", []step{{1, 1, "unknown_symbol"}}, 0, 0},
		{"before and at as_of", "IDX", []step{{-1, 99, "before_as_of"}, {0, 98, "accepted"}}, 98, 0},
		{"index bounds", "IDX", []step{{1, 0, "out_of_bounds"}, {2, math.NaN(), "out_of_bounds"}, {3, math.Inf(1), "out_of_bounds"}}, 0, 0},
		{"limits apply after scale", "VOL", []step{{1, 69, "accepted"}, {2, 301, "out_of_bounds"}, {3, 120, "held"}}, 69, 1},
		{"zero and negative rates", "RATE", []step{{1, 0.01, "accepted"}, {2, 0, "accepted"}, {3, -0.004, "accepted"}, {4, 3.1, "out_of_bounds"}}, -0.004, 3},
		{"a move of exactly the limit", "IDX", []step{{1, 75, "accepted"}}, 75, 1},
		{"a new value at the same time", "IDX", []step{{1, 99, "accepted"}, {1, 99, "duplicate"}, {1, 98, "accepted"}}, 98, 1},
		{"slipped decimal", "IDX", []step{{1, 995, "held"}, {2, 99.4, "accepted+dropped"}, {1, 995, "old"}}, 99.4, 2},
		{"slipped decimal corrected at once", "IDX", []step{{1, 9.95, "held"}, {1, 99.5, "accepted+dropped"}}, 99.5, 1},
		{"two slips the same way", "IDX", []step{{1, 10, "held"}, {2, 1, "out_of_bounds"}, {3, 99, "accepted+dropped"}}, 99, 3},
		{"slips that agree", "IDX", []step{{1, 995, "held"}, {2, 994, "held+dropped"}, {3, 993, "held+dropped"}, {4, 99, "accepted+dropped"}}, 99, 4},
		{"a volatility as a fraction", "VOL", []step{{1, 0.22, "out_of_bounds"}, {2, 2.2, "held"}, {3, 2.3, "held+dropped"}, {4, 22, "accepted+dropped"}}, 22, 4},
		{"a volatility that quadruples", "VOL", []step{{1, 82, "held"}, {2, 83, "accepted+confirmed"}}, 83, 2},
		{"a crash by three quarters", "IDX", []step{{1, 25, "held"}, {2, 24, "accepted+confirmed"}}, 24, 2},
		{"slips overrule no date", "IDX", []step{{year, 99, "accepted"}, {1, 980, "old"}, {2, 970, "old"}, {3, 960, "old"}}, 99, year},
		{"late prints overrule nothing", "IDX", []step{{90, 99, "accepted"}, {1, 98, "old"}, {2, 97, "old"}, {3, 96, "old"}}, 99, 90},
		{"crash", "IDX", []step{{1, 70, "held"}, {2, 69, "accepted+confirmed"}}, 69, 2},
		{"crash and partial recovery", "IDX", []step{{1, 74, "held"}, {2, 76, "accepted+confirmed"}}, 76, 2},
		{"crash that keeps falling", "IDX", []step{{1, 70, "held"}, {2, 48, "held+confirmed"}, {3, 33, "held+confirmed"}, {4, 32, "accepted+confirmed"}}, 32, 4},
		{"slip within a crash", "IDX", []step{{1, 70, "held"}, {2, 7, "held+dropped"}, {3, 69, "held+dropped"}, {4, 68, "accepted+confirmed"}}, 68, 4},
		{"rates that keep rising", "RATE", []step{{0, 0.03, "accepted"}, {1, 0.055, "held"}, {2, 0.08, "held+confirmed"}}, 0.055, 1},
		{"a first rate meets only its bounds", "RATE", []step{{1, 0.26, "out_of_bounds"}, {2, -0.004, "accepted"}, {3, 0.03, "held"}}, -0.004, 2},
		{"a wrong first rate gives way", "RATE", []step{{1, 0.2, "accepted"}, {2, 0.02, "held"}, {3, 0.021, "accepted+confirmed"}}, 0.021, 3},
		{"a first volatility can jump", "VOL", []step{{1, 200, "held"}}, 0, 0},
		{"a duplicate confirms nothing", "IDX", []step{{2, 995, "held"}, {2, 995, "duplicate"}, {2, 996, "duplicate"}, {1, 995, "held+dropped"}}, 0, 0},
		{"a duplicate rejects nothing", "IDX", []step{{1, 99, "accepted"}, {2, 70, "held"}, {1, 99, "duplicate"}, {3, 70, "accepted+confirmed"}}, 70, 3},
		{"a late tick rejects nothing", "IDX", []step{{2, 70, "held"}, {1, 99, "accepted"}, {3, 70, "accepted+confirmed"}}, 70, 3},
		{"mis-dated slip", "IDX", []step{{year, 995, "held"}, {1, 99, "accepted"}, {2, 98, "accepted"}, {3, 97, "accepted+dropped"}}, 97, 3},
		{"mis-dated start of a crash", "IDX", []step{{year, 70, "held"}, {1, 69, "held+dropped"}, {2, 68, "accepted+confirmed"}}, 68, 2},
		{"mis-dated first tick", "IDX", []step{{year, 99, "accepted"}, {1, 98, "old"}, {2, 97, "old"}, {3, 96, "accepted"}, {year, 99, "old"}, {4, 95, "accepted"}}, 95, 4},
		{"two mis-dated ticks among good ones", "IDX", []step{
			{1, 99, "accepted"}, {year, 99, "accepted"}, {2, 98, "old"}, {year + 1, 99, "accepted"},
			{3, 97, "old"}, {4, 96, "old"}, {5, 95, "accepted"}}, 95, 5},
		{"duplicates make no run", "IDX", []step{{hour, 99, "accepted"}, {1, 98, "old"}, {1, 98, "old"}, {1, 98, "old"}}, 99, hour},
		{"ticks that disagree make no run", "IDX", []step{{hour, 99, "accepted"}, {1, 98, "old"}, {2, 97, "old"}, {3, 60, "old"}}, 99, hour},
		{"a backlog from before two quotes", "IDX", []step{
			{hour, 99, "accepted"}, {hour + 1, 98, "accepted"}, {1, 90, "old"}, {2, 90, "old"}, {3, 90, "old"}, {4, 90, "old"}}, 98, hour + 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			board := New(testBook())
			for i, s := range c.steps {
				v := board.Offer(Tick{Symbol: c.symbol, Value: s.value, Time: at(s.second)})
				if got := describe(v); got != s.want {
					t.Fatalf("tick %d (%g at %d s): %s, want %s", i+1, s.value, s.second, got, s.want)
				}
				if v.Outcome.Rejected() != (v.Reason != "") || v.Dropped != (v.DroppedReason != "") {
					t.Errorf("tick %d: the reasons do not fit the verdict %+v", i+1, v)
				}
			}
			market := board.Market()
			if market.Quotes[c.symbol] != c.quote || !market.Time.Equal(at(c.second)) {
				t.Errorf("market %+v, want %g at %v", market, c.quote, at(c.second))
			}
		})
	}
}

func TestBurstOfMisdatedTicksIsOverruled(t *testing.T) {
	board := New(testBook())
	offer := func(second int) { board.Offer(Tick{Symbol: "IDX", Value: 99, Time: at(second)}) }
	offer(1)
	for second := 2; second < 50; second++ {
		offer(hour + second) // a feed in the wrong time zone
	}
	for second := 50; second < 50+leapRun; second++ {
		offer(second)
	}
	if want := at(49 + leapRun); !board.Time().Equal(want) {
		t.Errorf("market time %v, want %v", board.Time(), want)
	}
}

func TestTickDatedAheadOfItsRecord(t *testing.T) {
	for second, want := range map[int]Outcome{70: Accepted, 71: DatedAhead, 100 * year: DatedAhead} {
		got := New(testBook()).Offer(Tick{Symbol: "IDX", Value: 99, Time: at(second), RecordTime: at(10)})
		if got.Outcome != want {
			t.Errorf("dated %d s on a record of 10 s: %v, want %v", second, got.Outcome, want)
		}
	}
}

func TestTickDatedAheadWithItsRecord(t *testing.T) {
	got := New(testBook()).Offer(Tick{Symbol: "IDX", Value: 99, Time: at(year), RecordTime: at(year), Arrival: at(10)})
	if got.Outcome != DatedAhead {
		t.Errorf("got %v", got.Outcome)
	}
}

func TestSides(t *testing.T) {
	for _, c := range []struct {
		symbol          string
		quote, bid, ask float64
		cause           string
	}{
		{"IDX", 99, 98.9, 99.1, ""}, {"IDX", 99, -1, 99.1, "empty"}, {"IDX", 99, 0.01, 99.1, "spread"}, {"IDX", 99, 99, 199999, "spread"},
		{"VOL", 22, 21, 23, ""}, {"VOL", 22, 0, 22.1, "empty"}, {"VOL", 22, 0.05, 22.1, "spread"},
		{"RATE", 1.2, 0, 0, "empty"}, {"RATE", 1.2, -1, -1, "empty"}, {"RATE", 0.1, 0, 0.11, "empty"}, {"RATE", 1.2, 0.5, 1.2, "spread"},
		{"RATE", 0.02, 0, 0, ""}, {"RATE", 1.2, 0, 0.02, ""}, {"RATE", 1.2, -0.01, 0.01, ""}, {"RATE", -0.98, -1, -0.99, ""}, {"RATE", 0, -0.52, -0.5, ""},
	} {
		book := testBook()
		rate := book.Symbols["RATE"]
		rate.Scale = 0.01
		book.Symbols["RATE"] = rate
		board := New(book)
		board.Offer(Tick{Symbol: c.symbol, Value: c.quote, Time: at(1)})
		v := board.Offer(Tick{Symbol: c.symbol, Value: (c.bid + c.ask) / 2, Time: at(2), Form: tick.Form{Paired: true, Bid: c.bid, Ask: c.ask}})
		if (v.Outcome == Accepted) != (c.cause == "") || !strings.Contains(v.Reason, c.cause) {
			t.Errorf("%+v: %+v", c, v)
		}
	}
}

func TestAPercentageIsScaledOnce(t *testing.T) {
	for symbol, want := range map[string]float64{"VOL": 7, "RATE": 0.07, "IDX": 0} {
		board := New(testBook())
		v := board.Offer(Tick{Symbol: symbol, Value: 0.07, Time: at(1), Form: tick.Form{Fraction: true}})
		if got := board.Market().Quotes[symbol]; got != want || v.Outcome.Rejected() != (want == 0) {
			t.Errorf("%s: 7%% became %v (%+v), want %v", symbol, got, v, want)
		}
	}
}

func TestAStoredQuoteInOtherUnitsGivesWay(t *testing.T) {
	board := New(testBook())
	board.Restore(Snapshot{"IDX": {Quote: Quote{99e9, at(1)}}})
	board.Offer(Tick{Symbol: "IDX", Value: 98, Time: at(2)})
	board.Offer(Tick{Symbol: "IDX", Value: 97, Time: at(3)})
	if got := board.Market().Quotes["IDX"]; got != 97 {
		t.Errorf("the quote is %g", got)
	}
}

func TestWarnings(t *testing.T) {
	board := New(testBook())
	wall := func(second int) time.Time { return at(5*year + second) }
	expect := func(when string, now time.Time, want ...string) {
		t.Helper()
		var got []string
		for _, warning := range board.Warnings(now) {
			got = append(got, warning.Code)
			if !strings.Contains(warning.Message, "IDX") {
				t.Errorf("%s: %q does not name the symbol", when, warning.Message)
			}
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s: warnings %v, want %v", when, got, want)
		}
	}
	expect("before any tick", wall(0), producer.WarningQuoteStale)
	expect("without a clock", time.Time{})

	board.Offer(Tick{Symbol: "IDX", Value: 99, Time: at(5), Arrival: wall(0)})
	expect("a minute after an old tick arrived", wall(60))

	board.Offer(Tick{Symbol: "VOL", Value: 21, Time: at(6), Arrival: wall(60)})
	board.Offer(Tick{Symbol: "IDX", Value: -1, Time: at(6), Arrival: wall(60)})
	board.Offer(Tick{Symbol: "IDX", Value: 99, Time: at(1), Arrival: wall(60)})
	expect("after only useless ticks", wall(61), producer.WarningQuoteStale)

	board.Offer(Tick{Symbol: "IDX", Value: 990, Time: at(7), Arrival: wall(70)})
	expect("during a hold", wall(71), producer.WarningTickHeld)
	expect("long into a hold", wall(200), producer.WarningTickHeld, producer.WarningQuoteStale)

	board.Offer(Tick{Symbol: "IDX", Value: 98, Time: at(8), Arrival: wall(200)})
	expect("after the hold", wall(201))
}

func TestRestoreIntoALaterBook(t *testing.T) {
	board := New(testBook())
	board.Offer(Tick{Symbol: "IDX", Value: 99, Time: at(1)})
	board.Offer(Tick{Symbol: "VOL", Value: 25, Time: at(20)})
	later := testBook()
	later.AsOf = at(10)
	restored := New(later)
	restored.Restore(board.Snapshot())
	if got, want := restored.QuoteTimes(), map[string]time.Time{"VOL": at(20)}; !reflect.DeepEqual(got, want) {
		t.Errorf("quote times %v, want %v", got, want)
	}
}

func TestCommonPathDoesNotAllocate(t *testing.T) {
	board := New(testBook())
	second := 0
	allocations := testing.AllocsPerRun(100, func() {
		second++
		tick := Tick{Symbol: "IDX", Value: 99, Time: at(second), RecordTime: at(second), Arrival: at(second)}
		board.Offer(tick)
		board.Offer(tick)
		board.Offer(Tick{Symbol: "IDX", Value: 99, Time: at(0)})
		board.Offer(Tick{Symbol: "OTHER", Value: 1, Time: at(second)})
	})
	if allocations != 0 {
		t.Errorf("%g allocations, want none", allocations)
	}
}

func BenchmarkOfferToFiftyBooks(b *testing.B) {
	boards := make([]*Board, 50)
	for i := range boards {
		boards[i] = New(testBook())
	}
	tick := Tick{Symbol: "IDX", Value: 99, Time: asOf}
	b.ReportAllocs()
	for b.Loop() {
		tick.Time = tick.Time.Add(time.Millisecond)
		tick.RecordTime, tick.Arrival = tick.Time, tick.Time
		for _, board := range boards {
			board.Offer(tick)
		}
	}
}
