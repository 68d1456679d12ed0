package service

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/producer"
)

func TestAPanicRestartsItsBookAndNoOther(t *testing.T) {
	t.Parallel()
	for name, plant := range map[string]func(f *fixture, strike func()){
		"in the fast beat": func(f *fixture, strike func()) {
			f.Observe = func(message any, _ time.Time) {
				if m, ok := message.(*producer.Liabilities); ok && m.Book == "paper" {
					strike()
				}
			}
		},
		"in a slower beat": func(f *fixture, strike func()) {
			r := f.runners[0]
			r.beats = append(r.beats, newBeat(restFor(0, 0), func(context.Context, *edition) bool {
				worked, _ := timed(r, step{"planted", 0}, func() (bool, error) { strike(); return false, nil })
				return worked
			}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			other := tinyBook(t)
			other.Name = "other"
			f := newFixture(t, startBroker(t), tinyBook(t), other)
			seed(t, f.broker)
			warm(t, f.runners[1])
			f.runners[0].beats, f.runners[1].beats = f.runners[0].beats[:1], nil // one SCR is work enough
			var armed atomic.Bool
			plant(f, func() {
				if armed.Swap(false) {
					panic("planted")
				}
			})
			f.start().awaitAll("figures", func(h producer.Header) bool { return h.Book == "paper" })
			f.awaitDeltas("the other book", func(d producer.Deltas) bool { return d.Book == "other" })
			epochs := map[string]int64{}
			for _, view := range f.Views() {
				epochs[view.Book.Name] = view.Frame.Epoch
			}

			armed.Store(true)
			f.send(tickAt(10, "IDX", 98))
			f.awaitAll("the failure", func(h producer.Header) bool {
				return h.Book == "paper" && h.Epoch == epochs["paper"] && h.Status != producer.StatusOK && warns(h, warningValuationFailed)
			})
			f.send(tickAt(11, "IDX", 97))
			for book, epoch := range epochs {
				f.awaitDeltas("new figures of "+book, func(d producer.Deltas) bool {
					return d.Book == book && d.Quotes["IDX"] == 97 && (d.Epoch > epoch) == (book == "paper") && !warns(d.Header, warningValuationFailed)
				})
			}
			f.awaitRoute("/healthz", http.StatusOK, "ok")
			if panics := f.metric(`intraval_panics_total{book="paper"}`); panics != 1 || f.restores(restoreRestored) != 2 {
				t.Errorf("%v panics and %v restores", panics, f.restores(restoreRestored))
			}
			if slices.ContainsFunc(received[producer.Header](f, deltas), func(h producer.Header) bool {
				return h.Book == "other" && (h.Epoch != epochs["other"] || warns(h, warningValuationFailed))
			}) {
				t.Error("the other book was disturbed")
			}
		})
	}
}

func TestAPanicInTheFirstAnchorIsContained(t *testing.T) {
	t.Parallel()
	f := newFixture(t, startBroker(t), tinyBook(t))
	f.Progress = func(float64) { panic("planted") }
	f.start().awaitRoute("/readyz", http.StatusServiceUnavailable, "book paper is restarting after a fault in the program: planted")
	kafkatest.Await(t, "a second attempt", func() bool {
		return counted(t, f.metrics.panics.WithLabelValues("paper")) >= 2
	})
}

func TestRestartsSlowDownAndBlameTheCheckpointOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := &slot{service: &Service{Options: Options{Log: slog.New(slog.DiscardHandler)}}}
		crashAndWait := func() (seconds int) {
			r := &runner{}
			r.crashed.Store(&crash{at: time.Now()})
			for l.runner.Store(r); !l.isDueToRestart(); seconds++ {
				time.Sleep(time.Second)
			}
			return seconds
		}
		for i, want := range []int{1, 2, 4, 8, 16, 32, 60, 60} {
			if got := crashAndWait(); got != want || l.distrustsEngine != (i == 2) {
				t.Errorf("crash %d: waited %d s, want %d; distrusts the engine: %v", i+1, got, want, l.distrustsEngine)
			}
		}
		if time.Sleep(recoveredAfter); crashAndWait() != 1 {
			t.Error("a crash long after the last counts as one in a row")
		}
	})
}
