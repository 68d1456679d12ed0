package service

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/cluster"
)

// rejectedTopicSettings makes room for records that were rejected for their size.
var rejectedTopicSettings = map[string]string{"max.message.bytes": "8388608"}

// prepare waits until Kafka and the topics are there, and recalls the latest
// quotes. It returns the offsets to follow from, and fails only with the context.
func (s *Service) prepare(ctx context.Context) (consumer.Offsets, error) {
	complain := rate.Sometimes{Interval: 10 * time.Second}
	for failures := 0; ; failures++ {
		offsets, err := s.tryPrepare(ctx)
		if err == nil || ctx.Err() != nil {
			return offsets, ctx.Err()
		}
		s.setObstacle(err)
		complain.Do(func() { s.Log.Error("cannot start; retrying", "error", err) })
		cluster.Pause(ctx, cluster.Backoff(failures))
	}
}

func (s *Service) tryPrepare(ctx context.Context) (consumer.Offsets, error) {
	if err := s.cluster.Ping(ctx); err != nil {
		return nil, err
	}
	if err := s.ensureOwnTopics(ctx); err != nil {
		return nil, err
	}
	start, end, err := s.consumer.Bounds(ctx)
	if errors.Is(err, cluster.ErrNoTopic) {
		return nil, fmt.Errorf("%w; it belongs to the feed, so create it there or set INTRAVAL_TICKS_TOPIC", err)
	} else if err != nil {
		return nil, err
	}
	s.setObstacle(errors.New("reading the history of the ticks topic"))
	return s.recallQuotes(ctx, start, end)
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
	return s.ensureTopic(ctx, s.Env.RejectedTopic, rejectedTopicSettings)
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
