package main

import (
	"strings"
	"testing"

	"github.com/intraval/intraval/internal/dev/longtest"
)

func TestLongValueGivesNetFiguresAttributionAndGrid(t *testing.T) {
	longtest.Only(t)
	book := writeBeside(t, writePutBook(t), "book.yaml", strings.Replace(putBook, "    close:", "    position_symbol: POS\n    close:", 1)+"grid: [10%, -10%]\n")
	value := func(method, format string) invocation {
		return mustInvoke(t, "value", "--book", book, "--method", method, "--quote", "IDX=95", "--quote", "POS=-400", "--format", format)
	}
	delta := func(level float64) float64 {
		return (putLiability(level*1.01, 0.2) - putLiability(level*0.99, 0.2)) / 2
	}
	for _, method := range []string{"monte-carlo", "surrogate"} {
		result := value(method, "json").results(t)[0]
		greeks, attribution := result.Deltas.Indices["IDX"], result.Liabilities.Attribution
		wantWithin1Pct(t, "the net delta", greeks.NetDelta1Pct.Value, delta(95)+400*0.95)
		if m := result.SCR; m.NetSCR.Value >= m.SCR.Value || m.Positions["IDX"].Units != -400 {
			t.Errorf("%s: %+v", method, m)
		}
		if method == "monte-carlo" {
			if attribution != nil || greeks.Grid != nil {
				t.Errorf("full Monte Carlo gave %+v and %+v", attribution, greeks.Grid)
			}
			continue
		}
		wantWithin1Pct(t, "the change", attribution.Change.Value, putLiability(95, 0.2)-putLiability(100, 0.2))
		wantWithin1Pct(t, "the delta's part", attribution.Indices["IDX"].Delta.Value, -5*delta(100))
		for i, level := range []float64{85.5, 104.5} {
			wantWithin1Pct(t, "the grid's liability", greeks.Grid[i].Liability.Value, putLiability(level, 0.2))
			wantWithin1Pct(t, "the grid's delta", greeks.Grid[i].Delta1Pct.Value, delta(level))
		}
	}
	wantText(t, value("surrogate", "text").stdout, "from IDX gamma", "-400.0", "net delta", "net of the positions", "+10%", "104.50")
}
