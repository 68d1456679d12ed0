package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/metadata"
)

// ErrNoTopic is wrapped by the error for a topic that the brokers do not have.
var ErrNoTopic = errors.New("does not exist")

// Leaders returns the broker that leads each partition of a topic, or -1 where
// none does. The answer may be a second old, and costs no request.
func Leaders(ctx context.Context, client *kafka.Client, topic string) ([]int32, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout(client))
	defer cancel()
	answer, err := client.Transport.RoundTrip(ctx, client.Addr, &metadata.Request{TopicNames: []string{topic}})
	if err != nil {
		return nil, fmt.Errorf("looking up topic %s: %w", topic, err)
	}
	found := answer.(*metadata.Response).Topics[0]
	switch code := kafka.Error(found.ErrorCode); {
	case code == kafka.UnknownTopicOrPartition:
		return nil, fmt.Errorf("topic %s %w", topic, ErrNoTopic)
	case code != 0:
		return nil, fmt.Errorf("topic %s: %w", topic, nameACL(code, "Describe"))
	case len(found.Partitions) == 0:
		return nil, fmt.Errorf("topic %s has no partitions", topic)
	}
	leaders := make([]int32, len(found.Partitions))
	for i, partition := range found.Partitions { // kafka-go has sorted them
		leaders[i] = partition.LeaderID
	}
	return leaders, nil
}
