// Package monitor is what operators see of the service: its metrics, work that
// fails or never ends, and panics.
package monitor

import (
	"log/slog"
	"regexp"
	"slices"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	dto "github.com/prometheus/client_model/go"
	"golang.org/x/time/rate"

	"github.com/intraval/intraval/producer"
)

// The bounds include the service's targets: 25 ms, 100 ms and 1 s.
var secondsBuckets = []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30}

var statuses = []producer.Status{producer.StatusOK, producer.StatusDegraded, producer.StatusStale}

// Monitor holds one process's metrics, its log and its watchdog.
type Monitor struct {
	Watchdog
	Log      *slog.Logger
	Registry prometheus.Gatherer

	Ticks        *prometheus.CounterVec // by outcome
	RejectedLost prometheus.Counter
	Lag, FeedLag *prometheus.GaugeVec

	latency, iterations, durations                        *prometheus.HistogramVec
	published, publishFailures, retrains, anchors, failed *prometheus.CounterVec
	lastTick, marketTime, validationError, status         *prometheus.GaugeVec

	restores, checkpoints, checkpointFailures, offsetResets *prometheus.CounterVec
	epoch, checkpointTime, superseded                       *prometheus.GaugeVec

	rolls      *prometheus.CounterVec
	RollFailed *prometheus.GaugeVec

	owned, partOwned *prometheus.GaugeVec
	Rebalances       prometheus.Counter

	panics *prometheus.CounterVec

	answers *prometheus.CounterVec
	misses  *prometheus.HistogramVec
}

// New registers the metrics.
func New(log *slog.Logger) *Monitor {
	registry := prometheus.NewRegistry()
	m := &Monitor{Log: log, Registry: registry}
	// The usual figures of the heap include its garbage, which hides a leak.
	liveHeap := collectors.WithGoCollectorRuntimeMetrics(collectors.GoRuntimeMetricsRule{Matcher: regexp.MustCompile(`^/gc/heap/live:bytes$`)})
	registry.MustRegister(collectors.NewGoCollector(liveHeap), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	factory := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	gauge := func(name, help string, labels ...string) *prometheus.GaugeVec {
		return factory.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, buckets []float64, labels ...string) *prometheus.HistogramVec {
		return factory.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}, labels)
	}

	m.Ticks = counter("intraval_ticks_total", "Ticks, and records that hold none, by what became of them.", "outcome")
	m.RejectedLost = counter("intraval_rejected_lost_total", "Rejected ticks that found the queue to their topic full.").WithLabelValues()
	m.Lag = gauge("intraval_ticks_lag_records", "Records that were still unread after the last fetch, in all feeds.", "partition")
	m.FeedLag = gauge("intraval_feed_lag_records", "Records of one feed that were still unread after the last fetch.", "topic", "partition")
	m.lastTick = gauge("intraval_last_tick_timestamp_seconds", "When a tick that the book accepted or held last arrived.", "book")
	m.marketTime = gauge("intraval_market_timestamp_seconds", "The market time of the latest deltas.", "book")

	m.latency = histogram("intraval_tick_to_publish_seconds",
		"From the arrival of the oldest tick that is new in a message to the broker's acknowledgement.", secondsBuckets, "book", "topic")
	m.published = counter("intraval_messages_published_total", "Messages that the broker acknowledged.", "book", "topic")
	m.publishFailures = counter("intraval_publish_failures_total", "Attempts to write a message that failed.", "book", "topic")
	m.status = gauge("intraval_message_status", "1 for the status of the latest message, 0 for the others.", "book", "topic", "status")

	m.answers = counter("intraval_answers_total", "Deltas that answered a tick, by whether they came over the bridge.", "book", "bridged")
	m.misses = histogram("intraval_bridge_miss_ratio", "What the bridge would have missed a valuation by, as a share of the tolerance.",
		[]float64{.01, .025, .05, .1, .25, .5, 1}, "book", "step")

	m.iterations = histogram("intraval_fine_tune_iterations", "Iterations of fine-tuning in a revaluation.",
		[]float64{0, 10, 25, 50, 100, 150, 200}, "book")
	m.validationError = gauge("intraval_validation_error_ratio", "The surrogate's validation error in the latest revaluation.", "book")
	m.retrains = counter("intraval_retrains_total", "Times that the surrogate was trained afresh.", "book")
	m.anchors = counter("intraval_anchors_total", "Anchors that were valued, the first included.", "book")
	m.durations = histogram("intraval_valuation_seconds", "Time taken by each step of valuation.", secondsBuckets, "book", "step")
	m.failed = counter("intraval_valuation_failures_total", "Steps of valuation that gave no figures.", "book", "step")

	m.restores = counter("intraval_restores_total", "What became of the checkpoint when the book was taken over.", "book", "outcome")
	m.checkpoints = counter("intraval_checkpoints_total", "Checkpoints that were saved.", "book")
	m.checkpointFailures = counter("intraval_checkpoint_failures_total", "Attempts to save a checkpoint that failed.", "book")
	m.checkpointTime = gauge("intraval_checkpoint_timestamp_seconds", "When the stored checkpoint was last known to be up to date.", "book")
	m.offsetResets = counter("intraval_offset_resets_total", "Saved offsets that the ticks topic no longer had.", "book")
	m.epoch = gauge("intraval_epoch", "The epoch that the book is published under.", "book")
	m.superseded = gauge("intraval_superseded", "1 once another process has taken the book over.", "book")

	m.rolls = counter("intraval_rolls_total", "Times that a new book took the place of the running one.", "book")
	m.RollFailed = gauge("intraval_roll_failed", "1 while the book file cannot be used and the old book goes on.", "book")

	m.owned = gauge("intraval_book_owned", "1 on the replica that owns the book, 0 on the others that know it.", "book")
	m.partOwned = gauge("intraval_part_owned", "1 on the replica that owns this part of a book, 0 on the others that know it.", "book")
	m.Rebalances = counter("intraval_rebalances_total", "Times that the group shared the books out, with this replica in it.").WithLabelValues()

	m.panics = counter("intraval_panics_total", "Panics in a book's work, which the other books outlived.", "book")
	return m
}

// ShowOnly hides the series of books that are not attached, which would stand
// still and look like a fault, except those that a standby keeps true.
func (m *Monitor) ShowOnly(attached func() []string) {
	all := m.Registry
	m.Registry = prometheus.GathererFunc(func() ([]*dto.MetricFamily, error) {
		shown := attached()
		isHidden := func(label *dto.LabelPair) bool {
			return label.GetName() == "book" && !slices.Contains(shown, label.GetValue())
		}
		families, err := all.Gather()
		return slices.DeleteFunc(families, func(family *dto.MetricFamily) bool {
			if name := family.GetName(); name != "intraval_book_owned" && name != "intraval_part_owned" && name != "intraval_roll_failed" {
				family.Metric = slices.DeleteFunc(family.Metric, func(series *dto.Metric) bool { return slices.ContainsFunc(series.Label, isHidden) })
			}
			return len(family.Metric) == 0
		}), err
	})
}

// ObserveWrite suits producer.Options.Observe.
func (m *Monitor) ObserveWrite(topic, book string, since time.Time, err error) {
	if err != nil {
		m.publishFailures.WithLabelValues(book, topic).Inc()
		return
	}
	m.published.WithLabelValues(book, topic).Inc()
	if !since.IsZero() {
		m.latency.WithLabelValues(book, topic).Observe(time.Since(since).Seconds())
	}
}

// What became of a book's checkpoint when the book was taken over.
const (
	Restored   = "restored"
	Absent     = "absent"
	Corrupt    = "corrupt"
	Mismatched = "mismatched"
)

// Book is the log and the series of one book.
type Book struct {
	Log        *slog.Logger
	name       string
	watchdog   *Watchdog
	logFailure rate.Sometimes
	// WaitsForParts keeps a total's steps from the watchdog. Each part watches its own.
	WaitsForParts atomic.Bool

	LastTick, MarketTime, ValidationError prometheus.Gauge
	Retrains, Anchors                     prometheus.Counter
	Iterations                            prometheus.Observer

	Checkpoints, CheckpointFailures, OffsetResets prometheus.Counter
	Epoch, CheckpointTime, Superseded, Owned      prometheus.Gauge

	Rolls prometheus.Counter

	Restores  *prometheus.CounterVec // by outcome
	answers   map[bool]prometheus.Counter
	misses    prometheus.ObserverVec // by step
	durations prometheus.ObserverVec // by step
	failures  *prometheus.CounterVec // by step
	status    *prometheus.GaugeVec   // by topic and status
}

// ForBook starts all of a book's series at zero, so that a rate sees their first rise.
func (m *Monitor) ForBook(book string, topics ...string) *Book {
	return m.series(book, m.owned, topics)
}

// ForPart is ForBook for a part of one, which publishes nothing.
func (m *Monitor) ForPart(part string) *Book { return m.series(part, m.partOwned, nil) }

func (m *Monitor) series(book string, owned *prometheus.GaugeVec, topics []string) *Book {
	label := prometheus.Labels{"book": book}
	b := &Book{
		Log: m.Log.With("book", book), name: book, watchdog: &m.Watchdog, logFailure: rate.Sometimes{First: 3, Interval: 10 * time.Second},
		LastTick: m.lastTick.With(label), MarketTime: m.marketTime.With(label), ValidationError: m.validationError.With(label),
		Retrains: m.retrains.With(label), Anchors: m.anchors.With(label), Iterations: m.iterations.With(label),
		durations: m.durations.MustCurryWith(label), failures: m.failed.MustCurryWith(label), status: m.status.MustCurryWith(label),
		Checkpoints: m.checkpoints.With(label), CheckpointFailures: m.checkpointFailures.With(label), OffsetResets: m.offsetResets.With(label),
		Epoch: m.epoch.With(label), CheckpointTime: m.checkpointTime.With(label), Superseded: m.superseded.With(label),
		Restores: m.restores.MustCurryWith(label), Rolls: m.rolls.With(label),
		Owned: owned.With(label),
	}
	b.answers = map[bool]prometheus.Counter{false: m.answers.WithLabelValues(book, "false"), true: m.answers.WithLabelValues(book, "true")}
	b.misses = m.misses.MustCurryWith(label)
	b.misses.WithLabelValues(Revaluation.Name)
	b.misses.WithLabelValues(Capital.Name)
	b.Superseded.Set(0)
	m.panics.With(label)
	m.RollFailed.With(label)
	for _, outcome := range []string{Restored, Absent, Corrupt, Mismatched} {
		b.Restores.WithLabelValues(outcome)
	}
	for _, topic := range topics {
		m.latency.WithLabelValues(book, topic)
		m.published.WithLabelValues(book, topic)
		m.publishFailures.WithLabelValues(book, topic)
		b.SetStatus(topic, "")
	}
	for _, step := range steps {
		b.durations.WithLabelValues(step.Name)
		b.failures.WithLabelValues(step.Name)
	}
	return b
}

// CountAnswer counts deltas that have new ticks in them.
func (b *Book) CountAnswer(isBridged bool) { b.answers[isBridged].Inc() }

// ObserveMiss takes a bridge's miss of a step's figures, as a share of their tolerance.
func (b *Book) ObserveMiss(step Step, miss float64) {
	b.misses.WithLabelValues(step.Name).Observe(miss)
}

// SetStatus shows the status of a topic's latest message.
func (b *Book) SetStatus(topic string, current producer.Status) {
	for _, status := range statuses {
		value := 0.0
		if status == current {
			value = 1
		}
		b.status.WithLabelValues(topic, string(status)).Set(value)
	}
}

// UnixSeconds is a time as a gauge holds it.
func UnixSeconds(t time.Time) float64 { return float64(t.UnixMilli()) / 1000 }
