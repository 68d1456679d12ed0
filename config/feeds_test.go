package config

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func loadFeedsText(t *testing.T, text string) (Env, error) {
	path := filepath.Join(t.TempDir(), "feeds.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("INTRAVAL_FEEDS", path)
	return LoadEnv()
}

func TestFeedsFile(t *testing.T) {
	env, err := loadFeedsText(t, "- {topic: a, only: {type: [trade, 1], live: true}, each: ., bid: quote.bid, scale: 1e-9}\n- topic: b\n")
	want := []Feed{{Topic: "a", Only: map[string][]string{"type": {"trade", "1"}, "live": {"true"}}, Each: ".", Bid: "quote.bid", Scale: 1e-9}, {Topic: "b"}}
	if err != nil || !reflect.DeepEqual(env.TickFeeds(), want) {
		t.Errorf("got %+v, %v", env.Feeds, err)
	}
	for text, cause := range map[string]string{
		"[]":                           "lists no feed",
		"topic: a":                     "expected a list",
		"- {topic: a, smybol: s}":      "did you mean symbol?",
		"- {topic: a, value: $.p}":     "is not a path",
		"- {topic: a, value: }":        "value needs a value",
		"- {topic: a, only: {type: }}": "a value is needed",
		"- {topic: a, scale: 0}":       "must be above 0",
		"- {topic: a}\n- {topic: a}":   "another feed reads",
		"- {topic: intraval.rejected}": "INTRAVAL_FEEDS and INTRAVAL_REJECTED_TOPIC both name",
	} {
		if _, err := loadFeedsText(t, text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", text, err, cause)
		}
	}
}

func TestOnlyTheRegistryGetsItsCredentials(t *testing.T) {
	echo := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.Header.Get("Authorization")) })
	elsewhere, routes := httptest.NewServer(echo), http.NewServeMux()
	defer elsewhere.Close()
	routes.Handle("/here", echo)
	routes.Handle("/moved", http.RedirectHandler(elsewhere.URL, http.StatusFound))
	server := httptest.NewServer(routes)
	defer server.Close()
	t.Setenv(registryURL, server.URL+"/")
	t.Setenv(string(registryToken), "hunter2")
	env, err := LoadEnv()
	if err != nil {
		t.Fatal(err)
	}
	for route, want := range map[string]string{"/here": "Bearer hunter2", "/moved": ""} {
		response, err := env.SchemaRegistry.Client.Get(env.SchemaRegistry.URL + route)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		if got, _ := io.ReadAll(response.Body); string(got) != want {
			t.Errorf("%s got %q, want %q", route, got, want)
		}
	}
	t.Setenv(registryURL, "https://desk:hunter2@registry.example")
	if _, err := LoadEnv(); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("a password in the address gave %v", err)
	}
}
