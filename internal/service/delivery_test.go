package service

import (
	"bytes"
	"cmp"
	"encoding/json"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/intake"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
)

// What each run saves is undone, so its messages are newer than the checkpoint,
// as after a kill. Between runs ticks are missed, expire, or go with their topic.
func TestTheMarketNeverStepsBackwards(t *testing.T) {
	if testing.Short() {
		t.Skip("restores an engine for each run")
	}
	t.Parallel()
	broker, random := startBroker(t), rand.New(rand.NewPCG(4, 4))
	seed(t, broker)
	_, found := claim(t, broker, time.Now().Add(time.Hour).UnixMilli()) // a clock that has since been set back
	broker.Write(kafkatest.TicksTopic, storedTicks...)
	second, level := len(storedTicks), 99.0
	flow := func() {
		for range 1 + random.IntN(5) {
			second, level = second+1, level+random.Float64()-0.5
			broker.Write(kafkatest.TicksTopic, tickAt(second, "VOL", level/500), tickAt(second, "IDX", level))
		}
	}
	faults := []func(){
		flow,
		func() { must(t, broker.DeleteRecords(kafkatest.TicksTopic, 0, -1)) },
		func() {
			must(t, broker.DeleteTopic(kafkatest.TicksTopic))
			must(t, broker.CreateTopic(kafkatest.TicksTopic, 1, nil))
		},
	}
	var f *fixture
	var epoch int64
	var resets float64
	for _, fault := range slices.Concat(faults[:1], faults) {
		fault()
		f = newFixture(t, broker, tinyBook(t)).deltasOnly().start()
		first := f.awaitDeltas("a higher epoch", func(d producer.Deltas) bool { return d.Epoch > epoch })
		if epoch = first.Epoch; first.Quotes["IDX"] != level || first.Rho1Bp.Sequence == 0 || f.restores(monitor.Restored) != 1 {
			t.Errorf("the first message is %+v, want IDX at %v with the restored rho", first, level)
		}
		resets += f.metric(`intraval_offset_resets_total{book="paper"}`)
		flow()
		f.awaitDeltas("the last tick", func(d producer.Deltas) bool { return d.Quotes["IDX"] == level })
		f.stop()
		w, _ := claim(t, broker, 0)
		must(t, w.Save(t.Context(), *found.Checkpoint))
	}
	if resets != 2 {
		t.Errorf("%v offsets were reset, want one for expiry and one for the new topic", resets)
	}

	headers := received[producer.Header](f, deltas)
	slices.SortFunc(headers, func(a, b producer.Header) int {
		return cmp.Or(cmp.Compare(a.Epoch, b.Epoch), cmp.Compare(a.Sequence, b.Sequence))
	})
	for i := 1; i < len(headers); i++ {
		for symbol, at := range headers[i-1].QuoteTimes {
			if headers[i].QuoteTimes[symbol].Before(at) {
				t.Errorf("%s steps back from %+v to %+v", symbol, headers[i-1], headers[i])
			}
		}
	}
}

func TestARunnerIsSwappedWhileTicksFlow(t *testing.T) {
	t.Parallel()
	f := newFixture(t, startBroker(t), tinyBook(t)).deltasOnly()
	seed(t, f.broker)
	f.send(storedTicks...)
	var armed atomic.Bool
	f.options.Observe = func(any, time.Time) {
		if armed.Swap(false) {
			panic("planted")
		}
	}
	before := f.start().awaitDeltas("deltas", anyDeltas)
	armed.Store(true)
	f.send(tickAt(9, "IDX", 99.5))
	f.awaitDeltas("the failure", func(d producer.Deltas) bool { return warns(d.Header, engine.WarningValuationFailed) })
	f.send(tickAt(10, "VOL", 0.3))
	second := 10
	kafkatest.Await(t, "the next runner", func() bool {
		second++
		f.send(tickAt(second, "IDX", 99-float64(second%50)/100))
		return slices.ContainsFunc(f.Views(), func(v View) bool { return v.Frame.Epoch > before.Epoch })
	})
	f.send(tickAt(second+1, "IDX", 98))
	first := f.awaitDeltas("a higher epoch", func(d producer.Deltas) bool { return d.Epoch > before.Epoch })
	f.awaitDeltas("the last tick", func(d producer.Deltas) bool { return d.Quotes["IDX"] == 98 })
	if first.Quotes["VOL"] != 0.3 || f.restores(monitor.Restored) != 2 {
		t.Errorf("after %v restores the first message is %+v", f.restores(monitor.Restored), first.Header)
	}
}

// stall is a log that stops whoever writes of an unknown symbol, until it is closed.
type stall chan struct{}

func (s stall) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte("unknown symbol")) {
		<-s
	}
	return len(line), nil
}

// Stalling the intake leaves the rest of the process as it is on waking from a pause.
func TestFiguresAreStaleWhileTicksWaitUnread(t *testing.T) {
	t.Parallel()
	f := newFixture(t, startBroker(t), tinyBook(t)).warm().deltasOnly()
	f.Heartbeat, f.LateAfter = 100*time.Millisecond, time.Second
	log := make(stall)
	f.options.Log = slog.New(slog.NewTextHandler(log, nil))
	f.send(tickAt(0, "IDX", 99))
	f.start().awaitDeltas("deltas", anyDeltas)
	f.send(tickAt(1, "TIN", 1), tickAt(1, "IDX", 98))
	func() {
		defer close(log)
		f.awaitDeltas("a stale message", func(d producer.Deltas) bool {
			return d.Status == producer.StatusStale && warns(d.Header, message.WarningTicksBehind)
		})
	}()
	f.awaitDeltas("a fresh message", func(d producer.Deltas) bool { return d.Quotes["IDX"] == 98 && d.Status != producer.StatusStale })
}

func TestAFloodOfBadTicksAndAFailedValuationStopNothing(t *testing.T) {
	t.Parallel()
	book := tinyBook(t)
	rate := book.Symbols["RATE"]
	rate.Max, rate.MaxJump = 10, 10 // lets through a rate that the engine refuses
	book.Symbols["RATE"] = rate
	f := newFixture(t, startBroker(t), book).warm().deltasOnly()
	f.options.Env.CreateTopics = false
	f.start().awaitDeltas("deltas", anyDeltas)
	must(t, f.broker.DeleteTopic(rejected)) // so the flood cannot drain
	f.send(append(slices.Repeat([]kafka.Message{{Value: []byte("noise")}}, 5000), tickAt(0, "IDX", 99))...)
	good := f.awaitDeltas("the good tick", func(d producer.Deltas) bool { return d.Quotes["IDX"] == 99 })

	f.send(tickAt(1, "RATE", 5))
	failed := f.awaitDeltas("a warning", func(d producer.Deltas) bool { return warns(d.Header, engine.WarningValuationFailed) })
	if _, quoted := failed.Quotes["RATE"]; quoted || failed.Status == producer.StatusOK || failed.Indices["IDX"].Delta1Pct != good.Indices["IDX"].Delta1Pct {
		t.Errorf("got %+v, want the last good figures under their own quotes", failed)
	}
	f.send(tickAt(2, "RATE", 0.03))
	f.awaitDeltas("recovery", func(d producer.Deltas) bool {
		return d.Quotes["RATE"] == 0.03 && !warns(d.Header, engine.WarningValuationFailed)
	})
	must(t, f.broker.CreateTopic(rejected, 1, nil))
}

func TestASearchThatEndsAtItsLimitSaysSo(t *testing.T) {
	t.Parallel()
	f := newFixture(t, startBroker(t), tinyBook(t)).warm().deltasOnly()
	f.historyRecords = 10
	f.send(tickAt(0, "VOL", 0.3))
	for i := range 20 {
		f.send(tickAt(i, "IDX", 99))
	}
	// The epoch of a message counts even though the state topic is empty.
	ahead := producer.Header{Book: "paper", Epoch: time.Now().Add(time.Hour).UnixMilli()}
	text, err := json.Marshal(ahead)
	must(t, err)
	f.broker.Write(scr, kafka.Message{Key: []byte(ahead.Book), Value: text})
	if d := f.start().awaitDeltas("deltas", anyDeltas); !warns(d.Header, intake.WarningQuoteNotFound) || d.Quotes["IDX"] != 99 || d.Epoch != ahead.Epoch+1 {
		t.Errorf("got %+v", d.Header)
	}
	f.send(tickAt(21, "VOL", 0.3), tickAt(21, "RATE", 0.03))
	f.awaitDeltas("the warning to end", func(d producer.Deltas) bool { return !warns(d.Header, intake.WarningQuoteNotFound) })
}
