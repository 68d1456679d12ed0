package service

import (
	"bytes"
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"flag"
	"log/slog"
	"math"
	"net/http"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/state"
	"github.com/intraval/intraval/valuation"
)

var update = flag.Bool("update", false, "write the stored checkpoint if its file is missing")

// storedPath holds a checkpoint of format version 1. Never replace it: a new format gets a new file.
const storedPath = "testdata/checkpoint-v1.json"

// stored is a state topic's content, with the last messages of the process that wrote it.
type stored struct {
	Records map[string][]byte
	Deltas  producer.Deltas
	SCR     producer.SCR
}

// storedTicks leave IDX at 99 with a jump held.
var storedTicks = []kafka.Message{tickAt(0, "IDX", 97), tickAt(1, "VOL", 0.21), tickAt(2, "IDX", 99), tickAt(3, "IDX", 990)}

// tinyBook is the stored checkpoint's. It follows IDX from a close of 100, VOL and RATE.
func tinyBook(t testing.TB) *config.Book {
	t.Helper()
	book, err := config.LoadBook("testdata/book.yaml")
	must(t, err)
	// The digests are not under test, and a new kind of assumption changes one.
	book.PortfolioDigest, book.AssumptionsDigest = "portfolio", "assumptions"
	return book
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// seed puts the stored checkpoint on a broker.
func seed(t testing.TB, broker *kafkatest.Broker) (s stored) {
	t.Helper()
	text, err := os.ReadFile(storedPath)
	must(t, err)
	must(t, json.Unmarshal(text, &s))
	for key, value := range s.Records {
		broker.Write(stateTopic, kafka.Message{Key: []byte(key), Value: value})
	}
	return s
}

func claim(t testing.TB, broker *kafkatest.Broker, leastEpoch int64) (*state.Writer, state.Found) {
	t.Helper()
	w, found, err := state.NewStore(broker.Client, stateTopic, slog.New(slog.DiscardHandler)).Claim(t.Context(), "paper", leastEpoch)
	must(t, err)
	return w, found
}

// warm gives tinyBook the stored engine, to spare it anchoring.
func (f *fixture) warm() *fixture {
	broker := kafkatest.Start(f.t, stateTopic)
	seed(f.t, broker)
	_, found := claim(f.t, broker, 0)
	var p struct{ Weights []byte }
	must(f.t, gob.NewDecoder(bytes.NewReader(found.Checkpoint.Progress)).Decode(&p))
	f.NewEngine = func(ctx context.Context, book *valuation.Book, _ valuation.Market, options valuation.Options) (*valuation.Engine, error) {
		return valuation.RestoreEngine(ctx, book, found.Checkpoint.Anchor, p.Weights, options)
	}
	return f
}

// only keeps the other jobs from working.
func (f *fixture) only(jobs ...engine.Job) *fixture {
	f.Jobs = jobs
	return f
}

func (f *fixture) deltasOnly() *fixture { return f.only() }

// hooked is an engine that calls something first when it is asked for an SCR or an attribution.
type hooked struct {
	*valuation.Engine
	before func(context.Context)
}

func (h hooked) Capital(ctx context.Context, market valuation.Market) (*valuation.Capital, error) {
	h.before(ctx)
	return h.Engine.Capital(ctx, market)
}

func (h hooked) Attribution(ctx context.Context, market valuation.Market) (*valuation.Attribution, error) {
	h.before(ctx)
	return h.Engine.Attribution(ctx, market)
}

func (f *fixture) awaitDeltas(what string, matches func(producer.Deltas) bool) (first producer.Deltas) {
	f.t.Helper()
	kafkatest.Await(f.t, what, func() bool {
		all := received[producer.Deltas](f, deltas)
		i := slices.IndexFunc(all, matches)
		if i >= 0 {
			first = all[i]
		}
		return i >= 0
	})
	return first
}

// awaitAttribution returns the first liabilities after an epoch that have an attribution.
func (f *fixture) awaitAttribution(afterEpoch int64) (first producer.Liabilities) {
	f.t.Helper()
	kafkatest.Await(f.t, "an attribution", func() bool {
		for _, first = range received[producer.Liabilities](f, liabilities) {
			if first.Epoch > afterEpoch && first.Attribution != nil {
				return true
			}
		}
		return false
	})
	return first
}

func anyDeltas(producer.Deltas) bool { return true }

func (f *fixture) restores(outcome string) float64 {
	return f.metric(`intraval_restores_total{book="paper",outcome="` + outcome + `"}`)
}

func (f *fixture) awaitCheckpoints(count float64) {
	f.t.Helper()
	kafkatest.Await(f.t, "a checkpoint", func() bool { return f.metric(`intraval_checkpoints_total{book="paper"}`) >= count })
}

func writeStored(t *testing.T) {
	f := newFixture(t, startBroker(t), tinyBook(t)).start().awaitReady()
	var final int64
	for i, record := range storedTicks {
		f.send(record)
		kafkatest.Await(t, "the service to settle", func() bool {
			sequences, settled := f.Settled(consumer.Offsets{0: int64(i + 1)})
			final = sequences["paper"]
			return settled
		})
	}
	f.awaitAll("the final messages", func(h producer.Header) bool { return h.Sequence >= final })
	f.stop()
	d, c := received[producer.Deltas](f, deltas), received[producer.SCR](f, scr)
	s := stored{map[string][]byte{}, d[len(d)-1], c[len(c)-1]}
	records := f.broker.Watch(stateTopic)
	kafkatest.Await(t, "the state topic", func() bool { return int64(len(records.All())) == f.broker.PartitionInfo(stateTopic, 0).HighWatermark })
	for _, record := range records.All() {
		if s.Records[string(record.Key)] = record.Value; record.Value == nil {
			delete(s.Records, string(record.Key))
		}
	}
	text, err := json.MarshalIndent(s, "", " ")
	must(t, err)
	must(t, os.WriteFile(storedPath, append(text, '\n'), 0o644))
}

func TestTheStoredCheckpointRestores(t *testing.T) {
	if _, err := os.Stat(storedPath); *update && errors.Is(err, os.ErrNotExist) {
		writeStored(t)
	}
	t.Parallel()
	f := newFixture(t, startBroker(t), tinyBook(t)).only(engine.Capital, engine.Sensitivities)
	was := seed(t, f.broker)
	for range storedTicks { // so that only the checkpoint can know the quotes
		f.send(kafka.Message{Key: []byte("IDX")})
	}
	f.start().awaitReady().awaitQuote("IDX", 99)
	if restored, anchors := f.restores(monitor.Restored), f.metric(`intraval_anchors_total{book="paper"}`); restored != 1 || anchors != 0 {
		t.Errorf("%v restores and %v anchors", restored, anchors)
	}
	d, c := received[producer.Deltas](f, deltas)[0], received[producer.SCR](f, scr)[0]
	if d.Epoch <= was.Deltas.Epoch || d.Sequence <= was.Deltas.Sequence || d.Quotes["VOL"] != 0.21 || !warns(d.Header, producer.WarningTickHeld) {
		t.Errorf("the first message is %+v", d.Header)
	}
	if *d.Rho1Bp != *was.Deltas.Rho1Bp || c.Rolling.Max != was.SCR.Rolling.Max {
		t.Errorf("rho is %+v and the window %+v, want the stored %+v and %+v", d.Rho1Bp, c.Rolling, was.Deltas.Rho1Bp, was.SCR.Rolling)
	}
	for _, pair := range [][2]producer.Figure{{d.Indices["IDX"].Delta1Pct, was.Deltas.Indices["IDX"].Delta1Pct}, {c.SCR, was.SCR.SCR}} {
		if got, want := pair[0], pair[1]; !(math.Abs(got.Value-want.Value) <= 4*math.Hypot(got.StdError, want.StdError)) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}

	f.send(tickAt(4, "IDX", 98))
	kafkatest.Await(t, "the held tick's rejection", func() bool {
		return slices.Equal(f.seen[rejected].Values(), []string{string(storedTicks[3].Value)})
	})
}

// The stored book has withdrawals, so with lapses its checkpoint is one from before their correction.
func TestLongACheckpointUnderOldRulesKeepsItsQuotesAndNoFigure(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	book, broker := tinyBook(t), startBroker(t)
	book.LapseRate = 0.1
	was := seed(t, broker)
	start := func() *fixture {
		return newFixture(t, broker, book).only(engine.Capital).start().awaitReady()
	}
	const anchors = `intraval_anchors_total{book="paper"}`
	f := start()
	f.awaitQuote("IDX", 99)
	if f.restores(monitor.Restored) != 1 || f.metric(anchors) != 1 {
		t.Errorf("%v restores and %v anchors", f.restores(monitor.Restored), f.metric(anchors))
	}
	d, c := received[producer.Deltas](f, deltas)[0], received[producer.SCR](f, scr)[0]
	if d.Sequence <= was.Deltas.Sequence || d.Quotes["VOL"] != 0.21 || !warns(d.Header, producer.WarningTickHeld) {
		t.Errorf("the first message is %+v", d.Header)
	}
	if c.Rolling.Min != c.SCR.Value || c.Rolling.Max != c.SCR.Value {
		t.Errorf("the window %+v has more than the first SCR, %v", c.Rolling, c.SCR.Value)
	}
	want, err := valuation.MonteCarlo(t.Context(), book.Book, valuation.Market{Quotes: d.Quotes}, valuation.Request{Paths: 16384, Deltas: true}, valuation.Options{})
	must(t, err)
	for got, want := range map[producer.Figure]valuation.Figure{
		received[producer.Liabilities](f, liabilities)[0].Liability: want.Revaluation.Liability,
		*d.Rho1Bp: want.Sensitivities.Rho1Bp,
	} {
		if !(math.Abs(got.Value-want.Value) <= 5*math.Hypot(got.StdError, want.StdError)) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	f.stop()
	if f = start(); f.restores(monitor.Restored) != 1 || f.metric(anchors) != 0 {
		t.Error("the new anchor was not stored")
	}
}

func TestTheCloseOutlastsANewAnchorAndARestart(t *testing.T) {
	t.Parallel()
	book, broker := tinyBook(t), startBroker(t)
	book.GridMoves = nil
	seed(t, broker)
	f := newFixture(t, broker, book).deltasOnly()
	f.CheckpointEvery = 20 * time.Millisecond
	engines, mayAttribute := make(chan *valuation.Engine, 1), make(chan struct{})
	f.only(engine.Hedging).Valuer = func(_ *config.Book, e *valuation.Engine) engine.Valuer {
		engines <- e
		return hooked{e, func(ctx context.Context) {
			select {
			case <-mayAttribute:
			case <-ctx.Done():
			}
		}}
	}
	f.start().awaitDeltas("deltas", anyDeltas)

	// The close is saved although nothing else has changed.
	checkpoints := func() float64 { return f.metric(`intraval_checkpoints_total{book="paper"}`) }
	awaitKeeper := func() {
		for range 2 { // the first round may have begun earlier
			since := monitor.UnixSeconds(time.Now()) + 0.001
			kafkatest.Await(t, "the keeper", func() bool { return f.metric(`intraval_checkpoint_timestamp_seconds{book="paper"}`) > since })
		}
	}
	awaitKeeper()
	saved := checkpoints()
	close(mayAttribute)
	before := f.awaitAttribution(0)
	if awaitKeeper(); checkpoints() == saved {
		t.Error("the first attribution led to no checkpoint")
	}

	must(t, (<-engines).Anchor(t.Context(), valuation.Market{Quotes: map[string]float64{"IDX": 80}}))
	f.stop()
	f = newFixture(t, broker, book).only(engine.Hedging)
	if got, want := f.start().awaitAttribution(before.Epoch).Attribution.CloseLiability.Value, before.Attribution.CloseLiability.Value; got != want {
		t.Errorf("the close is %v after the restart, and was %v", got, want)
	}
}

func TestARestartAtUnvaluableQuotesRepeatsTheLastMarket(t *testing.T) {
	t.Parallel()
	book, broker := tinyBook(t), startBroker(t)
	volatility := book.Symbols["VOL"]
	volatility.Max, volatility.MaxJump, volatility.MaxFactor = 100, 100, 1000
	book.Symbols["VOL"] = volatility
	f := newFixture(t, broker, book).warm().deltasOnly().start()
	f.send(tickAt(1, "IDX", 99))
	last := f.awaitDeltas("the quote", func(d producer.Deltas) bool { return d.Quotes["IDX"] == 99 })
	f.stop()
	f.send(tickAt(2, "VOL", 21))
	d := newFixture(t, broker, book).deltasOnly().start().awaitDeltas("a new epoch", func(d producer.Deltas) bool { return d.Epoch > last.Epoch })
	if !warns(d.Header, engine.WarningValuationFailed) || len(d.Quotes) != 1 || d.Quotes["IDX"] != 99 || !d.MarketTime.Equal(last.MarketTime) {
		t.Errorf("the first message is %+v", d.Header)
	}
}

func TestAnUnusableCheckpointIsReportedAndRebuilt(t *testing.T) {
	t.Parallel()
	broker := startBroker(t)
	seed(t, broker)
	w, found := claim(t, broker, time.Now().Add(time.Hour).UnixMilli())
	found.Checkpoint.Anchor = found.Checkpoint.Anchor[:100]
	must(t, w.Save(t.Context(), *found.Checkpoint))
	f := newFixture(t, broker, tinyBook(t)).warm().deltasOnly().start()
	if d := f.awaitDeltas("deltas", anyDeltas); d.Epoch != w.Epoch()+1 || f.restores(monitor.Corrupt) != 1 || f.restores(monitor.Restored) != 0 {
		t.Errorf("epoch %d follows %d, with %v reports", d.Epoch, w.Epoch(), f.restores(monitor.Corrupt))
	}
}

func TestARecreatedStateTopicGetsTheWholeCheckpoint(t *testing.T) {
	t.Parallel()
	f := newFixture(t, startBroker(t), tinyBook(t)).deltasOnly()
	f.CheckpointEvery = 20 * time.Millisecond
	seed(t, f.broker)
	f.start().awaitDeltas("deltas", anyDeltas)
	f.awaitCheckpoints(1)
	must(t, f.broker.DeleteTopic(stateTopic))
	records := f.broker.Watch(stateTopic)
	kafkatest.Await(t, "a manifest", func() bool {
		return slices.ContainsFunc(records.All(), func(r kafka.Message) bool { return string(r.Key[len(r.Key)-8:]) == "manifest" })
	})
	f.stop()
	if _, found := claim(t, f.broker, 0); found.Checkpoint == nil || found.Damage != nil {
		t.Errorf("found %+v", found)
	}
}

func TestASupersededProcessStandsDown(t *testing.T) {
	t.Parallel()
	f := newFixture(t, startBroker(t), tinyBook(t)).deltasOnly()
	f.CheckpointEvery = 20 * time.Millisecond
	seed(t, f.broker)
	sent := f.countMessages()
	f.start().awaitCheckpoints(1)
	successor, _ := claim(t, f.broker, 0)
	want := state.Checkpoint{Anchor: []byte("anchor"), Progress: []byte("the successor's")}
	must(t, successor.Save(t.Context(), want))
	f.awaitRoute("/readyz", http.StatusServiceUnavailable, "another process has taken the book over")
	last := sent.Load()
	f.send(tickAt(9, "IDX", 98))
	kafkatest.Await(t, "the tick", func() bool { return f.intake.HasReached(consumer.Offsets{0: 1}) })
	f.stop()
	if _, found := claim(t, f.broker, 0); sent.Load() != last || string(found.Checkpoint.Progress) != string(want.Progress) {
		t.Error("it went on publishing or saving")
	}
}
