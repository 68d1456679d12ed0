package message

import (
	"bytes"
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

var opening = time.Date(2020, 3, 9, 13, 30, 0, 0, time.UTC)

type inputs struct {
	book          *config.Book
	frame         Frame
	revaluation   *valuation.Revaluation
	sensitivities *valuation.Sensitivities
	capital       *valuation.Capital
	origin        Origin
}

func figure(value float64) valuation.Figure { return valuation.Figure{Value: value, StdError: 0.5} }

func sample() inputs {
	newYork := opening.Add(time.Minute).In(time.FixedZone("", -4*3600))
	return inputs{
		book: &config.Book{
			Book: &valuation.Book{
				Name: "us", Currency: "USD", AsOf: time.Date(2020, 3, 7, 0, 0, 0, 0, time.UTC),
				Indices:   []valuation.Index{{Name: "equity", Symbol: "SPX"}},
				Tolerance: valuation.Tolerance{Liability: 0.001, Delta: 0.003, SCR: 0.005},
			},
			PortfolioDigest: "sha256:aa", AssumptionsDigest: "sha256:bb", RollingWindow: 15 * time.Minute,
		},
		frame: Frame{
			Epoch: 3, Sequence: 7, PublishedAt: newYork.Add(21 * time.Millisecond),
			Market:     valuation.Market{Time: newYork, Quotes: map[string]float64{"SPX": 2750.1}},
			QuoteTimes: map[string]time.Time{"SPX": newYork},
		},
		revaluation: &valuation.Revaluation{
			Liability: figure(1), Benefits: figure(3), Fees: figure(2),
			Segments: map[string]valuation.Figure{"retail": figure(4)},
			Indices:  []valuation.IndexDeltas{{Delta1Pct: figure(5), Gamma1Pct: figure(6), HedgeUnits: figure(7)}},
			Model:    valuation.ModelReport{AnchorTime: opening, FineTuneIterations: 40, ValidationError: 0.25},
		},
		sensitivities: &valuation.Sensitivities{
			Vegas1Pt: []valuation.Figure{figure(8)}, Rho1Bp: figure(9),
			KeyRates: []valuation.KeyRate{{TenorYears: 10, Rho1Bp: figure(10)}},
		},
		capital: &valuation.Capital{SCR: figure(11), ExpectedShortfall: figure(12)},
	}
}

func (in inputs) build() (set Set, err error) {
	b := NewBuilder(in.book, producer.MethodSurrogate)
	if set.Liabilities, err = b.Liabilities(in.frame, in.revaluation); err != nil {
		return set, err
	}
	if set.Deltas, err = b.Deltas(in.frame, in.revaluation, in.sensitivities, in.origin); err != nil {
		return set, err
	}
	set.SCR, err = b.SCR(in.frame, in.capital, in.origin)
	return set, err
}

func (in inputs) encode(t *testing.T) string {
	t.Helper()
	set, err := in.build()
	if err != nil {
		t.Fatal(err)
	}
	encoded, err := json.Marshal(set)
	if err != nil {
		t.Fatal(err)
	}
	return string(encoded)
}

func TestWireFormat(t *testing.T) {
	in := sample()
	in.origin = Origin{Sequence: 5, MarketTime: opening}
	const header = `"schema": 1, "book": "us", "epoch": 3, "sequence": 7, "market_time": "2020-03-09T13:31:00Z",
		"published_at": "2020-03-09T13:31:00.021Z", "valid_until": "2020-03-09T13:31:15.021Z",
		"as_of": "2020-03-07T00:00:00Z", "currency": "USD", "quotes": {"SPX": 2750.1},
		"quote_times": {"SPX": "2020-03-09T13:31:00Z"}, "portfolio": "sha256:aa", "assumptions": "sha256:bb",
		"method": "surrogate", "status": "ok", "warnings": [],`
	const current = `"std_error": 0.5}`
	const older = `"std_error": 0.5, "sequence": 5, "market_time": "2020-03-09T13:30:00Z"}`
	var want bytes.Buffer
	if err := json.Compact(&want, []byte(`{
		"liability": {`+header+`
			"liability": {"value": 1, `+current+`, "benefits": {"value": 3, `+current+`, "fees": {"value": 2, `+current+`,
			"segments": {"retail": {"liability": {"value": 4, `+current+`}},
			"model": {"anchor_time": "2020-03-09T13:30:00Z", "fine_tune_iterations": 40, "validation_error": 0.25}},
		"deltas": {`+header+`
			"indices": {"equity": {"delta_1pct": {"value": 5, `+current+`, "gamma_1pct": {"value": 6, `+current+`,
				"vega_1pt": {"value": 8, `+older+`, "hedge_units": {"value": 7, `+current+`}},
			"rho_1bp": {"value": 9, `+older+`, "key_rates": [{"tenor": 10, "rho_1bp": {"value": 10, `+older+`}]},
		"scr": {`+header+`
			"scr": {"value": 11, `+older+`, "scr_confidence": 0.995,
			"expected_shortfall": {"value": 12, `+older+`, "expected_shortfall_confidence": 0.99,
			"rolling": {"window_seconds": 900, "mean": 11, "min": 11, "max": 11}}}`)); err != nil {
		t.Fatal(err)
	}
	if got := in.encode(t); got != want.String() {
		t.Errorf("got\n%s\nwant\n%s", got, &want)
	}
}

func TestFiguresOfTheSameRevaluationAreNotMarked(t *testing.T) {
	in := sample()
	in.origin = Origin{Sequence: in.frame.Sequence, MarketTime: in.frame.Market.Time}
	if got, want := in.encode(t), sample().encode(t); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestMessagesBeforeTheFirstTick(t *testing.T) {
	in := sample()
	in.frame.Market, in.frame.QuoteTimes, in.revaluation.Segments, in.sensitivities = valuation.Market{}, nil, nil, nil
	got := in.encode(t)
	if strings.Contains(got, "null") || strings.Contains(got, "vega") || !strings.Contains(got, `"market_time":"2020-03-07T00:00:00Z"`) {
		t.Errorf("want no null, no vega, and as_of as the market time; got\n%s", got)
	}
}

func TestStatus(t *testing.T) {
	held, stale := producer.Warning{Code: producer.WarningTickHeld}, producer.Warning{Code: producer.WarningQuoteStale}
	for _, c := range []struct {
		name     string
		change   func(*inputs)
		want     string // of the liabilities, the deltas and the SCR
		warnings int    // in all three
	}{
		{"at the tolerance", func(in *inputs) { in.revaluation.LiabilityError = 0.001 }, "ok ok ok", 0},
		{"liability beyond it", func(in *inputs) { in.revaluation.LiabilityError = 0.002 }, "degraded ok ok", 1},
		{"delta beyond it", func(in *inputs) { in.revaluation.DeltaError = 0.004 }, "ok degraded ok", 1},
		{"error unknown", func(in *inputs) { in.capital.SCRError = math.NaN() }, "ok ok degraded", 1},
		{"held", func(in *inputs) { in.frame.Warnings = []producer.Warning{held} }, "degraded degraded degraded", 3},
		{"stale among others", func(in *inputs) { in.frame.Warnings = []producer.Warning{held, stale, held} }, "stale stale stale", 9},
		{"notices", func(in *inputs) {
			in.frame.Notices, in.book.Warnings = []producer.Warning{{Code: "a"}}, []config.Warning{{Code: "b"}}
		}, "ok ok ok", 6},
	} {
		in := sample()
		c.change(&in)
		set, err := in.build()
		if err != nil {
			t.Fatal(err)
		}
		var statuses []string
		warnings := 0
		for _, h := range set.Headers() {
			statuses = append(statuses, string(h.Status))
			warnings += len(h.Warnings)
		}
		if got := strings.Join(statuses, " "); got != c.want || warnings != c.warnings {
			t.Errorf("%s: %s with %d warnings, want %s with %d", c.name, got, warnings, c.want, c.warnings)
		}
	}
}

func TestFigureThatIsNotFiniteIsAnError(t *testing.T) {
	for name, change := range map[string]func(inputs){
		"fees":               func(in inputs) { in.revaluation.Fees.StdError = math.NaN() },
		"segment":            func(in inputs) { in.revaluation.Segments["retail"] = figure(math.NaN()) },
		"validation_error":   func(in inputs) { in.revaluation.Model.ValidationError = math.Inf(1) },
		"hedge_units":        func(in inputs) { in.revaluation.Indices[0].HedgeUnits.Value = math.Inf(-1) },
		"key rate":           func(in inputs) { in.sensitivities.KeyRates[0].Rho1Bp.Value = math.NaN() },
		"expected_shortfall": func(in inputs) { in.capital.ExpectedShortfall.Value = math.NaN() },
	} {
		in := sample()
		change(in)
		if _, err := in.build(); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: error %v, want one that names the figure", name, err)
		}
	}
}
