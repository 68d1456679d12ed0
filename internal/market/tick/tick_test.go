package tick

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
)

var (
	recordTime = time.Date(2020, 3, 9, 14, 0, 0, 0, time.UTC)
	tickTime   = time.Date(2020, 3, 9, 13, 31, 0, 0, time.UTC)
)

type spelling struct {
	Case    string
	Key     string
	Payload *string
	Framed  []byte `json:"payload_base64"`
	Expect  json.RawMessage
}

func (s spelling) payload() []byte {
	if s.Payload != nil {
		return []byte(*s.Payload)
	}
	return s.Framed
}

func readSpellings(t testing.TB) []spelling {
	t.Helper()
	text, err := os.ReadFile("testdata/ticks.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	var spellings []spelling
	for line := range bytes.Lines(text) {
		var s spelling
		if err := json.Unmarshal(line, &s); err != nil {
			t.Fatal(err)
		}
		spellings = append(spellings, s)
	}
	return spellings
}

// decodePlain reads the one tick of a record from a feed without settings.
func decodePlain(key, payload []byte, recordTime time.Time) (Tick, error) {
	decoded, _ := NewDecoder(config.Feed{}, nil).Decode(context.Background(), key, payload, recordTime) // there is no registry to fail
	return decoded[0].Tick, decoded[0].Err
}

// The spellings that must be skipped, held or rejected are followed through
// the whole service in its own tests.
func TestReferenceSpellings(t *testing.T) {
	for _, s := range readSpellings(t) {
		if s.Expect[0] != '{' {
			continue
		}
		var want Tick
		expect := bytes.Replace(s.Expect, []byte("record"), []byte(recordTime.Format(time.RFC3339)), 1)
		if err := json.Unmarshal(expect, &want); err != nil {
			t.Fatal(err)
		}
		want.Undated = want.Time.Equal(recordTime)
		got, err := decodePlain([]byte(s.Key), s.payload(), recordTime)
		if got.Form = (Form{}); err != nil || got != want {
			t.Errorf("%s: got %v, %v; want %v", s.Case, got, err, want)
		}
	}
}

func TestOtherSpellings(t *testing.T) {
	for _, payload := range []string{
		"\ufeff {\r\n \"ticker\" : \" IDX \", \"LAST\" : 9.95e1 , \"ts\" : 1.58376066e9 }\n",
		`{"symbol":"\u0049DX","price":1,"value":99.5,"time":"2020-03-09T13:31Z"}`,
		`{"symbol":"IDX","value":null,"bid":"99.25","ask":"99.75","time":"20200309-13:31:00.000"}`,
		`{"schema":{"type":"struct"},"payload":{"symbol":"IDX","value":99.5,"time":1583760660000.0}}`,
		`{"extra":{"value":1,"list":[{"symbol":"X"}]},"symbol":"IDX","value":99.5,"time":"2020-03-09t13:31:00z"}`,
		`{"note":"` + strings.Repeat(`[\"{`, 50) + `","symbol":"IDX","value":99.5,"time":"2020-03-09 14:31:00+01"}`,
		`{"x":` + strings.Repeat("[", 31) + strings.Repeat("]", 31) + `,"y":[],"symbol":"IDX","value":99.5,"time":"2020-03-09 13:31:00 UTC"}`,
		`{"symbol":"IDX","value":"+99.5","time":"2020-03-09 09:31:00.000 -0400"}`,
		`{"symbol":"IDX","note":"NaN \" NaN","bid":NaN,"ask":-Infinity,"last":99.5,"time":"20200309133100"}`,
		`{"symbol":"IDX","price":NaN,"last":"","mid":"nan","bid":99,"ask":100,"time":202003091331}`,
		`{"symbol":"IDX","last":0,"bid":99,"ask":100,"time":"2020-03-09 09:31:00","timezone":"America/New_York"}`,
		`{"symbol":"IDX","last":99.5,"bid":0,"ask":-1,"time":"2020-03-09T13:31:00Z","tz":"EST"}`,
		`{"symbol":"IDX","value":99.5,"time":"2020-03-09 10:01:00","tz":"UTC-03:30"}`,
	} {
		got, err := decodePlain([]byte("KEY"), []byte(payload), recordTime)
		got.Form = Form{}
		if want := (Tick{Symbol: "IDX", Value: 99.5, Time: tickTime}); err != nil || got != want {
			t.Errorf("%s: got %v, %v; want %v", payload, got, err, want)
		}
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	for payload, cause := range map[string]string{
		``:                                          "not a JSON object",
		`[{"symbol":"A","value":1}]`:                "not a JSON object",
		`{"symbol":"A","value":1`:                   "cut short",
		`{"symbol":"A","value":1}{}`:                "text follows",
		`{"symbol":"A","value":1} "`:                "text follows",
		`{"symbol":"A","value":1,}`:                 "malformed",
		`{"symbol":"A","value":NaN}`:                "NaN count as absent",
		`{"symbol":"A","value":Infinity,"last":1}`:  "finite",
		`{"symbol":"A","bid":2,"ask":0}`:            "the ask is empty",
		`{"symbol":"A","bid":"1%","ask":2}`:         "has a unit",
		`{"symbol":"A","value":1,"time":133100250}`: "the time",
		`{"symbol":"A","value":1,"time":"2020-03-09 09:31","tz":"EST"}`: "no certain time zone",
		`{"symbol":"A","value":1,"time":"2020-03-08 02:30","tz":"ET"}`:  "never came",
		`{"symbol":"A","value":1,"time":"2020-11-01 01:30","tz":"ET"}`:  "came twice",
		`{"symbol":"A","value":1,"Value":2}`:                            "twice",
		`{"symbol":"A","value":1e999}`:                                  "finite",
		`{"symbol":"A","value":"-Inf"}`:                                 "finite",
		`{"symbol":"A","value":"0x10p0"}`:                               "finite",
		`{"symbol":"A","value":"2,750.1"}`:                              "finite",
		`{"symbol":"A","value":true}`:                                   "finite",
		`{"symbol":"A","bid":1}`:                                        "no value",
		`{"symbol":"A","bid":2,"ask":1}`:                                "above the ask",
		`{"value":1}`:                                                   "no symbol",
		`{"symbol":["A"],"value":1}`:                                    "not text",
		`{"symbol":"A","value":1,"time":0}`:                             "the time",
		`{"symbol":"A","value":1,"time":-2e9}`:                          "the time",
		`{"symbol":"A","value":1,"time":"13:31"}`:                       "the time",

		`{"symbol":"A","value":1,"time":"2020-03-09 09:31:00 CST"}`:       "the time",
		`{"x":` + strings.Repeat("[", 32) + strings.Repeat("]", 32) + `}`: "nested",
		`{"x":"` + strings.Repeat("a", MaxBytes) + `"}`:                   "1 MiB",
	} {
		if _, err := decodePlain(nil, []byte(payload), recordTime); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.60s: got %v, want an error with %q", payload, err, cause)
		}
	}
	if _, err := decodePlain([]byte("A"), nil, recordTime); !errors.Is(err, ErrTombstone) {
		t.Errorf("no payload: got %v, want ErrTombstone", err)
	}
}

func TestKeysAreUnwrapped(t *testing.T) {
	for _, key := range []string{
		`IDX`, ` "IDX" `, `{"schema":{"type":"string","optional":false},"payload":"IDX"}`, `{"venue":1,"Symbol":"IDX"}`,
		`{"schema":{"fields":[{"field":"symbol"}]},"payload":{"symbol":"IDX"}}`, `Struct{symbol=IDX}`,
		"\x00\x00\x00\x00\x07\"IDX\"", "\x00\x00\x00\x00\x07\x06IDX",
	} {
		if got, err := decodePlain([]byte(key), []byte(`{"value":1}`), recordTime); err != nil || got.Symbol != "IDX" {
			t.Errorf("%q: got %v, %v", key, got, err)
		}
	}
	for _, key := range []string{`{"id":7}`, `"IDX`, `{"payload":null}`} {
		if _, err := decodePlain([]byte(key), []byte(`{"value":1}`), recordTime); err == nil || !strings.Contains(err.Error(), "holds none") {
			t.Errorf("%q: got %v", key, err)
		}
	}
}

// What feed publishes must be screened as the file would be.
func TestEncodeKeepsSidesAndUnits(t *testing.T) {
	for _, want := range []Tick{
		{Value: 11.05, Form: Form{Paired: true, Bid: 0, Ask: 22.1}},
		{Value: 0.0125, Form: Form{Fraction: true}},
	} {
		want.Symbol, want.Time = "A", tickTime
		if got, err := decodePlain(nil, Encode(want), time.Time{}); err != nil || got != want {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
}

func TestEncodeRoundTrips(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		want := Tick{
			Symbol: "S\"" + string(rune('a'+random.IntN(3000))) + "X",
			Value:  random.NormFloat64() * math.Pow(10, float64(random.IntN(60)-30)),
			Time:   time.Unix(0, random.Int64N(4e18)).UTC(),
		}
		if got, err := decodePlain(nil, Encode(want), time.Time{}); err != nil || got != want {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range readSpellings(f) {
		f.Add([]byte(s.Key), s.payload())
	}
	f.Fuzz(func(t *testing.T, key, payload []byte) {
		tick, err := decodePlain(key, payload, recordTime)
		if err != nil {
			return
		}
		if !json.Valid(withoutPythonWords(unframe(payload))) {
			t.Fatalf("accepted malformed JSON as %v", tick)
		}
		if tick.Fraction { // a percentage is written to 15 digits
			return
		}
		tick.Undated = false
		if again, err := decodePlain(nil, Encode(tick), recordTime); err != nil || again != tick {
			t.Fatalf("%v came back as %v, %v", tick, again, err)
		}
	})
}
