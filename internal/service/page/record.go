package page

import (
	"slices"
	"sync"
	"time"

	"github.com/intraval/intraval/internal/output/chart"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service"
	"github.com/intraval/intraval/producer"
)

const (
	// bandErrors is the reach of an error band, in standard errors, as in a book's tolerance.
	bandErrors = 2
	// recentAnswers is how many the percentiles and the bridge's share are drawn from.
	recentAnswers = 1000
)

// topic names a series: what it measures, and of which index or symbol.
type topic struct{ measure, of string }

var (
	liabilityTopic  = topic{measure: "liability"}
	scrTopic        = topic{measure: "scr"}
	latencyTopic    = topic{measure: "latency"}
	iterationsTopic = topic{measure: "iterations"}
	validationTopic = topic{measure: "validation"}
	missTopic       = topic{measure: "miss"}
)

func deltaTopic(index string) topic  { return topic{"delta", index} }
func quoteTopic(symbol string) topic { return topic{"quote", symbol} }

// answer is deltas that had new ticks in them.
type answer struct {
	latencyMs float64
	isBridged bool
}

// record is what one book has published. Readers hold its mutex only to copy,
// because the book's revaluations wait for it.
type record struct {
	mutex        sync.Mutex
	newest       message.Set
	history      map[topic]*series
	answers      []answer  // the recent ones
	scrPlottedAt time.Time // a market time
}

func (r *record) addLiabilities(m *producer.Liabilities) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.newest.Liabilities = m
	r.add(liabilityTopic, &m.Header, m.Liability)
	r.add(iterationsTopic, &m.Header, producer.Figure{Value: float64(m.Model.FineTuneIterations)})
	r.add(validationTopic, &m.Header, producer.Figure{Value: 100 * m.Model.ValidationError})
	r.add(missTopic, &m.Header, producer.Figure{Value: 100 * m.Model.BridgeMiss})
	for symbol, quote := range m.Quotes {
		r.add(quoteTopic(symbol), &m.Header, producer.Figure{Value: quote})
	}
}

// addDeltas also notices a lapse in publishing, since deltas go out first.
func (r *record) addDeltas(m *producer.Deltas, since time.Time) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if before := r.newest.Deltas; before != nil && m.PublishedAt.After(before.ValidUntil) {
		for _, s := range r.history {
			s.interrupted = true
		}
	}
	r.newest.Deltas = m
	for index, greeks := range m.Indices {
		r.add(deltaTopic(index), &m.Header, greeks.Delta1Pct)
	}
	if !since.IsZero() {
		latencyMs := 1000 * time.Since(since).Seconds()
		r.add(latencyTopic, &m.Header, producer.Figure{Value: latencyMs})
		r.answers = append(r.answers[max(0, len(r.answers)+1-recentAnswers):], answer{latencyMs, m.Bridge != nil})
	}
}

func (r *record) addSCR(m *producer.SCR) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.newest.SCR = m
	h, figure := m.Header, m.SCR
	// A new SCR comes under a later sequence if a repeat has taken its own.
	if figure.Sequence != 0 && figure.MarketTime.After(r.scrPlottedAt) {
		h.MarketTime, figure.Sequence = figure.MarketTime, 0
	}
	if figure.Sequence == 0 {
		r.scrPlottedAt = h.MarketTime
		r.add(scrTopic, &h, figure)
	}
}

// add leaves out figures from before the first tick, and repeats of an earlier market's.
func (r *record) add(t topic, h *producer.Header, figure producer.Figure) {
	if len(h.Quotes) == 0 || figure.Sequence != 0 {
		return
	}
	if r.history[t] == nil {
		r.history[t] = &series{}
	}
	r.history[t].add(chart.Point{X: chart.Seconds(h.MarketTime), Y: figure.Value, Band: bandErrors * figure.StdError})
}

func (r *record) points(t topic) []chart.Point {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if s := r.history[t]; s != nil {
		return s.points()
	}
	return nil
}

// recent returns the latest answers' latencies, in rising order, and how many of them were bridged.
func (r *record) recent() (latenciesMs []float64, bridged int) {
	r.mutex.Lock()
	answers := slices.Clone(r.answers)
	r.mutex.Unlock()
	for _, a := range answers {
		if latenciesMs = append(latenciesMs, a.latencyMs); a.isBridged {
			bridged++
		}
	}
	slices.Sort(latenciesMs)
	return latenciesMs, bridged
}

// messages returns the newest ones of the view's epoch. Earlier ones are of the
// book before a roll, or from before another process had it.
func (r *record) messages(view service.View) (set message.Set) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	isCurrent := func(h *producer.Header) bool { return view.Revaluation != nil && h.Epoch == view.Frame.Epoch }
	if m := r.newest.Liabilities; m != nil && isCurrent(&m.Header) {
		set.Liabilities = m
	}
	if m := r.newest.Deltas; m != nil && isCurrent(&m.Header) {
		set.Deltas = m
	}
	if m := r.newest.SCR; m != nil && isCurrent(&m.Header) {
		set.SCR = m
	}
	return set
}
