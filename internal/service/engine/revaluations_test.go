package engine_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// slowly makes every step take a while, and starts the loop.
func (r *rig) slowly(each time.Duration) {
	r.before = func(context.Context, monitor.Step) error {
		time.Sleep(each)
		return nil
	}
	r.start()
	pass(20 * each)
}

func isHonest(f producer.Figure, h producer.Header) bool {
	return f.Sequence != 0 || len(h.Quotes) == 0 || math.Abs(f.Value-1e6/h.Quotes["IDX"]) <= 2*f.StdError
}

func TestANearTickIsBridgedAtOnceAndThenRevalued(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.slowly(100 * time.Millisecond)
		r.quote(99.8)
		l, s := last[producer.Liabilities](r), last[producer.SCR](r)
		for h, f := range map[*producer.Header]producer.Figure{&l.Header: l.Liability, &s.Header: s.SCR} {
			if h.Quotes["IDX"] != 99.8 || h.Bridge == nil || !h.Bridge.MarketTime.Equal(h.AsOf) || f.Sequence != 0 || f.StdError == 0 || !isHonest(f, *h) {
				t.Errorf("got %+v under %+v", f, h)
			}
		}
		if d := last[producer.Deltas](r).Indices["IDX"]; !(math.Abs(d.HedgeUnits.Value*99.8/d.Delta1Pct.Value-100) < 1e-9) {
			t.Errorf("the hedge is not at the new level: %+v", d)
		}
		pass(2 * time.Second)
		l, s = last[producer.Liabilities](r), last[producer.SCR](r)
		if l.Bridge != nil || s.Bridge != nil || l.Liability.Value != 1e6/99.8 || s.SCR.Value != 1e6/99.8 || l.Model.BridgeMiss == 0 {
			t.Errorf("later the messages are %+v and %+v", l, s)
		}
		revaluations := len(r.starts(monitor.Revaluation))
		if pass(time.Minute); len(r.starts(monitor.Revaluation)) != revaluations {
			t.Error("a quiet market was revalued")
		}
	})
}

func TestThroughAWalkWithGapsMessagesAreHonestInOrderAndSpaced(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		const ticks, between = 5000, 4 * time.Millisecond
		r.MinInterval = 10 * time.Millisecond
		r.slowly(30 * time.Millisecond)
		random, level := rand.New(rand.NewPCG(1, 16)), 100.0
		for i := range ticks {
			if level *= 1 + 2e-4*random.NormFloat64(); i%1000 == 500 {
				level *= 0.94
			}
			r.quote(level)
			pass(between)
		}
		pass(5 * time.Second)
		sent, marketTimes, bridged := all[producer.Liabilities](r), map[int64]time.Time{}, 0
		for i, l := range sent {
			marketTimes[l.Sequence] = l.MarketTime
			if l.Bridge != nil {
				if bridged++; !marketTimes[l.Bridge.Sequence].Equal(l.Bridge.MarketTime) {
					t.Fatalf("%+v names no earlier message", l.Bridge)
				}
			}
			if !isHonest(l.Liability, l.Header) || 2*l.Liability.StdError > r.Book.Tolerance.Liability/2*l.Liability.Value*1.03 {
				t.Fatalf("got %+v at %v", l.Liability, l.Quotes)
			}
			if before := sent[max(i-1, 0)]; l.MarketTime.Before(before.MarketTime) || len(before.Quotes) > 0 && l.PublishedAt.Sub(before.PublishedAt) < r.MinInterval {
				t.Fatalf("%+v followed %+v", l.Header, before.Header)
			}
		}
		for _, s := range all[producer.SCR](r) {
			if !isHonest(s.SCR, s.Header) {
				t.Fatalf("got an SCR of %+v at %v", s.SCR, s.Quotes)
			}
		}
		most := int(ticks * between / r.MinInterval)
		if revaluations := len(r.starts(monitor.Revaluation)); bridged < most*9/10 || len(all[producer.SCR](r)) < most*9/10 || revaluations > most/20 {
			t.Errorf("%d of %d were bridged, with %d SCRs and %d revaluations", bridged, most, len(all[producer.SCR](r)), revaluations)
		}
		if final := sent[len(sent)-1]; final.Bridge != nil || final.Quotes["IDX"] != level {
			t.Errorf("the last message is %+v", final.Header)
		}
	})
}

func TestAFailureBehindTheBridgeTakesItDown(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.before = func(context.Context, monitor.Step) error {
			if r.Market().Quotes["IDX"] == 99.9 {
				return errors.New("planted")
			}
			return nil
		}
		r.start()
		r.quote(99.9)
		pass(2 * time.Second)
		if l := last[producer.Liabilities](r); l.Status == producer.StatusOK || !warns(l.Header, engine.WarningValuationFailed) {
			t.Errorf("got %+v", l.Header)
		}
		r.quote(99.8)
		if l := last[producer.Liabilities](r); l.Status != producer.StatusOK || l.Bridge != nil {
			t.Errorf("after the failure: %+v", l.Header)
		}
	})
}

func TestTargetsFollowATickAndAHoldingShowsAtOnce(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.Book.Hedges = []valuation.Hedge{{Name: "swap", Kind: valuation.Swap, TermYears: 10, PaymentsPerYear: 1, Multiplier: 1e4, Units: 1, PositionSymbol: "HELD", Adjustable: true}}
		r.Book.Symbols["HELD"] = config.Symbol{Kind: config.PositionSymbol, Scale: 1, Min: -1e9, Max: 1e9, MaxJump: 1e9, MaxAhead: time.Minute}
		r.board = screen.New(r.Book)
		r.slowly(100 * time.Millisecond)
		before := last[producer.Deltas](r)
		r.quote(99.5)
		d := last[producer.Deltas](r)
		target := d.Hedges["swap"].TargetUnits
		if ratio := target.Value / before.Hedges["swap"].TargetUnits.Value; target.Sequence != 0 || !(math.Abs(ratio*0.995-1) < 1e-5) || !warns(d.Header, "holding_assumed") {
			t.Errorf("%+v became %+v", before.Hedges["swap"].TargetUnits, target)
		}
		r.tick("HELD", target.Value)
		if d := last[producer.Deltas](r); d.Hedges["swap"].Units != target.Value || !(math.Abs(d.Net.Rho1Bp.Value) < 1e-4*d.Rho1Bp.Value) || warns(d.Header, "holding_assumed") {
			t.Errorf("at the target: %+v and %+v", d.Hedges, d.Net)
		}
	})
}
