// Package registrytest runs a schema registry for tests, over HTTP on loopback,
// and holds records that another vendor's serialisers wrote under its schemas.
package registrytest

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/intraval/intraval/config"
)

// Server is a registry that knows the fixtures' schemas.
type Server struct {
	URL string

	client   *http.Client
	down     atomic.Bool
	requests atomic.Int64
	mu       sync.Mutex
	schemas  []Schema
}

// Start returns a Server that ends with the test.
func Start(t testing.TB) *Server {
	t.Helper()
	s := &Server{schemas: readFixtures(t).Schemas}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /schemas/ids/{id}", func(w http.ResponseWriter, r *http.Request) {
		s.answer(w, 40403, func(schema Schema) bool { return strconv.Itoa(schema.ID) == r.PathValue("id") })
	})
	routes.HandleFunc("GET /subjects/{subject}/versions/{version}", func(w http.ResponseWriter, r *http.Request) {
		s.answer(w, 40401, func(schema Schema) bool {
			return schema.Subject == r.PathValue("subject") && strconv.Itoa(schema.Version) == r.PathValue("version")
		})
	})
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)
	s.URL, s.client = server.URL, server.Client()
	return s
}

func (s *Server) answer(w http.ResponseWriter, notFoundCode int, wanted func(Schema) bool) {
	s.requests.Add(1)
	if s.down.Load() {
		panic(http.ErrAbortHandler)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	w.Header().Set("Content-Type", "application/vnd.schemaregistry.v1+json")
	var body any = map[string]any{"error_code": notFoundCode, "message": "Not found"}
	if at := slices.IndexFunc(s.schemas, wanted); at >= 0 {
		body = s.schemas[at]
	} else {
		w.WriteHeader(http.StatusNotFound)
	}
	_ = json.NewEncoder(w).Encode(body) // the client may hang up on a long one
}

// Settings returns what reaches the Server.
func (s *Server) Settings() config.SchemaRegistry {
	return config.SchemaRegistry{URL: s.URL, Client: s.client}
}

// Down makes the Server hang up on every request. It keeps its port, which
// another test might otherwise take.
func (s *Server) Down() { s.down.Store(true) }

// Up ends what Down began.
func (s *Server) Up() { s.down.Store(false) }

// Requests counts the requests so far, those while down included.
func (s *Server) Requests() int { return int(s.requests.Load()) }

// Add registers a schema under the next id, and returns that.
func (s *Server) Add(schema Schema) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	schema.ID = len(s.schemas) + 1
	s.schemas = append(s.schemas, schema)
	return schema.ID
}
