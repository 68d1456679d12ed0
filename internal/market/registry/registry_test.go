package registry

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-faster/jx"
	"github.com/twmb/franz-go/pkg/sr"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/dev/registrytest"
)

func open(t testing.TB, settings config.SchemaRegistry) *Registry {
	t.Helper()
	r, err := New(settings)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func start(t testing.TB) (*registrytest.Server, *Registry) {
	t.Helper()
	server := registrytest.Start(t)
	return server, open(t, server.Settings())
}

// read gives a record's values in a short form, such as {a:1 b:[x y]}.
func read(t *testing.T, r *Registry, id int, body string) (string, error) {
	var document Document
	if err := r.Read(t.Context(), registrytest.Frame(id, []byte(body)), &document); err != nil || document.Values == nil {
		return string(document.JSON), err
	}
	return sketch(document.Values), nil
}

func sketch(values []Value) string {
	var parts []string
	for at := 1; at < values[0].Size; at += values[at].Size {
		parts = append(parts, strings.TrimPrefix(string(values[at].Name)+":"+sketch(values[at:]), ":"))
	}
	switch values[0].Kind {
	case jx.Object:
		return "{" + strings.Join(parts, " ") + "}"
	case jx.Array:
		return "[" + strings.Join(parts, " ") + "]"
	case jx.Null:
		return "(" + string(values[0].Text) + ")"
	}
	return string(values[0].Text)
}

func checkRefused(t *testing.T, r *Registry, id int, body, cause string) {
	t.Helper()
	if got, err := read(t, r, id, body); err == nil || errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %.100s, %v; want a refusal with %q", got, err, cause)
	}
}

func TestOnlyTheRegistrysOwnWordRejectsARecord(t *testing.T) {
	const secret = "s3cret"
	for _, c := range []struct {
		status      int
		body, cause string
	}{
		{401, `{"error_code":401,"message":"bad token ` + secret + `"}`, "INTRAVAL_SCHEMA_REGISTRY_TOKEN"},
		{403, `{"error_code":40403}`, "INTRAVAL_SCHEMA_REGISTRY_PASSWORD"},
		{429, ``, "INTRAVAL_SCHEMA_REGISTRY_URL answers 429"},
		{500, `{"error_code":50001}`, "INTRAVAL_SCHEMA_REGISTRY_URL answers 500"},
		{502, strings.Repeat(secret, maxAnswerBytes/5), "answers 502"},
		{404, `{"error_code":404}`, "is not a schema registry"},
		{404, `<html>` + secret, "is not a schema registry"},
		{200, `<html>` + secret, "is not a schema registry"},
		{200, strings.Repeat(secret, maxAnswerBytes/5), "is not a schema registry"},
		{200, `{}`, "is not a schema registry"},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		}))
		r := open(t, config.SchemaRegistry{URL: server.URL})
		_, readErr := read(t, r, 1, "")
		for _, err := range []error{readErr, r.Ping(t.Context())} {
			if !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), c.cause) || strings.Contains(err.Error(), secret) {
				t.Errorf("%d %.40s: got %.200v, want an outage with %q", c.status, c.body, err, c.cause)
			}
		}
		server.Close()
	}
}

func TestPing(t *testing.T) {
	server, r := start(t)
	if err := r.Ping(t.Context()); err != nil {
		t.Error(err)
	}
	server.Down()
	if err := r.Ping(t.Context()); err == nil || !strings.Contains(err.Error(), "INTRAVAL_SCHEMA_REGISTRY_URL cannot be reached") {
		t.Errorf("while down: got %v", err)
	}
	if _, err := New(config.SchemaRegistry{URL: "registry:8081"}); err == nil {
		t.Error("an address without a scheme was taken")
	}
}

func TestAnInterruptedAttemptRejectsNothing(t *testing.T) {
	_, r := start(t)
	record := registrytest.Named(t, "avro-batch/quotes").Value
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if err := r.Read(ended, record, new(Document)); !errors.Is(err, ErrUnavailable) {
		t.Errorf("got %v", err)
	}
	if err := r.Read(t.Context(), record, new(Document)); err != nil {
		t.Error(err)
	}
}

func TestAnUnknownIDIsRememberedBriefly(t *testing.T) {
	server, r := start(t)
	now := time.Now()
	r.now = func() time.Time { return now }
	id := server.Add(registrytest.Schema{Text: `"null"`}) + 1
	for range 3 {
		checkRefused(t, r, id, "\x02", "the registry does not know it")
	}
	checkRefused(t, r, 1<<31, "", "no registry gives out that id")
	if server.Requests() != 1 {
		t.Errorf("made %d requests, want 1", server.Requests())
	}
	server.Add(registrytest.Schema{Text: `"int"`})
	now = now.Add(refusalLifetime)
	if got, err := read(t, r, id, "\x02"); got != "1" {
		t.Errorf("once it is registered: got %s, %v", got, err)
	}
}

func TestTheCacheForgetsItsOldest(t *testing.T) {
	server, r := start(t)
	r.schemas.maxEntries, r.schemas.maxBytes, r.refusals.maxEntries = 3, 100, 2
	add := func(padding int) int {
		id := server.Add(registrytest.Schema{Text: `"int"` + strings.Repeat(" ", padding)})
		if _, err := read(t, r, id, "\x02"); err != nil {
			t.Fatal(err)
		}
		return id
	}
	checkCached := func(ids []int, want string) {
		t.Helper()
		server.Down()
		defer server.Up()
		var got string
		for _, id := range ids {
			_, err := read(t, r, id, "\x02")
			got += fmt.Sprint(err == nil)[:1]
		}
		if got != want {
			t.Errorf("readable while down: got %s, want %s", got, want)
		}
	}
	ids := []int{add(0), add(0), add(0), add(0)}
	for id := range 10 {
		checkRefused(t, r, 5000+id, "", "does not know")
	}
	if len(r.refusals.entries) != 2 {
		t.Errorf("%d refusals are kept, want 2", len(r.refusals.entries))
	}
	checkCached(ids, "fttt")
	checkCached(append(ids, add(90)), "ffftt")
}

func TestLimitsOnASchema(t *testing.T) {
	server, r := start(t)
	refer := func(subjects ...string) (references []sr.SchemaReference) {
		for _, subject := range subjects {
			references = append(references, sr.SchemaReference{Name: subject, Subject: subject, Version: 1})
		}
		return references
	}
	var many []string
	for i := range maxReferences + 1 {
		many = append(many, fmt.Sprint("wide/", i))
		server.Add(registrytest.Schema{Subject: many[i], Version: 1, Text: `"int"`})
		server.Add(registrytest.Schema{Subject: fmt.Sprint("deep", i), Version: 1, Text: `"int"`, References: refer(fmt.Sprint("deep", i+1))})
	}
	server.Add(registrytest.Schema{Subject: "loop", Version: 1, Text: `"int"`, References: refer("loop")})
	half := `"int"` + strings.Repeat(" ", maxSchemaBytes/2)
	server.Add(registrytest.Schema{Subject: "half", Version: 1, Text: half})
	for _, c := range []struct {
		schema registrytest.Schema
		cause  string
	}{
		{registrytest.Schema{Text: `"int"`, References: refer(many...)}, "more than 100 references"},
		{registrytest.Schema{Text: `"int"`, References: refer("deep0")}, "nested more than 16 deep"},
		{registrytest.Schema{Text: `"int"`, References: refer("loop")}, "refers to itself"},
		{registrytest.Schema{Text: `"int"`, References: refer("gone")}, `version 1 of "gone": the registry does not know it`},
		{registrytest.Schema{Text: `"int"`, References: refer("..")}, "names no subject"},
		{registrytest.Schema{Text: half, References: refer("half")}, "larger than 1 MiB"},
		{registrytest.Schema{Text: strings.Repeat(" ", maxAnswerBytes)}, "larger than 1 MiB"},
		{registrytest.Schema{Text: `{"type":"Unknown"}`}, "Unknown"},
		{registrytest.Schema{Text: "<schema/>", Type: "XSD"}, "none of AVRO"},
		{registrytest.Schema{Text: `import "other.proto";`, Type: "PROTOBUF"}, "not among its references"},
		{registrytest.Schema{Text: `message {`, Type: "PROTOBUF"}, "syntax error"},
	} {
		checkRefused(t, r, server.Add(c.schema), "\x02", c.cause)
	}
	if got, err := read(t, r, server.Add(registrytest.Schema{Text: `"int"`, References: refer(append(many[1:], many[1])...)}), "\x02"); got != "1" {
		t.Errorf("at the limit: got %s, %v", got, err)
	}
}

func TestSeveralGoroutinesShareARegistry(t *testing.T) {
	_, r := start(t)
	records := registrytest.Records(t)
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			var document Document
			for _, record := range records {
				if err := r.Read(t.Context(), record.Value, &document); err != nil {
					t.Errorf("%s: %v", record.Name, err)
				}
			}
		})
	}
	readers.Wait()
}
