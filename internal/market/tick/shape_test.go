package tick

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/registry"
)

// describe gives a record's ticks as lines such as "SPX 1.5 13:31:00" or "SPX! the reason".
func describe(t *testing.T, d *Decoder, key, payload string) string {
	t.Helper()
	decoded, err := d.Decode(t.Context(), []byte(key), []byte(payload), recordTime)
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, tick := range decoded {
		switch {
		case tick.Err != nil:
			lines = append(lines, fmt.Sprintf("%s! %v", tick.Symbol, tick.Err))
		case tick.Undated:
			lines = append(lines, fmt.Sprintf("%s %v undated", tick.Symbol, tick.Value))
		default:
			lines = append(lines, fmt.Sprintf("%s %v %s", tick.Symbol, tick.Value, tick.Time.Format(time.TimeOnly)))
		}
	}
	return strings.Join(lines, "\n")
}

// decoderFor takes a feed's settings as a reason gives them.
func decoderFor(t testing.TB, settings string) *Decoder {
	t.Helper()
	var feed config.Feed
	if err := yaml.Unmarshal([]byte("{"+settings+"}"), &feed); err != nil {
		t.Fatal(err)
	}
	return NewDecoder(feed, nil)
}

const trades = `only: {type: [trade]}, each: data, symbol: s, value: p, time: t`

var shapes = []struct{ settings, key, payload, want string }{
	{trades, "", `{"type":"trade","data":[{"s":"A","p":1,"P":9,"t":1583760660},{"s":"B","p":"2","t":1583760661}]}`, "A 1 13:31:00\nB 2 13:31:01"},
	{trades, "", `{"type":"ping"}`, ""},
	{trades, "", `{"hello":1}`, ""},
	{trades, "", `{"type":"trade","data":[]}`, ""},
	{trades, "", `{"type":"trade","rows":[1]}`, `! each is "data", which is not among the fields ["type" "rows.0"]`},
	{trades, "", `{"type":"trade","data":7}`, `! each is "data", which holds "7" and no list of ticks`},
	{trades, "", `{"type":"trade","type":"ping"}`, `! the field "type" is given twice, with different values`},
	{trades, "", `{"type":"trade","data":[{"s":"A"`, `! the JSON is cut short`},
	{trades, "", `{"type":"trade","s":"A","t":1583760660,"p":9,"data":[{"p":1},{"s":"B","p":2,"t":1583760661},{"q":3},4,{"p":NaN},{"p":5}]}`,
		"A 1 13:31:00\nB 2 13:31:01\n" + `A! element 2 of the batch: value is "p", which is not among the fields ["q"]` + "\n" +
			`! element 3 of the batch: it is "4", and no tick` + "\n" + `A! element 4 of the batch: value is "p", which is null or empty here` + "\nA 5 13:31:00"},
	{trades, "", `{"data":[{"type":"status"},{"type":"trade","s":"A","p":1,"t":1583760660},{}]}`, "A 1 13:31:00"},
	{`each: ".", only: {ev: [T, "7"]}`, "K", `[{"ev":"status"},{"ev":"T","price":1},{"ev":7,"symbol":"B","price":2}]`, "K 1 undated\nB 2 undated"},
	{`each: ".", symbol: "0", value: "1"`, "", `[["A",1],["B",2]]`, "A 1 undated\nB 2 undated"},
	{`symbol: "0", value: "1"`, "", `["A",1]`, "A 1 undated"},
	{`each: "."`, "", `{"schema":{},"payload":[{"symbol":"A","price":1}]}`, "A 1 undated"},
	{`each: value`, "", `{"ticker":"A","ts":"2020-03-09 09:31","tz":"ET","value":[{"last":1}]}`, "A 1 13:31:00"},
	{`each: after`, "", `{"after":{"symbol":"A","price":1}}`, "A 1 undated"},

	{`value: levels.1.price`, "K", `{"levels":[{"price":1},{"price":2}]}`, "K 2 undated"},
	{`value: a.b.c`, "K", `{"a":{"x":1},"a.b":{"c":3}}`, "K 3 undated"},
	{`value: a.b`, "K", `{"a":{"b":1},"a.b":2}`, `! the field "a.b" is given twice, with different values`},
	{`value: q.p`, "", `{"schema":{},"payload":{"symbol":"A","q":{"p":1}}}`, "A 1 undated"},
	{`value: payload.p`, "K", `{"payload":{"p":1}}`, "K 1 undated"},
	{`bid: price.bid, ask: price.ask`, "K", `{"price":{"bid":1,"ask":2}}`, "K 1.5 undated"},
	{`value: p, bid: b, ask: a`, "K", `{"b":1,"a":2}`, "K 1.5 undated"},
	{`value: p, bid: b, ask: a`, "K", `{"p":3}`, "K 3 undated"},
	{`value: p`, "K", `{"p":null,"bid":1,"ask":2}`, "K 1.5 undated"},

	// Nothing stands in for a path that leads nowhere.
	{`value: p`, "", `{"symbol":"A","price":1,"bid":1,"ask":2}`, `A! value is "p", which is not among the fields ["symbol" "price" "bid" "ask"]`},
	{`bid: b, ask: a`, "", `{"symbol":"A","last":1,"b":1}`, `A! ask is "a", which is not among the fields ["symbol" "last" "b"]`},
	{`time: t`, "", `{"symbol":"A","price":1,"ts":1583760660}`, `A! time is "t", which is not among the fields ["symbol" "price" "ts"]`},
	{`time: t`, "", `{"symbol":"A","price":1,"t":null}`, `A! time is "t", which is null or empty here`},
	{`time: t`, "K", `{"price":1}`, `K! time is "t", which is not among the fields ["price"]`},
	{`symbol: s`, "K", `{"price":1}`, `! symbol is "s", which is not among the fields ["price"]`},
	{`symbol: s`, "K", `{"s":"","price":1}`, `! symbol is "s", which is null or empty here`},

	{`scale: 1e-9`, "K", `{"price":5000120000000}`, "K 5000.12 undated"},
	{`scale: 0.01`, "K", `{"bid":50,"ask":"100"}`, "K 0.75 undated"},
	{`scale: 0.01`, "K", `{"last":-1,"bid":50,"ask":100}`, "K 0.75 undated"},
	{`scale: 0.01`, "K", `{"price":"0.5%"}`, "K 0.005 undated"},
	{`scale: 0.03125`, "K", `{"price":48}`, "K 1.5 undated"},
	{`scale: 0.03125`, "K", `{"price":"1%"}`, "K! the value has its own unit, and the feed's scale of 0.03125 is not a power of ten"},
	{`scale: 1e18`, "K", `{"price":1e300}`, "K! the value is out of range once the feed's scale is applied"},

	{``, "", `{"s":"A","q":{"p":1}}`, `! there is no symbol, and the record has no key; the fields are ["s" "q.p"]`},
	{`only: {ev: [T]}, value: p`, "", `[{"ev":"T","p":1}]`, `! the payload is not a JSON object but a list: in the feeds file set each: "."`},
	{`each: data`, "", `{"symbol":"` + strings.Repeat("A", maxSharedBytes+1) + `","data":[{"last":1}]}`, `! the batch's symbol is longer than 1 KiB`},
}

func TestShapes(t *testing.T) {
	for _, c := range shapes {
		if got := describe(t, decoderFor(t, c.settings), c.key, c.payload); got != c.want {
			t.Errorf("{%s} on %s:\n got %s\nwant %s", c.settings, c.payload, got, c.want)
		}
	}
}

func TestTheReasonForANestedTickGivesSettingsThatReadIt(t *testing.T) {
	const tick = `{"symbol":"A","price":1,"ts":1583760660}`
	for payload, want := range map[string]string{
		`{"before":{"symbol":"A","price":9},"after":` + tick + `,"op":"u"}`:       "symbol: after.symbol, value: after.price, time: after.ts",
		`{"schema":{"fields":[{"value":1}]},"payload":{"after":` + tick + `}}`:    "symbol: after.symbol, value: after.price, time: after.ts",
		`{"specversion":"1.0","time":"2020-03-09T13:32:00Z","data":` + tick + `}`: "symbol: data.symbol, value: data.price, time: data.ts",
		`{"value":` + tick + `}`:              "symbol: value.symbol, value: value.price, time: value.ts",
		`{"result":{"ticks":[` + tick + `]}}`: "each: result.ticks",
		`[` + tick + `]`:                      `each: "."`,
		`[{"row":` + tick + `}]`:              `each: ".", symbol: row.symbol, value: row.price, time: row.ts`,
		`{"symbol":"A","ts":1583760660,"top of: book":{"Bid":0.5,"Ask":1.5}}`: `bid: "top of: book.Bid", ask: "top of: book.Ask"`,
		`{"symbol":"A","ts":1583760660,"levels":[{"price":1},{"price":2}]}`:   "value: levels.0.price",
	} {
		for _, key := range []string{"", "7", `{"id":7}`} {
			reason := describe(t, decoderFor(t, ""), key, payload)
			_, settings, _ := strings.Cut(reason, "in the feeds file set ")
			if settings != want || strings.HasPrefix(reason, "7") {
				t.Errorf("%s with the key %q: got %s; want the settings %s", payload, key, reason, want)
			}
			if got := describe(t, decoderFor(t, settings), key, payload); got != "A 1 13:31:00" {
				t.Errorf("{%s} on %s: got %s", settings, payload, got)
			}
		}
	}
}

func TestLimitsOnABatch(t *testing.T) {
	batch := func(element string, count int) string {
		return "[" + strings.Repeat(element+",", count-1) + element + "]"
	}
	d := decoderFor(t, `each: "."`)
	if got := describe(t, d, "K", batch(`{"last":1}`, maxBatchTicks)); strings.Count(got, "K 1 undated") != maxBatchTicks {
		t.Errorf("a full batch: got %.100s", got)
	}
	for payload, want := range map[string]error{batch(`{"last":1}`, maxBatchTicks+1): errBatchTooLarge, batch("0", registry.MaxValues): registry.ErrTooManyValues} {
		if got := describe(t, d, "K", payload); got != "! "+want.Error() {
			t.Errorf("got %.100s; want %v", got, want)
		}
	}
}

func TestAPowerOfTenMovesTheDecimalPoint(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		digits, places, exponent := random.Int64N(2e15)-1e15, random.IntN(3)*3, random.IntN(37)-18
		want, _ := strconv.ParseFloat(fmt.Sprintf("%de%d", digits, exponent-places), 64)
		payload := fmt.Appendf(nil, `{"price":%de-%d}`, digits, places)
		got, _ := NewDecoder(config.Feed{Scale: math.Pow10(exponent)}, nil).Decode(t.Context(), []byte("K"), payload, recordTime)
		if got[0].Err != nil || got[0].Value != want {
			t.Fatalf("%s at 1e%d: got %v, want %v", payload, exponent, got[0], want)
		}
	}
}

func TestScaleLeavesAnEmptyBidForScreening(t *testing.T) {
	for payload, want := range map[string]Form{
		`{"bid":100,"ask":125}`: {Paired: true, Bid: 0.01, Ask: 0.0125},
		`{"bid":-1,"ask":125}`:  {Paired: true, Bid: -1, Ask: 0.0125},
	} {
		if got, _ := decoderFor(t, "scale: 1e-4").Decode(t.Context(), []byte("K"), []byte(payload), recordTime); got[0].Form != want {
			t.Errorf("%s: got %+v, want %+v", payload, got[0].Form, want)
		}
	}
}

func checkSound(t *testing.T, decoded []Decoded) {
	for _, tick := range decoded {
		if tick.Err == nil && (tick.Symbol == "" || tick.Time.IsZero() || !(math.Abs(tick.Value) <= math.MaxFloat64)) {
			t.Fatalf("accepted %+v", tick)
		}
	}
}

func FuzzShapes(f *testing.F) {
	var decoders []*Decoder
	for i, c := range shapes {
		decoders = append(decoders, decoderFor(f, c.settings))
		f.Add(uint8(i), []byte(c.key), []byte(c.payload))
	}
	flat, byTree := decoderFor(f, ""), decoderFor(f, "")
	byTree.shape.plain = false
	f.Fuzz(func(t *testing.T, which uint8, key, payload []byte) {
		decoded, _ := decoders[int(which)%len(decoders)].Decode(t.Context(), key, payload, recordTime)
		checkSound(t, decoded)
		if short, long := describe(t, flat, string(key), string(payload)), describe(t, byTree, string(key), string(payload)); short != long {
			t.Fatalf("the short way gives %s, and the tree %s", short, long)
		}
	})
}
