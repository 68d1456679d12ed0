package service

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/internal/dev/schematest"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/producer"
)

func awaitMessage[Message any](f *fixture, topic, what string, matches func(Message) bool) Message {
	f.t.Helper()
	kafkatest.Await(f.t, what, func() bool { return slices.ContainsFunc(received[Message](f, topic), matches) })
	all := received[Message](f, topic)
	return all[slices.IndexFunc(all, matches)]
}

func TestLongPositionsGiveNetFiguresAndAStillMarketCurrentOnes(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	book := tinyBook(t)
	book.PortfolioDigest, book.AssumptionsDigest = "sha256:"+strings.Repeat("a", 64), "sha256:"+strings.Repeat("b", 64)
	book.Indices[0].PositionSymbol = "POS"
	book.Symbols["POS"] = config.Symbol{Kind: config.PositionSymbol, Scale: 1, Min: -1e15, Max: 1e15, MaxJump: math.MaxFloat64, MaxAhead: time.Minute}
	name := book.Indices[0].Name
	f := newFixture(t, startBroker(t), book).warm().only(engine.Capital, engine.Hedging)
	f.send(tickAt(0, "IDX", 99))
	first := f.start().awaitDeltas("deltas", anyDeltas)
	if greeks := first.Indices[name]; !warns(first.Header, producer.WarningPositionUnknown) || greeks.Position != nil || greeks.NetDelta1Pct != nil {
		t.Errorf("before any position: %+v", first)
	}

	hedge := first.Indices[name].HedgeUnits.Value
	for second, units := range []float64{-1000 * hedge, hedge} {
		f.send(tickAt(1+second, "POS", units))
		d := f.awaitDeltas("the position", func(d producer.Deltas) bool { return d.Quotes["POS"] == units })
		greeks := d.Indices[name]
		if greeks.Position.Units != units || !greeks.Position.Time.Equal(d.QuoteTimes["POS"]) || warns(d.Header, producer.WarningPositionUnknown) ||
			!(math.Abs(greeks.NetDelta1Pct.Value-(greeks.Delta1Pct.Value-units*0.99)) <= 1e-9*math.Abs(units)) {
			t.Errorf("holding %v: %+v", units, d)
		}
		s := awaitMessage(f, scr, "the net SCR", func(s producer.SCR) bool { return s.Positions[name].Units == units })
		if (s.NetSCR.Value < s.SCR.Value) != (units == hedge) {
			t.Errorf("holding %v against a hedge of %v: net SCR %v, gross %v", units, hedge, s.NetSCR.Value, s.SCR.Value)
		}
	}

	f.send(tickAt(3, "IDX", 97))
	f.awaitDeltas("a current grid", func(d producer.Deltas) bool {
		grid := d.Indices[name].Grid
		return len(grid) == 9 && grid[4].Liability.Sequence == 0 && math.Abs(grid[4].Level-97) < 1e-9
	})
	awaitMessage(f, liabilities, "a current attribution", func(l producer.Liabilities) bool {
		a := l.Attribution
		return l.Quotes["IDX"] == 97 && a != nil && a.Change.Sequence == 0 && math.Abs(a.CloseLiability.Value+a.Change.Value-l.Liability.Value) < 0.01*a.Change.Value
	})
	for _, topic := range outputs {
		for _, record := range f.seen[topic].All() {
			must(t, schematest.Check(topic, record.Value))
		}
	}
}
