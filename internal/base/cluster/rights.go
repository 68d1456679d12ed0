package cluster

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/describegroups"
	"github.com/segmentio/kafka-go/protocol/metadata"
)

// Rights are the operations that the brokers say this user may do with a topic or a group.
type Rights int32

// Known reports whether the brokers said. Old ones do not, nor do some managed ones.
func (r Rights) Known() bool { return r != 0 && r != math.MinInt32 }

// Allow reports whether an operation is among them.
func (r Rights) Allow(operation kafka.ACLOperationType) bool { return r&(1<<operation) != 0 }

// TopicRights asks what this user may do with a topic, without doing it.
func TopicRights(ctx context.Context, client *kafka.Client, topic string) (Rights, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout(client))
	defer cancel()
	answer, err := client.Transport.RoundTrip(ctx, client.Addr, &rightsQuestion{
		Request: metadata.Request{TopicNames: []string{topic}, IncludeTopicAuthorizedOperations: true},
	})
	if err != nil {
		return 0, fmt.Errorf("looking up topic %s: %w", topic, err)
	}
	for _, found := range answer.(hiddenAnswer).Message.(*metadata.Response).Topics {
		return Rights(found.TopicAuthorizedOperations), nil
	}
	return 0, nil
}

// rightsQuestion goes past kafka-go's cache of metadata, which has no rights in it.
type rightsQuestion struct {
	metadata.Request
	version int16
}

func (q *rightsQuestion) Required(versions map[protocol.ApiKey]int16) bool {
	q.version = versions[protocol.Metadata]
	return true
}

func (q *rightsQuestion) RawExchange(connection io.ReadWriter) (protocol.Message, error) {
	response, err := protocol.RoundTrip(connection, q.version, 0, ClientID, &q.Request)
	return hiddenAnswer{response}, err
}

// GroupRights asks what this user may do with a consumer group, without joining it.
func GroupRights(ctx context.Context, client *kafka.Client, group string) (rights Rights, members int, err error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout(client))
	defer cancel()
	// kafka-go would send the question to a coordinator that it was refused.
	coordinator, err := client.FindCoordinator(ctx, &kafka.FindCoordinatorRequest{Key: group, KeyType: kafka.CoordinatorKeyTypeConsumer})
	if err != nil {
		return 0, 0, err
	} else if coordinator.Error != nil {
		return 0, 0, coordinator.Error
	}
	answer, err := client.Transport.RoundTrip(ctx, client.Addr, &describegroups.Request{Groups: []string{group}, IncludeAuthorizedOperations: true})
	if err != nil {
		return 0, 0, err
	}
	for _, found := range answer.(*describegroups.Response).Groups {
		if code := kafka.Error(found.ErrorCode); code != 0 && code != kafka.GroupIdNotFound {
			return 0, 0, code
		}
		rights, members = Rights(found.AuthorizedOperations), len(found.Members)
	}
	return rights, members, nil
}

// MayCreate asks whether CreateTopic would work, and creates nothing.
func MayCreate(ctx context.Context, client *kafka.Client, topic string) error {
	return create(ctx, client, topic, nil, true)
}
