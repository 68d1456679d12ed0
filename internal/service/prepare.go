package service

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/time/rate"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/cluster"
	"github.com/intraval/intraval/state"
)

// rejectedTopicSettings makes room for records that were rejected for their size.
var rejectedTopicSettings = map[string]string{"max.message.bytes": "8388608"}

// stateTopicSettings has compaction follow closely, since a start reads the whole topic.
// It never touches the segment that is being written, so segments are small.
var stateTopicSettings = map[string]string{
	"cleanup.policy":      "compact",
	"segment.bytes":       "16777216",
	"segment.ms":          "600000",
	"delete.retention.ms": "600000",
	"retention.bytes":     "-1",
	"retention.ms":        "-1",
}

// retry repeats an attempt until it succeeds, the context ends, or waiting cannot help.
func (s *Service) retry(ctx context.Context, attempt func() error) error {
	var trouble *error
	defer func() { s.trouble.CompareAndSwap(trouble, nil) }()
	complain := rate.Sometimes{Interval: 10 * time.Second}
	for failures := 0; ; failures++ {
		err := attempt()
		if err == nil || errors.Is(err, state.ErrNewerFormat) {
			return err
		} else if ctx.Err() != nil {
			return ctx.Err()
		}
		trouble = &err
		s.trouble.Store(trouble)
		complain.Do(func() { s.Log.Error("cannot start; retrying", "error", err) })
		cluster.Pause(ctx, cluster.Backoff(failures))
	}
}

// prepare checks that Kafka and the topics are there.
func (s *Service) prepare(ctx context.Context) error {
	if err := s.cluster.Ping(ctx); err != nil {
		return err
	}
	if err := s.ensureOwnTopics(ctx); err != nil {
		return err
	}
	_, _, err := s.ticksBounds(ctx)
	return err
}

func (s *Service) ticksBounds(ctx context.Context) (start, end consumer.Offsets, err error) {
	if start, end, err = s.pastTicks.Bounds(ctx); errors.Is(err, cluster.ErrNoTopic) {
		err = fmt.Errorf("%w; it belongs to the feed, so create it there or set INTRAVAL_TICKS_TOPIC", err)
	}
	return start, end, err
}

// keepOwnTopics creates again a topic that is deleted while the service runs.
func (s *Service) keepOwnTopics(ctx context.Context) {
	complain := rate.Sometimes{Interval: time.Minute}
	for s.Env.CreateTopics && cluster.Pause(ctx, time.Second) {
		if err := s.ensureOwnTopics(ctx); err != nil && ctx.Err() == nil {
			complain.Do(func() { s.Log.Error("a topic is unusable", "error", err) })
		}
	}
}

func (s *Service) ensureOwnTopics(ctx context.Context) error {
	for _, topic := range []string{s.Env.LiabilitiesTopic, s.Env.DeltasTopic, s.Env.SCRTopic} {
		if err := s.ensureTopic(ctx, topic, nil); err != nil {
			return err
		}
	}
	if err := s.ensureTopic(ctx, s.Env.RejectedTopic, rejectedTopicSettings); err != nil {
		return err
	}
	err := s.ensureTopic(ctx, s.Env.StateTopic, stateTopicSettings)
	if errors.Is(err, kafka.PolicyViolation) || errors.Is(err, kafka.InvalidConfiguration) {
		s.Log.Warn("the brokers refuse the state topic's settings; asking for compaction alone", "error", err)
		return s.ensureTopic(ctx, s.Env.StateTopic, map[string]string{"cleanup.policy": "compact"})
	}
	return err
}

func (s *Service) ensureTopic(ctx context.Context, topic string, settings map[string]string) error {
	_, err := cluster.Leaders(ctx, s.cluster.Client, topic)
	if !errors.Is(err, cluster.ErrNoTopic) {
		return err
	}
	if !s.Env.CreateTopics {
		return fmt.Errorf("%w, and INTRAVAL_CREATE_TOPICS is false", err)
	}
	if err := cluster.CreateTopic(ctx, s.cluster.Client, topic, settings); err != nil {
		return err
	}
	s.Log.Info("created a topic", "topic", topic)
	return nil
}
