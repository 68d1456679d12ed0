package service

import (
	"context"
	"net/http"
	"regexp"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

func TestAPanicRestartsItsBookAndNoOther(t *testing.T) {
	t.Parallel()
	for name, plant := range map[string]func(f *fixture, strike func()){
		"in the loop": func(f *fixture, strike func()) {
			f.options.Observe = func(message any, _ time.Time) {
				if m, ok := message.(*producer.Liabilities); ok && m.Book == "paper" {
					strike()
				}
			}
		},
		"in a job": func(f *fixture, strike func()) {
			f.Valuer = func(book *config.Book, e *valuation.Engine) engine.Valuer {
				if book.Name != "paper" {
					return e
				}
				return hooked{e, func(context.Context) { strike() }}
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			other := tinyBook(t)
			other.Name = "other"
			f := newFixture(t, startBroker(t), tinyBook(t), other)
			seed(t, f.broker)
			f.warm().only(engine.Capital)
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
				return h.Book == "paper" && h.Epoch == epochs["paper"] && h.Status != producer.StatusOK && warns(h, engine.WarningValuationFailed)
			})
			f.send(tickAt(11, "IDX", 97))
			for book, epoch := range epochs {
				f.awaitDeltas("new figures of "+book, func(d producer.Deltas) bool {
					return d.Book == book && d.Quotes["IDX"] == 97 && (d.Epoch > epoch) == (book == "paper") && !warns(d.Header, engine.WarningValuationFailed)
				})
			}
			f.awaitRoute("/healthz", http.StatusOK, "ok")
			if panics := f.metric(`intraval_panics_total{book="paper"}`); panics != 1 || f.restores(monitor.Restored) != 2 {
				t.Errorf("%v panics and %v restores", panics, f.restores(monitor.Restored))
			}
			if slices.ContainsFunc(received[producer.Header](f, deltas), func(h producer.Header) bool {
				return h.Book == "other" && (h.Epoch != epochs["other"] || warns(h, engine.WarningValuationFailed))
			}) {
				t.Error("the other book was disturbed")
			}
		})
	}
}

func TestAPanicInTheFirstAnchorIsContained(t *testing.T) {
	t.Parallel()
	f := newFixture(t, startBroker(t), tinyBook(t))
	f.options.Progress = func(float64) { panic("planted") }
	f.start().awaitRoute("/readyz", http.StatusServiceUnavailable, "book paper is restarting after a fault in the program: planted")
	kafkatest.Await(t, "a second attempt", func() bool {
		_, body := f.get("/metrics") // the series is hidden between two attempts
		return regexp.MustCompile(`intraval_panics_total{book="paper"} [2-9]`).MatchString(body)
	})
}
