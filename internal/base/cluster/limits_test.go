package cluster_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/dev/kafkatest"
)

// AWS lists what a topic of MSK Serverless may set, but not the code with which the rest is refused.
func TestATopicIsCreatedWithWhatMSKServerlessAllows(t *testing.T) {
	for _, refusal := range []*kerr.Error{kerr.InvalidConfig, kerr.PolicyViolation, kerr.InvalidRequest} {
		broker, allowed := kafkatest.Start(t), []string{"cleanup.policy", "retention.ms"}
		var mutex sync.Mutex
		created := map[string]string{}
		broker.ControlKey(int16(kmsg.CreateTopics), func(asked kmsg.Request) (kmsg.Response, error, bool) {
			broker.KeepControl()
			mutex.Lock()
			defer mutex.Unlock()
			request := asked.(*kmsg.CreateTopicsRequest)
			for _, setting := range request.Topics[0].Configs {
				if !slices.Contains(allowed, setting.Name) {
					response := request.ResponseKind().(*kmsg.CreateTopicsResponse)
					response.Topics = []kmsg.CreateTopicsResponseTopic{{Topic: "state", ErrorCode: refusal.Code}}
					return response, nil, true
				} else if !request.ValidateOnly {
					created[setting.Name] = *setting.Value
				}
			}
			return nil, nil, false
		})
		refused, err := cluster.CreateTopic(t.Context(), broker.Client, "state", []cluster.Setting{
			{Name: "cleanup.policy", Value: "compact", Needed: true}, {Name: "segment.bytes", Value: "16777216", Lesser: "52428800"}, {Name: "retention.ms", Value: "-1"},
		}...)
		mutex.Lock()
		if err != nil || len(refused) != 2 || !maps.Equal(created, map[string]string{"cleanup.policy": "compact", "retention.ms": "-1"}) {
			t.Errorf("%s: created with %v, without %v: %v", refusal.Message, created, refused, err)
		}
		mutex.Unlock()
	}
}

func TestTheRequestTimeoutReachesTheBroker(t *testing.T) {
	broker, told := kafkatest.Start(t), make(chan time.Duration, 1)
	broker.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		broker.DropControl()
		told <- time.Duration(request.(*kmsg.ProduceRequest).TimeoutMillis) * time.Millisecond
		return nil, nil, false
	})
	c := cluster.NewSecure([]string{broker.Addr()}, cluster.Security{RequestTimeout: 4 * time.Minute})
	defer c.Close()
	if err := cluster.Write(t.Context(), c.Client, kafkatest.TicksTopic, kafka.Message{}); err != nil {
		t.Fatal(err)
	}
	if got := <-told; got < time.Minute {
		t.Errorf("the broker was given %v", got)
	}
}

func TestNoRequestIsTooLargeForEventHubs(t *testing.T) {
	longName := strings.Repeat("t", 249)
	broker := kafkatest.Start(t, longName)
	broker.HangUpLikeEventHubs()
	random := rand.New(rand.NewPCG(1, 2))
	records := []kafka.Message{{Value: make([]byte, cluster.MaxRecordBytes-cluster.RecordBytes(kafka.Message{}))}}
	for range 150 { // within what the embedded broker retains
		records = append(records, kafka.Message{Value: make([]byte, random.IntN(20_000)), Headers: make([]kafka.Header, random.IntN(500))})
	}
	broker.Write(longName, records...)
	seen := broker.Watch(longName)
	kafkatest.Await(t, "the records", func() bool { return len(seen.All()) == len(records) })
	if !slices.EqualFunc(seen.All(), records, func(a, b kafka.Message) bool { return len(a.Value) == len(b.Value) }) {
		t.Error("the records are out of order")
	}
}
