package message

import (
	"math"
	"testing"
	"time"

	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

func TestAnOlderNetSCRNamesThePositionsThatItUsed(t *testing.T) {
	in := sample()
	in.book.Indices[0].PositionSymbol, in.capital.NetSCR = "POS", new(figure(2))
	in.frame.Market.Quotes["POS"] = -9
	origin := Origin{5, opening, map[string]float64{"POS": -4}, map[string]time.Time{"POS": opening}}
	m, err := NewBuilder(in.book, producer.MethodSurrogate).SCR(in.frame, in.capital, origin)
	if err != nil || m.NetSCR.Sequence != 5 || m.Positions["equity"] != (producer.Position{Units: -4, Time: opening}) {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestOnlyAFailedProxyDegradesTheSCR(t *testing.T) {
	for passed, want := range map[bool]producer.Status{true: producer.StatusOK, false: producer.StatusDegraded} {
		in := sample()
		in.capital.Proxy = &valuation.ProxyValidation{Terms: 12, Points: 30, Passed: passed}
		set, err := in.build()
		if err != nil {
			t.Fatal(err)
		}
		if m := set.SCR; m.Status != want || m.Proxy.Passed != passed || set.Deltas.Status != producer.StatusOK ||
			!passed && m.Warnings[0].Code != producer.WarningProxyFailed {
			t.Errorf("passed %v: got %+v", passed, m)
		}
	}
}

func TestGridAndAttributionAreMarkedAndFinite(t *testing.T) {
	in := sample()
	b, origin := NewBuilder(in.book, producer.MethodSurrogate), Origin{Sequence: 5, MarketTime: opening}
	for _, value := range []float64{1, math.NaN()} {
		set, err := in.build()
		if err != nil {
			t.Fatal(err)
		}
		gridErr := b.AddGrid(set.Deltas, [][]valuation.GridPoint{{{Liability: figure(value)}}}, origin)
		attributionErr := b.AddAttribution(set.Liabilities, &valuation.Attribution{Rates: figure(value)}, origin)
		if (gridErr == nil) != (value == 1) || (attributionErr == nil) != (value == 1) {
			t.Errorf("%v gave %v and %v", value, gridErr, attributionErr)
		}
		if set.Deltas.Indices["equity"].Grid[0].Liability.Sequence != 5 || !set.Liabilities.Attribution.Rates.MarketTime.Equal(opening) {
			t.Errorf("not marked: %+v, %+v", set.Deltas.Indices, set.Liabilities.Attribution)
		}
	}
}
