package registry

import (
	"math"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/runtime/protoiface"
	"google.golang.org/protobuf/types/dynamicpb"
)

// store lends proto.Unmarshal messages whose memory is reused from record to
// record. Those of dynamicpb make two maps each, which halves the rate.
type store struct {
	messages []storedMessage
	values   []protoreflect.Value
}

func (s *store) reset() {
	clear(s.values)
	s.messages, s.values = s.messages[:0], s.values[:0]
}

func (s *store) newMessage(descriptor protoreflect.MessageDescriptor) protoreflect.Message {
	// An empty message takes two bytes to send, and here a value for each field that it could have.
	const maxHeld = 1 << 16
	start := len(s.values)
	end := start + descriptor.Fields().Len()
	if end+len(s.messages) > maxHeld {
		return dynamicpb.NewMessage(descriptor)
	}
	// When a slice grows, the messages already lent keep its old memory.
	s.values = append(s.values, make([]protoreflect.Value, end-start)...)
	s.messages = append(s.messages, storedMessage{store: s, descriptor: descriptor, values: s.values[start:end]})
	return &s.messages[len(s.messages)-1]
}

// storedMessage has the methods that proto.Unmarshal and writeMessage call, and no others.
type storedMessage struct {
	protoreflect.Message
	store      *store
	descriptor protoreflect.MessageDescriptor
	values     []protoreflect.Value // by the field's index
}

func (m *storedMessage) ProtoReflect() protoreflect.Message         { return m }
func (m *storedMessage) Interface() protoreflect.ProtoMessage       { return m }
func (m *storedMessage) Descriptor() protoreflect.MessageDescriptor { return m.descriptor }
func (m *storedMessage) ProtoMethods() *protoiface.Methods          { return nil }

func (m *storedMessage) Has(field protoreflect.FieldDescriptor) bool {
	value := m.values[field.Index()]
	// Without presence a 0 that was sent is the same as one that was not.
	return value.IsValid() && (field.HasPresence() || !isZero(field, value))
}

func isZero(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
	switch kind := field.Kind(); {
	case field.Cardinality() == protoreflect.Repeated:
		return false
	case kind == protoreflect.DoubleKind, kind == protoreflect.FloatKind:
		return math.Float64bits(value.Float()) == 0 // and not -0
	}
	return value.Equal(field.Default())
}

func (m *storedMessage) Get(field protoreflect.FieldDescriptor) protoreflect.Value {
	switch value := m.values[field.Index()]; {
	case value.IsValid():
		return value
	case field.Cardinality() == protoreflect.Repeated || field.Message() != nil:
		return m.Mutable(field)
	}
	return field.Default()
}

func (m *storedMessage) Set(field protoreflect.FieldDescriptor, value protoreflect.Value) {
	if oneof := field.ContainingOneof(); oneof != nil {
		for rivals, i := oneof.Fields(), 0; i < rivals.Len(); i++ {
			m.values[rivals.Get(i).Index()] = protoreflect.Value{}
		}
	}
	m.values[field.Index()] = value
}

func (m *storedMessage) Mutable(field protoreflect.FieldDescriptor) protoreflect.Value {
	switch {
	case m.values[field.Index()].IsValid():
	case field.IsMap():
		m.Set(field, dynamicpb.NewMessage(m.descriptor).NewField(field))
	case field.IsList():
		m.Set(field, protoreflect.ValueOfList(&storedList{store: m.store, element: field.Message()}))
	default:
		m.Set(field, protoreflect.ValueOfMessage(m.store.newMessage(field.Message())))
	}
	return m.values[field.Index()]
}

// storedList is to a list what storedMessage is to a message.
type storedList struct {
	protoreflect.List
	store   *store
	element protoreflect.MessageDescriptor
	values  []protoreflect.Value
}

func (l *storedList) Len() int                        { return len(l.values) }
func (l *storedList) Get(i int) protoreflect.Value    { return l.values[i] }
func (l *storedList) Append(value protoreflect.Value) { l.values = append(l.values, value) }

func (l *storedList) NewElement() protoreflect.Value {
	return protoreflect.ValueOfMessage(l.store.newMessage(l.element))
}
