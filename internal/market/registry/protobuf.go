package registry

import (
	"errors"
	"fmt"
	"math/big"
	"time"

	"github.com/twmb/franz-go/pkg/sr"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"
)

type protobufFormat struct{ file protoreflect.FileDescriptor }

func (f *protobufFormat) writeJSON(w *writer, body []byte) error {
	indexes, body, err := new(sr.ConfluentHeader).DecodeIndex(body, maxDepth)
	if err != nil {
		return errors.New("no message indexes follow the id")
	}
	descriptor, err := messageAt(f.file, indexes)
	if err != nil {
		return err
	}
	message := dynamicpb.NewMessage(descriptor)
	options := proto.UnmarshalOptions{Merge: true, AllowPartial: true, DiscardUnknown: true, RecursionLimit: maxDepth}
	if err := options.Unmarshal(body, message); err != nil {
		return fmt.Errorf("it is no %s: %w", descriptor.FullName(), err)
	}
	w.nullIsDefault = true
	return writeMessage(w, message, 0)
}

func writeMessage(w *writer, message protoreflect.Message, depth int) error {
	if known, err := writeWellKnown(w, message, depth); known {
		return err
	}
	w.ObjStart()
	fields := message.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		sent, kind := message.Has(field), field.Kind()
		// The first of an enum's names is as good as any, though it is not sent.
		named := kind == protoreflect.EnumKind || kind == protoreflect.BoolKind
		if !sent && field.HasPresence() && (!named || !field.HasDefault()) {
			continue
		}
		w.member(string(field.Name()))
		if !sent && !named && field.Cardinality() != protoreflect.Repeated {
			w.Null()
		} else if err := writeField(w, field, message.Get(field), depth+1); err != nil {
			return err
		}
	}
	w.ObjEnd()
	return nil
}

func writeField(w *writer, field protoreflect.FieldDescriptor, value protoreflect.Value, depth int) (err error) {
	switch {
	case field.IsList():
		w.ArrStart()
		for list, i := value.List(), 0; i < list.Len() && err == nil; i++ {
			w.next()
			err = writeValue(w, field, list.Get(i), depth+1)
		}
		w.ArrEnd()
		return err
	case field.IsMap():
		return writeMap(w, field.MapValue(), value.Map(), depth)
	}
	return writeValue(w, field, value, depth)
}

func writeMap(w *writer, field protoreflect.FieldDescriptor, members protoreflect.Map, depth int) (err error) {
	w.ObjStart()
	members.Range(func(key protoreflect.MapKey, value protoreflect.Value) bool {
		w.member(key.String())
		err = writeValue(w, field, value, depth+1)
		return err == nil
	})
	w.ObjEnd()
	return err
}

func writeValue(w *writer, field protoreflect.FieldDescriptor, value protoreflect.Value, depth int) error {
	if err := w.check(depth); err != nil {
		return err
	}
	switch field.Kind() {
	case protoreflect.MessageKind, protoreflect.GroupKind:
		return writeMessage(w, value.Message(), depth)
	case protoreflect.BoolKind:
		w.Bool(value.Bool())
	case protoreflect.EnumKind:
		if field.Enum().FullName() == "google.protobuf.NullValue" {
			w.Null()
		} else if known := field.Enum().Values().ByNumber(value.Enum()); known != nil {
			w.Str(string(known.Name()))
		} else {
			w.Int32(int32(value.Enum()))
		}
	case protoreflect.FloatKind:
		w.float(value.Float(), 32)
	case protoreflect.DoubleKind:
		w.float(value.Float(), 64)
	case protoreflect.StringKind:
		w.Str(value.String())
	case protoreflect.BytesKind:
		w.bytes(value.Bytes())
	case protoreflect.Uint32Kind, protoreflect.Uint64Kind, protoreflect.Fixed32Kind, protoreflect.Fixed64Kind:
		w.UInt64(value.Uint())
	default:
		w.Int64(value.Int())
	}
	return nil
}

// writeWellKnown writes a message that stands for one value as that value.
func writeWellKnown(w *writer, message protoreflect.Message, depth int) (known bool, err error) {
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
			if nanos.Int() < 0 || nanos.Int() >= 1e9 || seconds.Int() <= 0 {
				w.Str(fmt.Sprintf("%d s and %d ns since 1970", seconds.Int(), nanos.Int())) // for a reason to quote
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
			w.Buf = append(total.Add(total, big.NewInt(nanos.Int())).Append(w.Buf, 10), "e-9"...)
		}
	case "google.type.Decimal", "google.protobuf.Struct", "google.protobuf.ListValue", "google.protobuf.Value",
		"google.protobuf.DoubleValue", "google.protobuf.FloatValue", "google.protobuf.Int64Value", "google.protobuf.UInt64Value",
		"google.protobuf.Int32Value", "google.protobuf.UInt32Value", "google.protobuf.BoolValue", "google.protobuf.StringValue",
		"google.protobuf.BytesValue":
		for i := range fields.Len() {
			if field := fields.Get(i); fields.Len() == 1 || message.Has(field) {
				return true, writeField(w, field, message.Get(field), depth)
			}
		}
		w.Null()
	default:
		return false, nil
	}
	return true, err
}
