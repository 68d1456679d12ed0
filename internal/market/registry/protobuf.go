package registry

import (
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"time"

	"github.com/go-faster/jx"
	"github.com/twmb/franz-go/pkg/sr"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
)

// maxProtobufFields counts those that were not sent too, since each takes time.
const maxProtobufFields = 1_000_000

var unmarshalling = proto.UnmarshalOptions{
	Merge: true, AllowPartial: true, DiscardUnknown: true, RecursionLimit: MaxDepth,
	Resolver: new(protoregistry.Types), // no extensions
}

type protobufFormat struct{ file protoreflect.FileDescriptor }

func (f *protobufFormat) write(w *writer, body []byte) error {
	indexes, body, err := new(sr.ConfluentHeader).DecodeIndex(body, MaxDepth)
	if err != nil {
		return errors.New("no message indexes follow the id")
	}
	descriptor, err := messageAt(f.file, indexes)
	if err != nil {
		return err
	}
	w.store.reset()
	message := w.store.newMessage(descriptor)
	if err := unmarshalling.Unmarshal(body, message.Interface()); err != nil {
		return fmt.Errorf("it is no %s: %w", descriptor.FullName(), err)
	}
	return writeMessage(w, message)
}

func writeMessage(w *writer, message protoreflect.Message) error {
	if known, err := writeWellKnown(w, message); known {
		return err
	}
	fields := message.Descriptor().Fields()
	if w.protobufFields += fields.Len(); w.protobufFields > maxProtobufFields {
		return errors.New("its messages have more than a million fields between them")
	}
	defer w.close(w.open(jx.Object))
	for i := range fields.Len() {
		field := fields.Get(i)
		sent, kind := message.Has(field), field.Kind()
		// The first of an enum's names is as good as any, though it is not sent.
		named := kind == protoreflect.EnumKind || kind == protoreflect.BoolKind
		if !sent && field.HasPresence() && (!named || !field.HasDefault()) {
			continue
		}
		if err := w.check(); err != nil {
			return err
		}
		w.member(string(field.Name()))
		if !sent && !named && field.Cardinality() != protoreflect.Repeated {
			w.null(defaultText(kind))
		} else if err := writeField(w, field, message.Get(field)); err != nil {
			return err
		}
	}
	return nil
}

func defaultText(kind protoreflect.Kind) string {
	if kind == protoreflect.StringKind || kind == protoreflect.BytesKind {
		return ""
	}
	return "0"
}

func writeField(w *writer, field protoreflect.FieldDescriptor, value protoreflect.Value) (err error) {
	switch {
	case field.IsList():
		defer w.close(w.open(jx.Array))
		for list, i := value.List(), 0; i < list.Len() && err == nil; i++ {
			err = writeValue(w, field, list.Get(i))
		}
		return err
	case field.IsMap():
		return writeMap(w, field.MapValue(), value.Map())
	}
	return writeValue(w, field, value)
}

// writeMap sorts the keys, so that a record always gives the same values.
func writeMap(w *writer, field protoreflect.FieldDescriptor, members protoreflect.Map) error {
	byName := make(map[string]protoreflect.Value, members.Len())
	for key, value := range members.Range {
		byName[key.String()] = value
	}
	defer w.close(w.open(jx.Object))
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		w.member(name)
		if err := writeValue(w, field, byName[name]); err != nil {
			return err
		}
	}
	return nil
}

func writeValue(w *writer, field protoreflect.FieldDescriptor, value protoreflect.Value) error {
	if err := w.check(); err != nil {
		return err
	}
	switch field.Kind() {
	case protoreflect.MessageKind, protoreflect.GroupKind:
		return writeMessage(w, value.Message())
	case protoreflect.BoolKind:
		w.bool(value.Bool())
	case protoreflect.EnumKind:
		if field.Enum().FullName() == "google.protobuf.NullValue" {
			w.null("null")
		} else if known := field.Enum().Values().ByNumber(value.Enum()); known != nil {
			w.string(string(known.Name()))
		} else {
			w.int(int64(value.Enum()))
		}
	case protoreflect.FloatKind:
		w.float(value.Float(), 32)
	case protoreflect.DoubleKind:
		w.float(value.Float(), 64)
	case protoreflect.StringKind:
		w.string(value.String())
	case protoreflect.BytesKind:
		w.bytes(value.Bytes())
	case protoreflect.Uint32Kind, protoreflect.Uint64Kind, protoreflect.Fixed32Kind, protoreflect.Fixed64Kind:
		w.uint(value.Uint())
	default:
		w.int(value.Int())
	}
	return nil
}

// writeWellKnown writes a message that stands for one value as that value.
func writeWellKnown(w *writer, message protoreflect.Message) (known bool, err error) {
	fields := message.Descriptor().Fields()
	// A schema may give a well-known name to anything, so its fields are checked.
	part := func(number protoreflect.FieldNumber, kind protoreflect.Kind) protoreflect.Value {
		field := fields.ByNumber(number)
		if field == nil || field.Kind() != kind || field.Cardinality() == protoreflect.Repeated {
			err = fmt.Errorf("its %s is not the well-known one", message.Descriptor().FullName())
			return protoreflect.Value{}
		}
		return message.Get(field)
	}
	switch name := message.Descriptor().FullName(); name {
	case "google.protobuf.Timestamp":
		if seconds, nanos := part(1, protoreflect.Int64Kind), part(2, protoreflect.Int32Kind); err == nil {
			if nanos.Int() < 0 || nanos.Int() >= 1e9 || seconds.Int() < -1e11 || seconds.Int() > 1e11 {
				w.string(fmt.Sprintf("%d s and %d ns since 1970", seconds.Int(), nanos.Int())) // for a reason to quote
			} else {
				w.time(time.Unix(seconds.Int(), nanos.Int()))
			}
		}
	case "confluent.type.Decimal":
		if unscaled, scale := part(1, protoreflect.BytesKind), part(3, protoreflect.Int32Kind); err == nil {
			w.decimal(unscaled.Bytes(), int(scale.Int()))
		}
	case "google.type.Money":
		if units, nanos := part(2, protoreflect.Int64Kind), part(3, protoreflect.Int32Kind); err == nil {
			total := new(big.Int).Mul(big.NewInt(units.Int()), big.NewInt(1e9))
			w.leaf(jx.Number, append(total.Add(total, big.NewInt(nanos.Int())).Append(w.text, 10), "e-9"...))
		}
	case "google.type.Decimal", "google.protobuf.Struct", "google.protobuf.ListValue", "google.protobuf.Value",
		"google.protobuf.DoubleValue", "google.protobuf.FloatValue", "google.protobuf.Int64Value", "google.protobuf.UInt64Value",
		"google.protobuf.Int32Value", "google.protobuf.UInt32Value", "google.protobuf.BoolValue", "google.protobuf.StringValue",
		"google.protobuf.BytesValue":
		for i := range fields.Len() {
			if field := fields.Get(i); fields.Len() == 1 || message.Has(field) {
				return true, writeField(w, field, message.Get(field))
			}
		}
		w.null("null")
	default:
		return false, nil
	}
	return true, err
}
