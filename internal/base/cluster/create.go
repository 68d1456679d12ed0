package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/createtopics"
)

// Setting is one of a topic's.
type Setting struct {
	Name, Value string
	// Lesser is the value to ask for if the brokers refuse that one. If it is empty, their default will do.
	Lesser string
	// Needed says that the topic is of no use without it.
	Needed bool
}

// CreateTopic creates a topic with the brokers' default partitions and replication, and with as many
// of the settings as they allow. It returns what they refused. It is no error if another process got there first.
func CreateTopic(ctx context.Context, client *kafka.Client, topic string, settings ...Setting) (refused []error, err error) {
	if err := create(ctx, client, topic, settings, false); !isRefusedSetting(err) {
		return nil, err
	}
	// Brokers word their refusals as they like, so each setting is put to them in turn.
	allowed := slices.DeleteFunc(slices.Clone(settings), func(s Setting) bool { return !s.Needed })
	for _, setting := range settings {
		for ; !setting.Needed && setting.Value != ""; setting.Value, setting.Lesser = setting.Lesser, "" {
			err := create(ctx, client, topic, append(slices.Clip(allowed), setting), true)
			if err == nil {
				allowed = append(allowed, setting)
				break
			} else if !isRefusedSetting(err) {
				return nil, err
			}
			refused = append(refused, fmt.Errorf("%s=%s: %w", setting.Name, setting.Value, err))
		}
	}
	return refused, create(ctx, client, topic, allowed, false)
}

func isRefusedSetting(err error) bool {
	return errors.Is(err, kafka.PolicyViolation) || errors.Is(err, kafka.InvalidConfiguration) || errors.Is(err, kafka.InvalidRequest)
}

func create(ctx context.Context, client *kafka.Client, topic string, settings []Setting, onlyAsk bool) error {
	const brokerDefault = -1
	wanted := createtopics.RequestTopic{Name: topic, NumPartitions: brokerDefault, ReplicationFactor: brokerDefault}
	for _, setting := range settings {
		wanted.Configs = append(wanted.Configs, createtopics.RequestConfig{Name: setting.Name, Value: setting.Value})
	}
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout(client))
	defer cancel()
	request := &creation{Request: createtopics.Request{
		Topics: []createtopics.RequestTopic{wanted}, TimeoutMs: int32(RequestTimeout(client).Milliseconds() / 2), ValidateOnly: onlyAsk,
	}}
	response, err := client.Transport.RoundTrip(ctx, client.Addr, request)
	if told, isHidden := response.(hiddenAnswer); isHidden {
		response = told.Message
	}
	if err == nil {
		for _, outcome := range response.(*createtopics.Response).Topics {
			if code := kafka.Error(outcome.ErrorCode); code != 0 && code != kafka.TopicAlreadyExists {
				err = fmt.Errorf("%w: %s", code, outcome.ErrorMessage)
			}
		}
	}
	if err != nil {
		return fmt.Errorf("creating topic %s: %w", topic, nameACL(err, "Create"))
	}
	return nil
}

// creation hides from kafka-go the answer to a mere question, after which it would wait for the topic to appear.
type creation struct {
	createtopics.Request
	version int16
}

type hiddenAnswer struct{ protocol.Message }

func (c *creation) Required(versions map[protocol.ApiKey]int16) bool {
	c.version = versions[protocol.CreateTopics]
	return true
}

func (c *creation) RawExchange(connection io.ReadWriter) (protocol.Message, error) {
	response, err := protocol.RoundTrip(connection, c.version, 0, ClientID, &c.Request)
	if c.ValidateOnly {
		return hiddenAnswer{response}, err
	}
	return response, err
}
