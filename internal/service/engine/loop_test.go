package engine_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
)

func TestAFarTickIsRevaluedAndTheJobsFollow(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.start()
		r.quote(95)
		const want = 1e6 / 95
		if l := last[producer.Liabilities](r); l.Liability.Value != want || r.loop.State().Idle {
			t.Errorf("got %+v, want %v with work left", l.Liability, want)
		}
		pass(3 * time.Second)
		d := last[producer.Deltas](r)
		for name, got := range map[string]producer.Figure{
			"rho": *d.Rho1Bp, "grid": d.Indices["IDX"].Grid[0].Liability,
			"attribution": last[producer.Liabilities](r).Attribution.Change, "SCR": last[producer.SCR](r).SCR,
		} {
			if got.Value != want || got.Sequence != 0 {
				t.Errorf("%s: got %+v, want a current %v", name, got, want)
			}
		}
		if n := len(r.starts(monitor.Revaluation)); n != 2 || !r.loop.State().Idle {
			t.Errorf("%d revaluations of two markets, and the state is %+v", n, r.loop.State())
		}
	})
}

func TestHeartbeatsGoOnAndTurnStale(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.start()
		r.quote(99)
		pass(time.Second)
		if d := last[producer.Deltas](r); d.Status != producer.StatusOK {
			t.Fatalf("after a tick the message is %+v", d.Header)
		}
		pass(r.Book.Symbols["IDX"].StaleAfter + time.Second)
		stale := last[producer.Deltas](r)
		pass(9 * heartbeat)
		for _, h := range []producer.Header{last[producer.Liabilities](r).Header, last[producer.Deltas](r).Header, last[producer.SCR](r).Header} {
			if stale.Status != producer.StatusStale || h.Status != stale.Status || h.Quotes["IDX"] != 99 ||
				h.Sequence != stale.Sequence+9 || !h.ValidUntil.After(stale.ValidUntil) {
				t.Errorf("%+v was repeated as %+v", stale.Header, h)
			}
		}
	})
}

func TestStuckJobsDoNotHoldUpDeltas(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.before = func(ctx context.Context, step monitor.Step) error {
			if step != monitor.Revaluation && r.loop.State().Latest != nil {
				<-ctx.Done()
			}
			return ctx.Err()
		}
		r.start()
		for _, level := range []float64{99, 98, 97} {
			r.quote(level)
			if d := last[producer.Deltas](r); d.Quotes["IDX"] != level || d.Rho1Bp.Sequence != 1 { // rho says that it is older
				t.Errorf("at %v the deltas are %+v", level, d)
			}
			pass(time.Second)
		}
	})
}

func TestAnSCRThatIsSlowToValueIsRepeatedInOrder(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		const takes = message.Validity + 2*heartbeat
		r.Jobs = []engine.Job{engine.Capital}
		r.before = func(_ context.Context, step monitor.Step) error {
			if step == monitor.Capital && len(r.starts(step)) == 2 {
				time.Sleep(takes)
			}
			return nil
		}
		r.quote(99)
		r.start()
		first := last[producer.SCR](r)
		r.quote(97)
		pass(heartbeat + time.Second)
		repeat := last[producer.SCR](r)
		if repeat.Quotes["IDX"] != 97 || repeat.SCR.Value != first.SCR.Value || repeat.SCR.Sequence == 0 ||
			!repeat.SCR.MarketTime.Equal(open) || repeat.Rolling != first.Rolling || repeat.Status != producer.StatusOK {
			t.Errorf("%+v was repeated as %+v", first, repeat)
		}
		pass(message.Validity)
		if s := last[producer.SCR](r); s.SCR.Sequence == 0 || s.Status != producer.StatusStale || !warns(s.Header, message.WarningTicksBehind) {
			t.Errorf("a repeat of quotes that have run out is %+v", s)
		}
		pass(heartbeat)
		if s := last[producer.SCR](r); s.SCR.Sequence != 0 || s.SCR.Value != 1e6/97 || s.Status == producer.StatusStale {
			t.Errorf("the new SCR is %+v", s)
		}
		sent := all[producer.SCR](r)
		for i := 1; i < len(sent); i++ {
			if sent[i].Sequence <= sent[i-1].Sequence {
				t.Errorf("sequence %d followed %d", sent[i].Sequence, sent[i-1].Sequence)
			}
		}
	})
}

func TestAFailedValuationRepeatsTheLastFiguresUnderTheirQuotes(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.Jobs = nil
		r.before = func(context.Context, monitor.Step) error {
			if r.Market().Quotes["IDX"] == 98 {
				return errors.New("planted")
			}
			return nil
		}
		r.start()
		for _, test := range []struct{ quoted, valued float64 }{{99, 99}, {98, 99}, {97, 97}} {
			r.quote(test.quoted)
			l := last[producer.Liabilities](r)
			if failed := test.quoted != test.valued; l.Quotes["IDX"] != test.valued || l.Liability.Value != 1e6/test.valued ||
				warns(l.Header, engine.WarningValuationFailed) != failed || (l.Status != producer.StatusOK) != failed {
				t.Errorf("at %v the message is %+v", test.quoted, l)
			}
		}
	})
}

func TestTheAnchorMovesAfterATuningAndItsMarketIsRevalued(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.start()
		pass(time.Second)
		r.drift(true)
		r.quote(99)
		pass(3 * time.Second)
		if a, tunings, revaluations := r.starts(monitor.Anchor), r.starts(monitor.Tuning), r.starts(monitor.Revaluation); len(a) != 1 ||
			len(tunings) < 2 || len(revaluations) != 3 {
			t.Errorf("anchors at %v, tunings at %v and revaluations at %v", a, tunings, revaluations)
		}
	})
}
