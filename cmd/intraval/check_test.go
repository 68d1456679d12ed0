package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/intraval/intraval/internal/base/cluster"
)

func TestCheckNamesEachCause(t *testing.T) {
	allow := func(kind kmsg.ACLResourceType, name string, operations ...kmsg.ACLOperation) (acls []kfake.ACL) {
		for _, operation := range operations {
			acls = append(acls, kfake.ACL{Resource: kind, Name: name, Pattern: kmsg.ACLResourcePatternTypePrefixed, Operation: operation, Allow: true})
		}
		return acls
	}
	const topic, read, write = kmsg.ACLResourceTypeTopic, kmsg.ACLOperationRead, kmsg.ACLOperationWrite
	feeds := map[string]string{
		"market.ticks":  `{"symbol":"IDX","value":99,"time":"2020-03-09T14:00:00Z"}`,
		"market.nested": `{"op":"c","after":{"symbol":"IDX","price":99}}`,
		"market.dotted": `{"symbol":".IDX","value":99,"time":"2020-03-09T14:00:00Z"}`,
		"market.cents":  `{"symbol":"IDX","value":-9900,"time":"2020-03-09T14:00:00Z"}`,
	}
	topics := []string{"closed.ticks", "closed.deltas"}
	for name := range feeds {
		topics = append(topics, name)
	}
	broker, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, topics...), kfake.EnableSASL(), kfake.EnableACLs(),
		kfake.Superuser("PLAIN", "feed", "feed"), kfake.User("PLAIN", "desk", "hunter2", slices.Concat(
			allow(topic, "market.", read), allow(topic, "intraval.", read, write, kmsg.ACLOperationCreate),
			allow(topic, "closed.", kmsg.ACLOperationDescribe), allow(kmsg.ACLResourceTypeGroup, "intraval", read))...))
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()
	feeder := cluster.NewSecure(broker.ListenAddrs(), cluster.Security{SASL: plain.Mechanism{Username: "feed", Password: "feed"}})
	defer feeder.Close()
	for name, record := range feeds {
		if err := cluster.Write(t.Context(), feeder.Client, name, kafka.Message{Value: []byte(record)}); err != nil {
			t.Fatal(err)
		}
	}
	for name, value := range map[string]string{
		"BROKERS": broker.ListenAddrs()[0], "BOOKS": writePutBook(t), "SASL_MECHANISM": "PLAIN", "SASL_USERNAME": "desk", "SASL_PASSWORD": "hunter2",
	} {
		t.Setenv("INTRAVAL_"+name, value)
	}

	for _, test := range []struct {
		variable, value string
		code            int
		want            string
	}{
		{"KERNEL", "auto", 0, "IDX = 99 at 2020-03-09T14:00:00Z"},
		{"SASL_PASSWORD", "hunter3", 1, "wrong username or password"},
		{"TICKS_TOPIC", "closed.ticks", 1, "feed closed.ticks: no ACL allows this user to Read it"},
		{"DELTAS_TOPIC", "closed.deltas", 1, "topic closed.deltas: no ACL allows this user to Write it"},
		{"SCR_TOPIC", "closed.scr", 1, "no ACL allows this user to Create it"},
		{"GROUP", "other", 0, "group other: no ACL allows this user to Read it"},
		{"CREATE_TOPICS", "false", 1, "INTRAVAL_CREATE_TOPICS is false"},
		{"TICKS_TOPIC", "market.absent", 1, "market.absent does not exist"},
		{"TICKS_TOPIC", "market.nested", 1, "after.price"},
		{"TICKS_TOPIC", "market.dotted", 1, `IDX was not found; the nearest in the feeds: ".IDX"`},
		{"TICKS_TOPIC", "market.cents", 1, "would be rejected"},
		{"BOOKS", "absent.yaml", 1, "absent.yaml"},
	} {
		t.Run(test.value, func(t *testing.T) {
			t.Setenv("INTRAVAL_"+test.variable, test.value)
			got := invoke(t.Context(), "check")
			if got.code != test.code || !strings.Contains(got.stdout, test.want) || strings.Contains(got.stdout+got.stderr, "hunter") {
				t.Errorf("exit %d, want %d with %q:\n%s%s", got.code, test.code, test.want, got.stdout, got.stderr)
			}
		})
	}
	if broker.TopicInfo("intraval.deltas") != nil || broker.TopicInfo("intraval.state") != nil {
		t.Error("check has created a topic")
	}
}
