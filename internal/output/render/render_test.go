package render

import (
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

func TestAmount(t *testing.T) {
	for x, want := range map[float64]string{0: "0", 1234567.8: "1,234,568", -1000: "-1,000", 12.3456: "12.35", 0.00123456: "0.001235"} {
		if got := Amount(x); got != want {
			t.Errorf("Amount(%g) = %s, want %s", x, got, want)
		}
	}
}

func sample() message.Set {
	header := producer.Header{
		Book: "us", Currency: "USD", Method: producer.MethodMonteCarlo, Status: producer.StatusOK,
		AsOf: time.Date(2020, 3, 7, 0, 0, 0, 0, time.UTC), MarketTime: time.Date(2020, 3, 9, 13, 31, 0, 0, time.UTC),
		Quotes: map[string]float64{"^SPX": 2750.1},
	}
	degraded := header
	degraded.Status, degraded.Warnings = producer.StatusDegraded, []producer.Warning{{Code: "tolerance_exceeded", Message: "too wide"}}
	return message.Set{
		Liabilities: &producer.Liabilities{
			Header: header, Liability: producer.Figure{Value: 1.05e9, StdError: 2.1e5}, Benefits: producer.Figure{Value: 1.05e9, StdError: 2.1e5},
			Segments: map[string]producer.Segment{"a\nb": {Liability: producer.Figure{Value: 1200, StdError: 0.25}}},
		},
		Deltas: &producer.Deltas{
			Header:  degraded,
			Indices: map[string]producer.IndexGreeks{"SPX": {Delta1Pct: producer.Figure{Value: -4e6, StdError: 900}}},
		},
	}
}

func TestResult(t *testing.T) {
	var got strings.Builder
	if err := Result(&got, sample(), "2020-03-06"); err != nil {
		t.Fatal(err)
	}
	const want = `Book    us, as of 2020-03-06
Market  ^SPX 2750.1 at 2020-03-09 13:31:00 UTC
Method  monte-carlo
Status  degraded

                        Value USD   Std error
Liability           1,050,000,000     210,000
  benefits          1,050,000,000     210,000
  less fees                     0           0
  segment "a\nb"            1,200        0.25

SPX delta, per 1%      -4,000,000         900
  gamma, per 1%                 0           0
  hedge, in units               0           0

Warning (tolerance_exceeded): too wide
`
	if got.String() != want {
		t.Errorf("got\n%s\nwant\n%s", &got, want)
	}
}

func TestStream(t *testing.T) {
	var got strings.Builder
	stream := NewStream(&got, &valuation.Book{Indices: []valuation.Index{{Name: "SPX", Symbol: "^SPX", Close: 2972.37}}})
	beforeAnyTick := sample()
	beforeAnyTick.Liabilities.Quotes, beforeAnyTick.Deltas = nil, nil
	for _, set := range []message.Set{beforeAnyTick, sample()} {
		if err := stream.Write(set); err != nil {
			t.Fatal(err)
		}
	}
	const want = `Market time (UTC)          SPX       Liability  Std error   Since close    SPX delta 1%             SCR  Status
2020-03-09 13:31:00   2,972.37   1,050,000,000    210,000             -               -               -  ok
2020-03-09 13:31:00   2,750.10   1,050,000,000    210,000             -      -4,000,000               -  degraded (tolerance_exceeded)
`
	if got.String() != want {
		t.Errorf("got\n%s\nwant\n%s", &got, want)
	}
}

func TestATotalListsItsParts(t *testing.T) {
	part := func(own, share float64) producer.Part {
		return producer.Part{SCR: producer.Figure{Value: own}, Share: producer.Figure{Value: share}}
	}
	m := &producer.SCR{SCR: producer.Figure{Value: 8000}, Parts: map[string]producer.Part{"us": part(9500, 9000), "u\nk": part(2000, -1000)}}
	var got strings.Builder
	const want = `
Part                   Own SCR    Share   Share, in %
"u\nk"                   2,000   -1,000        -12.5%
us                       9,500    9,000        112.5%
Less diversification     3,500
SCR                      8,000    8,000        100.0%
`
	if err := Result(&got, message.Set{SCR: m}, ""); err != nil || !strings.HasSuffix(got.String(), want) {
		t.Errorf("got %v and\n%s\nwant%s", err, &got, want)
	}
	m.SCR.Value = 0
	if got := PartsTable(m)[1][3]; got != absent {
		t.Errorf("a share of no SCR is %s", got)
	}
}
