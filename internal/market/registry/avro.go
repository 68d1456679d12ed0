package registry

import (
	"encoding/hex"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"time"

	"github.com/go-faster/jx"
	"github.com/twmb/avro"
	"github.com/twmb/avro/atype"
)

type avroFormat struct {
	schema *avro.Schema
	// fields names a record's fields, which then need no map. It is nil for another type.
	fields   []string
	maxBytes int // of a body
}

func compileAvro(sources []source) (format, error) {
	var named avro.SchemaCache
	var schema *avro.Schema
	for _, s := range sources {
		var err error
		if schema, err = named.Parse(s.Text, avroOptions...); err != nil {
			return nil, err
		}
	}
	root := schema.Root()
	maxBytes, err := maxAvroBytes(root)
	if err != nil {
		return nil, err
	}
	f := &avroFormat{schema: schema, maxBytes: maxBytes}
	for _, field := range root.Fields {
		f.fields = append(f.fields, field.Name)
	}
	return f, nil
}

type (
	// avroDecimal spares the cost of a big.Rat.
	avroDecimal struct {
		unscaled []byte
		scale    int
	}
	// localTime has no zone, which a field beside it may give.
	localTime time.Time
)

var avroOptions = []avro.SchemaOpt{
	avro.WithLaxNames(nil), // what a registry took is not ours to refuse
	avro.CustomType{LogicalType: atype.Decimal, Decode: func(value any, node *avro.SchemaNode) (any, error) {
		if unscaled, ok := value.([]byte); ok {
			return avroDecimal{unscaled, node.Scale}, nil
		}
		return nil, avro.ErrSkipCustomType
	}},
	localTimes(atype.LocalTimestampMillis, time.UnixMilli),
	localTimes(atype.LocalTimestampMicros, time.UnixMicro),
	localTimes(atype.LocalTimestampNanos, func(count int64) time.Time { return time.Unix(0, count) }),
	// A day is no moment, and must not pass for its midnight.
	avro.CustomType{LogicalType: atype.Date, AvroType: atype.Int, Decode: func(value any, _ *avro.SchemaNode) (any, error) {
		days, _ := value.(int32)
		return time.Unix(int64(days)*24*60*60, 0).UTC().Format(time.DateOnly), nil
	}},
}

func localTimes(logicalType string, since1970 func(int64) time.Time) avro.CustomType {
	return avro.CustomType{LogicalType: logicalType, AvroType: atype.Long, Decode: func(value any, _ *avro.SchemaNode) (any, error) {
		count, _ := value.(int64)
		return localTime(since1970(count).UTC()), nil
	}}
}

func (f *avroFormat) write(w *writer, body []byte) error {
	if len(body) > f.maxBytes {
		return fmt.Errorf("under it a record of over %d bytes could expand to more than a million values", f.maxBytes)
	}
	if f.fields == nil {
		var value any
		if err := f.decode(body, &value); err != nil {
			return err
		}
		return writeAvro(w, value)
	}
	if err := f.decode(body, &w.avroFields); err != nil {
		return err
	}
	defer w.close(w.open(jx.Object))
	for i, value := range w.avroFields {
		w.member(f.fields[i])
		if err := writeAvro(w, value); err != nil {
			return err
		}
	}
	return nil
}

func (f *avroFormat) decode(body []byte, into any) error {
	rest, err := f.schema.Decode(body, into, avro.AliasInput())
	if err == nil && len(rest) > 0 {
		return fmt.Errorf("%d bytes are left over", len(rest))
	}
	return err
}

func writeAvro(w *writer, value any) error {
	if err := w.check(); err != nil {
		return err
	}
	switch value := value.(type) {
	case nil:
		w.null("null")
	case bool:
		w.bool(value)
	case int32:
		w.int(int64(value))
	case int64:
		w.int(value)
	case float32:
		w.float(float64(value), 32)
	case float64:
		w.float(value, 64)
	case string:
		w.string(value)
	case []byte:
		w.bytes(value)
	case [16]byte: // a UUID
		text := hex.EncodeToString(value[:])
		w.string(text[:8] + "-" + text[8:12] + "-" + text[12:16] + "-" + text[16:20] + "-" + text[20:])
	case avroDecimal:
		w.decimal(value.unscaled, value.scale)
	case *big.Rat:
		number, _ := value.Float64()
		w.float(number, 64)
	case time.Time:
		w.time(value)
	case localTime:
		w.string(time.Time(value).Format("2006-01-02T15:04:05.999999999"))
	case []any:
		defer w.close(w.open(jx.Array))
		for _, element := range value {
			if err := writeAvro(w, element); err != nil {
				return err
			}
		}
	case map[string]any:
		return writeAvroMap(w, value)
	default: // a time of day, or a duration
		w.string(fmt.Sprint(value))
	}
	return nil
}

// writeAvroMap sorts the names, so that a record always gets the same reason.
func writeAvroMap(w *writer, members map[string]any) error {
	names := slices.AppendSeq(make([]string, 0, 16), maps.Keys(members))
	slices.Sort(names)
	defer w.close(w.open(jx.Object))
	for _, name := range names {
		w.member(name)
		if err := writeAvro(w, members[name]); err != nil {
			return err
		}
	}
	return nil
}
