// Package registry reads records in Confluent's wire format, by the Avro, Protobuf
// or JSON schema that a schema registry holds under their id. It gives their
// values in JSON's terms. What those mean is a matter for package tick.
package registry

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/sr"

	"github.com/intraval/intraval/config"
)

// Limits on what is remembered. Past them the oldest entry is forgotten, and
// fetched again if it is needed.
const (
	maxCachedSchemas = 1000
	maxCachedBytes   = 16 << 20 // of the schemas' text
	maxRefusals      = 1000
	refusalLifetime  = 30 * time.Second
)

// ErrUnavailable marks a fault of the registry, or of our way to it, as opposed
// to one of the record. The same record may be read later.
var ErrUnavailable = errors.New("the schema registry cannot answer")

// Registry reads records by their schemas. It is safe for several goroutines.
type Registry struct {
	client *sr.Client
	now    func() time.Time

	mu      sync.RWMutex
	schemas cache[format]
	// Refusals are kept apart, so that garbage cannot push out the schemas
	// which carry us through an outage.
	refusals cache[refusal]
}

// format lists the values in the body of a record. It is nil for JSON, which is
// not validated: a record that breaks its schema may still hold a sound tick.
type format interface {
	write(w *writer, body []byte) error
}

type refusal struct {
	reason error
	until  time.Time
}

// New returns a Registry, without making a request.
func New(settings config.SchemaRegistry) (*Registry, error) {
	client, err := newClient(settings)
	if err != nil {
		return nil, err
	}
	return &Registry{
		client:   client,
		now:      time.Now,
		schemas:  cache[format]{maxEntries: maxCachedSchemas, maxBytes: maxCachedBytes},
		refusals: cache[refusal]{maxEntries: maxRefusals},
	}, nil
}

// Ping checks that the registry is reachable and lets us read schemas. It asks
// for an id that is not in use, since a list of subjects may take other rights.
func (r *Registry) Ping(ctx context.Context) error {
	if _, err := r.fetchID(ctx, math.MaxInt32); errors.Is(err, ErrUnavailable) {
		return err
	}
	return nil
}

// Framed reports whether data starts as the wire format does: with a zero byte
// and the four bytes of a schema's id.
func Framed(data []byte) bool { return len(data) >= 5 && data[0] == 0 }

// Document is a record's content, as one of JSON and Values. Read reuses its memory.
type Document struct {
	JSON   []byte
	Values []Value

	writer writer
}

// Read reads a framed record. Unless the error is ErrUnavailable, the record is
// at fault. A schema that is not cached costs one bounded attempt.
func (r *Registry) Read(ctx context.Context, record []byte, into *Document) error {
	into.JSON, into.Values = nil, nil
	id, body, err := new(sr.ConfluentHeader).DecodeID(record)
	if err != nil {
		return errors.New("the record does not start with a schema's id")
	}
	schema, err := r.schema(ctx, id)
	if err != nil {
		return err
	}
	if schema == nil {
		into.JSON = body
		return nil
	}
	into.writer.reset()
	if err := schema.write(&into.writer, body); err != nil {
		return fmt.Errorf("the record cannot be read by schema %d: %w", id, err)
	}
	into.Values = into.writer.values
	return nil
}

func (r *Registry) schema(ctx context.Context, id int) (format, error) {
	r.mu.RLock()
	schema, cached := r.schemas.get(id)
	if cached {
		r.mu.RUnlock()
		return schema, nil
	}
	refused, cached := r.refusals.get(id)
	r.mu.RUnlock()
	if cached && r.now().Before(refused.until) {
		return nil, refused.reason
	}

	schema, textBytes, err := r.load(ctx, id)
	if errors.Is(err, ErrUnavailable) {
		return nil, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil {
		// Libraries quote the schema, at any length.
		err = fmt.Errorf("the record's schema %d cannot be used: %.400s", id, err.Error())
		r.refusals.put(id, refusal{err, r.now().Add(refusalLifetime)}, 0)
		return nil, err
	}
	r.schemas.put(id, schema, textBytes)
	return schema, nil
}

func (r *Registry) load(ctx context.Context, id int) (schema format, textBytes int, err error) {
	ctx, cancel := context.WithTimeout(ctx, loadTimeout)
	defer cancel()
	root, err := r.fetchID(ctx, id)
	if err != nil {
		return nil, 0, err
	}
	var compile func([]source) (format, error)
	switch root.Type {
	case "JSON":
		return nil, 0, nil
	case "AVRO", "":
		compile = compileAvro
	case "PROTOBUF":
		compile = compileProtobuf
	default:
		return nil, 0, fmt.Errorf("its type %q is none of AVRO, PROTOBUF and JSON", root.Type)
	}
	var all sources
	if err := all.gather(ctx, r, root, 0); err != nil {
		return nil, 0, err
	}
	schema, err = compile(all.list)
	return schema, all.textBytes, err
}
