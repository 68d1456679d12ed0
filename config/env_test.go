package config

import (
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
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
		SCRTopic: "intraval.scr", RejectedTopic: "intraval.rejected", StateTopic: "intraval.state", PartsTopic: "intraval.parts", CreateTopics: true,
		MinInterval: 10 * time.Millisecond, HTTPAddr: ":8080", Kernel: "auto", LogLevel: slog.LevelInfo, LogFormat: "text",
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
		"INTRAVAL_PAGE_ADDR":      "8081",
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

func TestThePageNeedsATokenOffLoopback(t *testing.T) {
	for address, isLoopback := range map[string]bool{
		"127.0.0.1:8081": true, "[::1]:8081": true, "localhost:0": true,
		":8081": false, "0.0.0.0:8081": false, "[::]:8081": false, "192.0.2.1:8081": false, "localhost.example:8081": false,
	} {
		clearEnv(t)
		t.Setenv("INTRAVAL_PAGE_ADDR", address)
		if _, err := LoadEnv(); (err == nil) != isLoopback || err != nil && !strings.Contains(err.Error(), "INTRAVAL_PAGE_TOKEN") {
			t.Errorf("%s without a token: got %v", address, err)
		}
		t.Setenv("INTRAVAL_PAGE_TOKEN", "sesame")
		if got, err := LoadEnv(); err != nil || got.PageToken == nil {
			t.Errorf("%s with a token: got %+v, %v", address, got, err)
		}
	}
}

func TestThePageTokenFollowsItsFile(t *testing.T) {
	clearEnv(t)
	path := filepath.Join(t.TempDir(), "token")
	t.Setenv("INTRAVAL_PAGE_ADDR", ":8081")
	t.Setenv("INTRAVAL_PAGE_TOKEN_FILE", path)
	write := func(content string) {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("\n")
	if _, err := LoadEnv(); err == nil || !strings.Contains(err.Error(), "INTRAVAL_PAGE_TOKEN_FILE") {
		t.Errorf("an empty file gave %v", err)
	}
	write("first\n")
	settings, err := LoadEnv()
	if err != nil {
		t.Fatal(err)
	}
	write("second\n")
	if token, err := settings.PageToken(); token != "second" || err != nil {
		t.Errorf("got %q, %v after the file changed", token, err)
	}
}

func TestThePartsTopicYieldsItsDefaultNameToAnotherTopic(t *testing.T) {
	t.Setenv("INTRAVAL_STATE_TOPIC", "intraval.parts")
	if settings, err := LoadEnv(); err != nil || settings.PartsTopic != "" {
		t.Errorf("the parts topic is %q, with %v", settings.PartsTopic, err)
	}
	for _, name := range []string{"intraval.parts", "no name"} {
		t.Setenv("INTRAVAL_PARTS_TOPIC", name)
		if _, err := LoadEnv(); err == nil || !strings.Contains(err.Error(), "INTRAVAL_PARTS_TOPIC") {
			t.Errorf("%q gives %v", name, err)
		}
	}
}
