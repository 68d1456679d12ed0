// Package parts carries a total's questions to its parts, on whichever replicas
// they run, and their answers back, through one Kafka topic.
//
// Nothing in the topic needs to last. A question is repeated until it is answered,
// and names the book that it is for by its digests, so any owner of that book may answer.
package parts

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/time/rate"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// chunkBytes leaves a record under 1 MB once it is in base 64.
const chunkBytes = 512 << 10

// Task is what a total asks of a part.
type Task string

// The tasks. A roll call asks only for the part's standing.
const (
	rollCall Task = "roll_call"
	Answer   Task = "answer"
	Tune     Task = "tune"
	Anchor   Task = "anchor"
)

// Request is a task with what it needs.
type Request struct {
	Task Task `json:"task"`
	// Urgency is the weight by which the work shares the cores.
	Urgency  int              `json:"urgency,omitzero"`
	Market   valuation.Market `json:"market,omitzero"`
	Question []byte           `json:"-"`
}

// Standing is what a part says of itself in every reply.
type Standing struct {
	// Obstacle says why it cannot answer, if it cannot. IsOther says that this is because it holds another book.
	Obstacle string `json:"obstacle,omitempty"`
	IsOther  bool   `json:"is_other,omitzero"`
	// Model changes whenever the same quotes would give other figures, for a reason that the total does not know of.
	Model       string             `json:"model,omitempty"`
	NeedsAnchor bool               `json:"needs_anchor,omitzero"`
	Warnings    []producer.Warning `json:"warnings,omitempty"`
}

// letter is a request, under the part's name as its key, or a reply, under the asking process's.
// Releases meet in a rolling update, so add to its fields and change none.
type letter struct {
	ID      uint64 `json:"id"`
	Asker   string `json:"asker"`
	Part    string `json:"part"`
	Digests string `json:"digests"`
	// AskedAt is by the asker's own clock.
	AskedAt time.Duration `json:"asked_at"`

	Request  *Request  `json:"request,omitempty"`
	Standing *Standing `json:"standing,omitempty"`
	Error    string    `json:"error,omitempty"`

	Payload []byte `json:"payload,omitempty"`
	// A long payload takes several letters. Offset is where this one's begins, and Length is the whole's.
	Offset int `json:"offset,omitzero"`
	Length int `json:"length,omitzero"`
}

// Exchange is one process's end of the topic.
type Exchange struct {
	client *kafka.Client
	topic  string
	// scope begins the keys of requests, so that deployments may share the topic.
	scope  string
	log    *slog.Logger
	reader *consumer.Consumer
	// lateAfter is how long a part may be silent, and how old a request may be.
	lateAfter time.Duration
	name      string
	began     time.Time
	toSend    chan struct{}

	mutex   sync.Mutex
	outbox  []kafka.Message
	fault   error // of the last write
	wroteAt time.Time
	lastID  uint64
	waiting map[uint64]func(letter)
	servers map[string][]*Server // by part, the newest first

	// partial has, by key, the long payload that is arriving. Only the reader touches it.
	partial map[string]*letter
}

// NewExchange returns one that has yet to Run.
func NewExchange(client *kafka.Client, topic, deployment string, lateAfter time.Duration, log *slog.Logger) *Exchange {
	return &Exchange{
		client: client, topic: topic, scope: deployment + " ", log: log, reader: consumer.New(client, topic, log), lateAfter: lateAfter,
		name: rand.Text(), began: time.Now(), toSend: make(chan struct{}, 1),
		waiting: map[uint64]func(letter){}, servers: map[string][]*Server{}, partial: map[string]*letter{},
	}
}

// Run reads and writes until the context ends.
func (x *Exchange) Run(ctx context.Context) {
	_, end, err := x.reader.Bounds(ctx)
	for failures := 0; err != nil && cluster.Pause(ctx, cluster.Backoff(failures)); failures++ {
		_, end, err = x.reader.Bounds(ctx)
	}
	var background sync.WaitGroup
	defer background.Wait()
	background.Go(func() { x.write(ctx) })
	background.Go(func() { x.sweep(ctx) })
	x.reader.Follow(ctx, end, x.take)
}

// Err says why the topic cannot be used now, if it cannot.
func (x *Exchange) Err() error {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	// A replica that has since lost its parts may never write again.
	if x.fault != nil && time.Since(x.wroteAt) < 2*cluster.RequestTimeout(x.client) {
		return x.fault
	}
	return x.reader.Err()
}

func (x *Exchange) send(to string, l letter) {
	var records []kafka.Message
	whole := l.Payload
	for l.Length = len(whole); l.Offset == 0 || l.Offset < l.Length; l.Offset += chunkBytes {
		l.Payload = whole[l.Offset:min(l.Offset+chunkBytes, l.Length)]
		value, err := json.Marshal(l)
		if err != nil { // screening lets no quote by that is not finite
			x.log.Error("cannot encode a letter between a total and its part", "part", l.Part, "error", err)
			return
		}
		records = append(records, kafka.Message{Key: []byte(to), Value: value, Time: time.Now()})
	}
	x.mutex.Lock()
	defer x.mutex.Unlock()
	x.outbox = append(x.outbox, records...)
	select {
	case x.toSend <- struct{}{}:
	default:
	}
}

// write tries each letter once, since those who wait ask again.
func (x *Exchange) write(ctx context.Context) {
	complain := rate.Sometimes{Interval: 10 * time.Second}
	for {
		select {
		case <-ctx.Done():
			return
		case <-x.toSend:
		}
		x.mutex.Lock()
		records := x.outbox
		x.outbox = nil
		x.mutex.Unlock()
		if len(records) == 0 {
			continue
		}
		err := cluster.Write(ctx, x.client, x.topic, records...)
		if err != nil && ctx.Err() == nil {
			complain.Do(func() { x.log.Warn("totals and their parts cannot reach each other", "error", err) })
		}
		x.mutex.Lock()
		x.fault, x.wroteAt = err, time.Now()
		x.mutex.Unlock()
	}
}

func (x *Exchange) take(batch consumer.Batch) {
	// What was asked before a pause or an outage has been asked again since, if it is still wanted.
	isBacklog := !batch.WrittenAfter.IsZero() && batch.Arrived.Sub(batch.WrittenAfter) > x.lateAfter
	for _, record := range batch.Records {
		key := string(record.Key)
		var servers []*Server
		if part, isOurs := strings.CutPrefix(key, x.scope); isOurs {
			x.mutex.Lock()
			servers = slices.Clone(x.servers[part])
			x.mutex.Unlock()
		}
		var l letter
		if key != x.name && (len(servers) == 0 || isBacklog) || json.Unmarshal(record.Value, &l) != nil || !x.complete(key, &l) {
			continue
		}
		if key != x.name && l.Request != nil {
			x.serve(servers, l)
		} else if l.Standing != nil {
			x.mutex.Lock()
			receive := x.waiting[l.ID]
			x.mutex.Unlock()
			if receive != nil {
				receive(l)
			}
		}
	}
}

// complete gives a letter its whole payload, and reports whether that has all arrived.
func (x *Exchange) complete(key string, l *letter) bool {
	if len(l.Payload) == l.Length {
		return true
	}
	key += "\x00" + l.Asker + "\x00" + l.Part
	start := x.partial[key]
	switch delete(x.partial, key); {
	case l.Offset == 0:
	case start != nil && start.ID == l.ID && start.AskedAt == l.AskedAt && start.Standing.model() == l.Standing.model() && len(start.Payload) == l.Offset:
		l.Payload = append(start.Payload, l.Payload...)
	default:
		return false
	}
	if len(l.Payload) < l.Length {
		x.partial[key] = l
	}
	return len(l.Payload) == l.Length
}

// model tells two owners' replies to one request apart.
func (s *Standing) model() string {
	if s == nil {
		return ""
	}
	return s.Model
}

// await has the replies under a new ID go to a function, which must not block, until done is called.
func (x *Exchange) await(receive func(letter)) (id uint64, done func()) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	x.lastID++
	id = x.lastID
	x.waiting[id] = receive
	return id, func() {
		x.mutex.Lock()
		defer x.mutex.Unlock()
		delete(x.waiting, id)
	}
}
