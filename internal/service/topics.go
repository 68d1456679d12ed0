package service

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"github.com/intraval/intraval/internal/base/cluster"
)

// rejectedTopicSettings makes room for records that were rejected for their size.
var rejectedTopicSettings = []cluster.Setting{{Name: "max.message.bytes", Value: "8388608"}}

// stateTopicSettings has compaction follow closely, since a start reads the whole topic.
// It never touches the segment that is being written, so segments are small.
// The lesser values are the least that Confluent Cloud takes.
var stateTopicSettings = []cluster.Setting{
	{Name: "cleanup.policy", Value: "compact", Needed: true},
	{Name: "segment.bytes", Value: "16777216", Lesser: "52428800"},
	{Name: "segment.ms", Value: "600000", Lesser: "14400000"},
	{Name: "delete.retention.ms", Value: "600000"},
	{Name: "retention.bytes", Value: "-1"},
	{Name: "retention.ms", Value: "-1"},
}

// partsTopicSettings keep little, since nobody reads what is more than seconds old.
var partsTopicSettings = []cluster.Setting{
	{Name: "retention.ms", Value: "600000"},
	{Name: "retention.bytes", Value: "268435456"},
	{Name: "segment.bytes", Value: "16777216", Lesser: "52428800"},
	{Name: "segment.ms", Value: "600000", Lesser: "14400000"},
}

// prepare checks that Kafka and the topics are there.
func (s *Service) prepare(ctx context.Context) error {
	if err := s.cluster.Ping(ctx); err != nil {
		return err
	}
	if err := s.ensureOwnTopics(ctx); err != nil {
		return err
	}
	return s.intake.CheckTopics(ctx)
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
	if s.exchange != nil {
		if err := s.ensureTopic(ctx, s.Env.PartsTopic, partsTopicSettings); err != nil {
			return err
		}
	}
	return s.ensureTopic(ctx, s.Env.StateTopic, stateTopicSettings)
}

func (s *Service) ensureTopic(ctx context.Context, topic string, settings []cluster.Setting) error {
	_, err := cluster.Leaders(ctx, s.cluster.Client, topic)
	if !errors.Is(err, cluster.ErrNoTopic) {
		return err
	}
	if !s.Env.CreateTopics {
		return fmt.Errorf("%w, and INTRAVAL_CREATE_TOPICS is false", err)
	}
	refused, err := cluster.CreateTopic(ctx, s.cluster.Client, topic, settings...)
	if err != nil {
		return err
	}
	for _, refusal := range refused {
		s.Log.Warn("the brokers refuse a setting, so the topic goes without it", "topic", topic, "error", refusal)
	}
	s.Log.Info("created a topic", "topic", topic)
	return nil
}
