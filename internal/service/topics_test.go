package service

import (
	"log/slog"
	"maps"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/dev/kafkatest"
)

func TestOnlyTheTopicSettingsThatAreRefusedAreGivenUp(t *testing.T) {
	broker, created := kafkatest.Start(t), map[string]string{}
	broker.ControlKey(int16(kmsg.CreateTopics), func(asked kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		request, settings := asked.(*kmsg.CreateTopicsRequest), map[string]string{}
		for _, setting := range request.Topics[0].Configs {
			settings[setting.Name] = *setting.Value
		}
		if settings["max.message.bytes"] != "" || settings["segment.bytes"] == "16777216" {
			response := request.ResponseKind().(*kmsg.CreateTopicsResponse)
			response.Topics = []kmsg.CreateTopicsResponseTopic{{Topic: request.Topics[0].Topic, ErrorCode: kerr.PolicyViolation.Code}}
			return response, nil, true
		}
		if !request.ValidateOnly {
			maps.Copy(created, settings)
		}
		return nil, nil, false
	})
	var log strings.Builder
	s := &Service{cluster: cluster.New([]string{broker.Addr()})}
	defer s.cluster.Close()
	s.Log = slog.New(slog.NewTextHandler(&log, nil))
	s.Env = config.Env{CreateTopics: true, LiabilitiesTopic: "l", DeltasTopic: "d", SCRTopic: "c", RejectedTopic: "r", StateTopic: "s"}
	must(t, s.ensureOwnTopics(t.Context()))

	want := map[string]string{
		"cleanup.policy": "compact", "segment.bytes": "52428800", "segment.ms": "600000",
		"delete.retention.ms": "600000", "retention.bytes": "-1", "retention.ms": "-1",
	}
	if !maps.Equal(created, want) {
		t.Errorf("created with %v, want %v", created, want)
	}
	if text := log.String(); strings.Count(text, "WARN") != 2 || !strings.Contains(text, "max.message.bytes=8388608") || !strings.Contains(text, "segment.bytes=16777216") {
		t.Errorf("logged %s", text)
	}
}
