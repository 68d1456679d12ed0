package tick

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-faster/jx"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/registry"
)

// Decoder reads the records of one feed. It serves one goroutine.
type Decoder struct {
	shape   shape
	scale   scale
	schemas *registry.Registry

	// These belong to the current record, and their memory is reused.
	record        record
	document, key registry.Document
	parsed        tree
	decoded       []Decoded
	json          jx.Decoder
}

// record is what a tick may need of the record that it came in.
type record struct {
	key    []byte
	json   []byte
	values tree // nil until JSON has been parsed
	time   time.Time

	keyRead   bool
	keySymbol string
	keyErr    error
}

// Decoded is a tick, or the reason why there is none. If only the value or the
// time is at fault, Symbol is set beside Err.
type Decoded struct {
	Tick
	Err error
}

// NewDecoder returns a Decoder for a feed. Without schemas it reads only JSON.
func NewDecoder(feed config.Feed, schemas *registry.Registry) *Decoder {
	return &Decoder{shape: newShape(feed), scale: newScale(feed.Scale), schemas: schemas}
}

// Decode returns a Decoded for each tick of a record, valid until the next call.
// There is none for an empty batch or a record that the feed's only skips, and
// one with Err for a record that cannot be read at all. The key stands in for a
// missing symbol, and recordTime for a missing time.
//
// An error means that the registry cannot answer now, and that the same record
// should be tried again.
func (d *Decoder) Decode(ctx context.Context, key, payload []byte, recordTime time.Time) ([]Decoded, error) {
	d.record, d.decoded = record{key: key, time: recordTime}, d.decoded[:0]
	err := d.read(ctx, payload)
	switch {
	case err == nil && d.record.keyErr == nil:
	case errors.Is(d.record.keyErr, registry.ErrUnavailable):
		return nil, d.record.keyErr
	case errors.Is(err, registry.ErrUnavailable):
		return nil, err
	case err != nil:
		d.decoded = append(d.decoded[:0], Decoded{Err: err})
	}
	return d.decoded, nil
}

// FieldNames lists the first fields of the record that was decoded last, by
// their paths, for a message.
func (d *Decoder) FieldNames() []string {
	if d.record.values == nil && d.parseTree() != nil {
		return nil
	}
	return d.record.values.paths()
}

func (d *Decoder) read(ctx context.Context, payload []byte) error {
	if payload == nil {
		return ErrTombstone
	}
	if len(d.record.key)+len(payload) > MaxBytes {
		return errTooLarge
	}
	if d.schemas != nil && registry.Framed(payload) {
		if err := d.schemas.Read(ctx, payload, &d.document); err != nil {
			return err
		}
		if d.record.values = d.document.Values; d.record.values != nil {
			return d.readTree(ctx, d.record.values)
		}
	}
	document := unframe(payload)
	if nestedTooDeep(document) {
		return errTooDeep
	}
	d.record.json = document
	if d.shape.plain && d.readFlat(ctx) {
		return nil
	}
	switch err := d.parseTree(); {
	case err == nil:
		return d.readTree(ctx, d.record.values)
	case d.schemas == nil && registry.Framed(payload):
		return fmt.Errorf("the record %w (as JSON: %w)", errNeedsRegistry, err)
	default:
		return err
	}
}

var errNeedsRegistry = errors.New("starts with a schema's id, and takes INTRAVAL_SCHEMA_REGISTRY_URL to be read as Avro or Protobuf")

// readFlat is the short way for a sound tick in the usual spellings. It leaves
// every fault for readTree to explain.
func (d *Decoder) readFlat(ctx context.Context) bool {
	var found fields
	if found.parse(&d.json, d.record.json) != nil {
		return false
	}
	d.decoded = append(d.decoded, Decoded{})
	if d.fill(ctx, &d.decoded[0].Tick, &found) != nil {
		d.decoded = d.decoded[:0]
	}
	return len(d.decoded) > 0
}

func (d *Decoder) parseTree() (err error) {
	d.parsed, err = parseTree(d.parsed[:0], &d.json, d.record.json)
	if err != nil && pythonWords.Match(d.record.json) {
		d.parsed, err = parseTree(d.parsed[:0], &d.json, withoutPythonWords(d.record.json))
	}
	if err == nil {
		d.record.values = d.parsed
	}
	return err
}

var errNoTime = errors.New("there is no time, timestamp or ts")

// fill makes a tick of its fields. The symbol comes first, and stays if something else is at fault.
func (d *Decoder) fill(ctx context.Context, tick *Tick, found *fields) (err error) {
	if tick.Symbol, err = d.symbol(ctx, found); err != nil {
		return err
	}
	if tick.Value, tick.Form, err = found.value(); err != nil {
		return err
	}
	if err := d.scale.apply(tick); err != nil {
		return err
	}
	switch f, dated := found.first(timeField, tsField); {
	case dated:
		tick.Time, err = found.time(f)
	case d.record.time.IsZero():
		err = errNoTime
	default:
		tick.Time, tick.Undated = d.record.time.UTC(), true
	}
	return err
}

// symbol reads the key once, and only for a tick that needs it: other keys may be anything.
func (d *Decoder) symbol(ctx context.Context, found *fields) (string, error) {
	if symbol, err := found.symbol(); symbol != "" || err != nil || d.shape.paths[symbolPart] != "" {
		return symbol, err
	}
	if r := &d.record; !r.keyRead {
		r.keyRead = true
		r.keySymbol, r.keyErr = d.readKey(ctx)
	}
	return d.record.keySymbol, d.record.keyErr
}
