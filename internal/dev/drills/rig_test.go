//go:build integration && unix

package drills

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/producer"
)

// The uses of topics, as in the names of their variables.
const (
	ticks       = "TICKS"
	liabilities = "LIABILITIES"
	deltas      = "DELTAS"
	scr         = "SCR"
	rejected    = "REJECTED"
	state       = "STATE"
	parts       = "PARTS"
)

var outputs = []string{liabilities, deltas, scr}

// rig is one test's topics, with a feed before them and a subscriber behind.
type rig struct {
	t        *testing.T
	prefix   string
	settings []string
	*feed
	valuedFiles []string // the books that the audit holds messages against

	mutex    sync.Mutex
	received map[string][]message // by use, in the order of the topic
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, prefix: fmt.Sprintf("%s-%08x.", t.Name(), rand.Uint32()), received: map[string][]message{}}
	r.valuedFiles = []string{bookFile}
	r.settings = []string{
		"INTRAVAL_BOOKS=" + bookFile, "INTRAVAL_BROKERS=" + strings.Join(brokers.addresses(0), ","),
		"INTRAVAL_GROUP=" + r.prefix + "GROUP", "INTRAVAL_HTTP_ADDR=127.0.0.1:0",
	}
	for _, use := range []string{ticks, liabilities, deltas, scr, rejected, state, parts} {
		r.settings = append(r.settings, "INTRAVAL_"+use+"_TOPIC="+r.topic(use))
	}
	r.createTopic(ticks, nil)
	r.feed = newFeed(r)
	subscriber := r.client(kgo.ConsumeTopics(r.topic(liabilities), r.topic(deltas), r.topic(scr)), kgo.FetchMaxWait(250*time.Millisecond))
	kafkatest.Background(t, func(ctx context.Context) {
		for ctx.Err() == nil {
			subscriber.PollFetches(ctx).EachRecord(r.receive)
		}
	})
	return r
}

func (r *rig) topic(use string) string { return r.prefix + use }

func (r *rig) createTopic(use string, settings map[string]*string) {
	await(r.t, "the creation of topic "+use, func() bool {
		_, err := brokers.admin.CreateTopic(r.t.Context(), 1, -1, settings, r.topic(use))
		return err == nil || errors.Is(err, kerr.TopicAlreadyExists)
	})
}

func (r *rig) client(options ...kgo.Opt) *kgo.Client {
	client, err := brokers.client(append(options, kgo.DefaultProduceTopic(r.topic(ticks)), kgo.UnknownTopicRetries(-1))...)
	must(r.t, err)
	r.t.Cleanup(client.Close)
	return client
}

// message has the fields of all three kinds of message that the tests look at.
type message struct {
	producer.Header
	Liability producer.Figure                 `json:"liability"`
	Indices   map[string]producer.IndexGreeks `json:"indices"`
	SCR       producer.Figure                 `json:"scr"`

	arrived time.Time
}

// figure returns the one figure of a message that has a tolerance.
func (m message) figure(use string) producer.Figure {
	return map[string]producer.Figure{liabilities: m.Liability, deltas: m.Indices[index].Delta1Pct, scr: m.SCR}[use]
}

func (r *rig) receive(record *kgo.Record) {
	m := message{arrived: time.Now()}
	if err := json.Unmarshal(record.Value, &m); err != nil {
		r.t.Errorf("topic %s: %v", record.Topic, err)
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	use := strings.TrimPrefix(record.Topic, r.prefix)
	r.received[use] = append(r.received[use], m)
}

func (r *rig) messages(use string) []message {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.Clip(r.received[use])
}

// current returns the message that a subscriber would keep.
func (r *rig) current(use string) message {
	if all := r.messages(use); len(all) > 0 {
		return slices.MaxFunc(all, compareRanks)
	}
	return message{}
}

// awaitFigures waits until each topic's current message is ok, and includes the ticks sent so far.
func (r *rig) awaitFigures() {
	r.t.Helper()
	wanted := r.last().Time
	for _, use := range outputs {
		if !eventually(func() bool {
			m := r.current(use)
			return m.Status == producer.StatusOK && !m.MarketTime.Before(wanted)
		}) {
			r.t.Fatalf("gave up waiting for ok %s at %v; the current message is %+v", use, wanted, r.current(use))
		}
	}
}

// awaitEpochAfter returns the first deltas of a later epoch.
func (r *rig) awaitEpochAfter(epoch int64) message {
	r.t.Helper()
	await(r.t, "a later epoch", func() bool { return r.current(deltas).Epoch > epoch })
	all := r.messages(deltas)
	return all[slices.IndexFunc(all, func(m message) bool { return m.Epoch > epoch })]
}

// awaitMessageSince returns the first deltas that were published after a time.
func (r *rig) awaitMessageSince(start time.Time) message {
	r.t.Helper()
	isNew := func(m message) bool { return m.PublishedAt.After(start) }
	await(r.t, "new deltas", func() bool { return slices.ContainsFunc(r.messages(deltas), isNew) })
	all := r.messages(deltas)
	return all[slices.IndexFunc(all, isNew)]
}

// service is one "intraval run".
type service struct {
	*process
	t       *testing.T
	started time.Time
}

func (r *rig) start(settings ...string) *service {
	started := time.Now()
	p, err := launch(slices.Concat(r.settings, settings), program, "run")
	must(r.t, err)
	r.t.Cleanup(func() {
		if p.kill(); r.t.Failed() {
			r.t.Logf("the service started at %s said:\n%s", started.Format(time.StampMilli), p.log())
		}
	})
	return &service{process: p, t: r.t, started: started}
}

func (s *service) signal(signal syscall.Signal) { must(s.t, s.command.Process.Signal(signal)) }

func (s *service) stop() {
	s.t.Helper()
	s.signal(syscall.SIGTERM)
	await(s.t, "the service to stop", s.hasEnded)
	if !s.command.ProcessState.Success() {
		s.t.Errorf("after SIGTERM: %v", s.command.ProcessState)
	}
}

func (s *service) awaitLog(text string) {
	s.t.Helper()
	await(s.t, strconv.Quote(text)+" in the log", func() bool { return s.hasLogged(text) })
}

var httpAddress = regexp.MustCompile(`http=(127\.0\.0\.1:\d+)`)

func (s *service) get(route string) (isOK bool, body string) {
	s.awaitLog("http=127.0.0.1:")
	response, err := (&http.Client{Timeout: patience}).Get("http://" + httpAddress.FindStringSubmatch(s.log())[1] + route)
	must(s.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(s.t, err)
	return response.StatusCode == http.StatusOK, string(text)
}

func (s *service) isReady() bool {
	isReady, _ := s.get("/readyz")
	return isReady
}

// metric sums the series that begin with a text, of which there must be some.
func (s *service) metric(prefix string) (sum float64) {
	_, page := s.get("/metrics")
	series := regexp.MustCompile(`(?m)^`+regexp.QuoteMeta(prefix)+`(?:\{.*\})? (\S+)$`).FindAllStringSubmatch(page, -1)
	if len(series) == 0 {
		s.t.Fatalf("there is no metric %s", prefix)
	}
	for _, match := range series {
		value, err := strconv.ParseFloat(match[1], 64)
		must(s.t, err)
		sum += value
	}
	return sum
}

func (s *service) awaitCheckpoints(count float64) {
	s.t.Helper()
	await(s.t, "checkpoints", func() bool { return s.metric("intraval_checkpoints_total") >= count })
}

// checkResumed fails if a service has valued the book or trained from scratch.
func (s *service) checkResumed() {
	s.t.Helper()
	for _, sign := range []string{"msg=anchoring", "trained the surrogate afresh", "cannot use a checkpoint"} {
		if s.hasLogged(sign) {
			s.t.Errorf("the service started at %s logged %q", s.started.Format(time.StampMilli), sign)
		}
	}
}
