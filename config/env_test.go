package config

import (
	"log/slog"
	"os"
	"reflect"
	"strings"
	"testing"
)

func clearEnv(t *testing.T) {
	for _, setting := range os.Environ() {
		if name, _, _ := strings.Cut(setting, "="); strings.HasPrefix(name, "INTRAVAL_") {
			t.Setenv(name, "")
		}
	}
}

func TestEnvDefaultsAndLists(t *testing.T) {
	clearEnv(t)
	t.Setenv("INTRAVAL_BOOKS", " a.yaml, books/ ,")
	got, err := LoadEnv()
	want := Env{
		Brokers: []string{"localhost:9092"}, Books: []string{"a.yaml", "books/"}, Group: "intraval",
		TicksTopic: "market.ticks", LiabilitiesTopic: "intraval.liabilities", DeltasTopic: "intraval.deltas",
		SCRTopic: "intraval.scr", RejectedTopic: "intraval.rejected", StateTopic: "intraval.state", CreateTopics: true,
		HTTPAddr: ":8080", Kernel: "auto", LogLevel: slog.LevelInfo, LogFormat: "text",
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v\nwant %+v", got, err, want)
	}
}

func TestEnvErrorsNameTheVariable(t *testing.T) {
	for name, value := range map[string]string{
		"INTRAVAL_BROKERS":        "kafka-1:9092,kafka-2",
		"INTRAVAL_DELTAS_TOPIC":   "my deltas",
		"INTRAVAL_REJECTED_TOPIC": "market.ticks",
		"INTRAVAL_CREATE_TOPICS":  "maybe",
		"INTRAVAL_HTTP_ADDR":      "8080",
		"INTRAVAL_KERNEL":         "sse",
		"INTRAVAL_LOG_LEVEL":      "loud",
		"INTRAVAL_LOG_FORMAT":     "xml",
	} {
		t.Run(name, func(t *testing.T) {
			clearEnv(t)
			t.Setenv(name, value)
			if _, err := LoadEnv(); err == nil || !strings.Contains(err.Error(), name) {
				t.Errorf("%s=%s: got %v", name, value, err)
			}
			if _, err := Kernel(); (err != nil) != (name == "INTRAVAL_KERNEL") {
				t.Errorf("%s=%s: Kernel gave %v", name, value, err)
			}
		})
	}
}
