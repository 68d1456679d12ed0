package page

import (
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/producer"
)

func TestThePageShowsPositionsCausesAndTheGrid(t *testing.T) {
	f, book := newFixture(t, nil), newBook("b", 1)
	book.Indices[0].PositionSymbol, book.Symbols["POS"] = "POS", config.Symbol{Kind: config.PositionSymbol, Scale: 1}
	f.publish(book, frameAt(0), 4000)
	wantShown := func(parts ...string) {
		t.Helper()
		body := f.get("/").Body.String()
		for _, part := range parts {
			if !strings.Contains(body, part) {
				t.Errorf("the page lacks %q", part)
			}
		}
	}
	wantShown("No tick yet, so unknown", producer.WarningPositionUnknown)

	set := decode[figures](f, "/api/v1/figures?book=b").Set
	set.Liabilities.Attribution = &producer.Attribution{
		Change: producer.Figure{Sequence: 1, MarketTime: time.Date(2020, 3, 9, 1, 2, 3, 0, time.UTC)}, Unexplained: producer.Figure{Value: 1111},
	}
	set.Deltas.Indices["b0"] = producer.IndexGreeks{
		Position: &producer.Position{Units: -2222}, NetDelta1Pct: &producer.Figure{Value: 3333},
		Grid: []producer.GridPoint{{Move: -0.05, Level: 90.25, Liability: producer.Figure{Value: 4444}}},
	}
	set.SCR.Standalone, set.SCR.NetSCR = map[string]producer.Figure{"lapse": {Value: 5555}}, &producer.Figure{Value: 6666}
	set.SCR.Proxy = &producer.Proxy{Terms: 17, Passed: true}
	for _, m := range []any{set.Deltas, set.Liabilities, set.SCR} {
		f.Observe(m, time.Time{})
	}
	wantShown("at 01:02:03", "1,111", "−2,222", "3,333", "−5%", "90.25", "4,444", "5,555", "6,666", "17 terms, passed")
}
