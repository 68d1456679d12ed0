package demo

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"maps"
	"slices"
	"sync"

	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
)

// subscriber keeps the newest message of each topic, knowing only what Kafka gives it.
type subscriber struct {
	mutex  sync.Mutex
	newest message.Set
	isNew  bool
}

func (s *subscriber) start(ctx context.Context, group *errgroup.Group, client *kafka.Client, env config.Env, book string, log *slog.Logger) {
	for topic, keep := range map[string]func([]byte) error{
		env.LiabilitiesTopic: keeper(s, &s.newest.Liabilities, func(m *producer.Liabilities) *producer.Header { return &m.Header }),
		env.DeltasTopic:      keeper(s, &s.newest.Deltas, func(m *producer.Deltas) *producer.Header { return &m.Header }),
		env.SCRTopic:         keeper(s, &s.newest.SCR, func(m *producer.SCR) *producer.Header { return &m.Header }),
	} {
		group.Go(func() error {
			consumer.New(client, topic, log).Follow(ctx, nil, func(batch consumer.Batch) {
				for _, record := range batch.Records {
					if string(record.Key) != book { // one of a total's books
						continue
					}
					if err := keep(record.Value); err != nil {
						log.Warn("skipped a record that is no message", "topic", topic, "offset", record.Offset, "error", err)
					}
				}
			})
			return nil
		})
	}
}

// keeper returns a function that decodes a message, and keeps it if it has the
// highest epoch and sequence so far.
func keeper[Message any](s *subscriber, kept **Message, header func(*Message) *producer.Header) func([]byte) error {
	return func(payload []byte) error {
		received := new(Message)
		if err := json.Unmarshal(payload, received); err != nil {
			return err
		}
		s.mutex.Lock()
		defer s.mutex.Unlock()
		if *kept == nil || isAfter(header(received), header(*kept)) {
			*kept, s.isNew = received, true
		}
		return nil
	}
}

func isAfter(a, b *producer.Header) bool {
	return cmp.Or(cmp.Compare(a.Epoch, b.Epoch), cmp.Compare(a.Sequence, b.Sequence)) > 0
}

// take returns the newest messages, and whether any has come since the last call.
func (s *subscriber) take() (newest message.Set, isNew bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	isNew, s.isNew = s.isNew, false
	return s.newest, isNew
}

// has reports whether all three topics have reached a sequence.
func (s *subscriber) has(sequence int64) bool {
	const topics = 3
	s.mutex.Lock()
	defer s.mutex.Unlock()
	headers := s.newest.Headers()
	return len(headers) == topics && !slices.ContainsFunc(headers, func(h *producer.Header) bool { return h.Sequence < sequence })
}

// agreesOnQuotes reports whether the newest messages are all of one market.
func (s *subscriber) agreesOnQuotes() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	headers := s.newest.Headers()
	return !slices.ContainsFunc(headers, func(h *producer.Header) bool { return !maps.Equal(h.Quotes, headers[0].Quotes) })
}
