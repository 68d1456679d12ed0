package registry

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/intraval/intraval/internal/dev/registrytest"
)

func avroLong(number int64) string { return string(binary.AppendVarint(nil, number)) }

func TestAvroValuesMeanWhatTheySay(t *testing.T) {
	server, r := start(t)
	for _, c := range []struct{ schema, body, want string }{
		{`{"type":"bytes","logicalType":"decimal","precision":9,"scale":2}`, "\x04\xff\x38", "-200e-2"},
		{`{"type":"bytes","logicalType":"decimal","precision":9}`, "\x04\x00\xc8", "200"},
		{`{"type":"bytes","logicalType":"big-decimal"}`, "\x08\x04\x04\xd2\x04", "12.34"},
		{`"bytes"`, "\x0412", "{bytes:12}"},
		{`"float"`, "\xcd\xcc\xcc\x3d", "0.1"},
		{`"float"`, "\x00\x00\xc0\x7f", "NaN"},
		{`{"type":"long","logicalType":"timestamp-nanos"}`, avroLong(1583760660000000001), "2020-03-09T13:31:00.000000001Z"},
		{`{"type":"long","logicalType":"local-timestamp-micros"}`, avroLong(1583760660000001), "2020-03-09T13:31:00.000001"},
		{`{"type":"int","logicalType":"date"}`, avroLong(18330), "2020-03-09"},
		{`{"type":"int","logicalType":"time-millis"}`, avroLong(61_000), "1m1s"},
		{`{"type":"fixed","name":"U","size":16,"logicalType":"uuid"}`, "0123456789abcdef", "30313233-3435-3637-3839-616263646566"},
		{`{"type":"map","values":["null","boolean"]}`, "\x04\x02b\x00\x02a\x02\x01\x00", "{a:true b:(null)}"},
		{`{"type":"record","name":"a.L","fields":[{"name":"next","type":["null","L"]}]}`, "\x02\x00", "{next:{next:(null)}}"},
		{`{"type":"record","name":"R","fields":[{"name":"none","type":{"type":"array","items":"null"}}]}`, "\x00", "{none:[]}"},
	} {
		if got, err := read(t, r, server.Add(registrytest.Schema{Text: c.schema}), c.body); got != c.want {
			t.Errorf("%s: got %s, %v; want %s", c.schema, got, err, c.want)
		}
	}
}

func TestAvroThatIsBrokenOrWouldExpandIsRefused(t *testing.T) {
	server, r := start(t)
	doubling := `{"type":"record","name":"R0","fields":[]}`
	for i := range 60 {
		doubling = fmt.Sprintf(`{"type":"record","name":"R%d","fields":[{"name":"a","type":%s},{"name":"b","type":"R%d"}]}`, i+1, doubling, i)
	}
	const nulls = `{"type":"array","items":"null"}`
	nullLists := func(count int) string {
		return avroLong(int64(count)) + strings.Repeat(avroLong(maxFreeItems)+"\x00", count) + "\x00"
	}
	for _, c := range []struct{ schema, body, cause string }{
		{`"double"`, "\x00", "short buffer"},
		{`"int"`, "\x00\x00", "1 bytes are left over"},
		{nulls, avroLong(maxFreeItems+1) + "\x00", "limit"},
		{`{"type":"array","items":` + nulls + `}`, nullLists(1000), "more than a million values"},
		{`{"type":"array","items":` + nulls + `}`, nullLists(70), "more than 250,000 values"},
		{`{"type":"array","items":"int"}`, avroLong(1 << 40), "exceeds"},
		{doubling, "", "more than a million values"},
		{`["null",` + doubling + `]`, "\x02", "more than a million values"},
		{`{"type":"record","name":"L","fields":[{"name":"next","type":"L"}]}`, "", "always holds itself"},
		{`{"type":"record","name":"L","fields":[{"name":"next","type":["null","L"]}]}`, strings.Repeat("\x02", 40) + "\x00", "more than 32 deep"},
		{
			`{"type":"array","items":{"type":"enum","name":"E","symbols":["` + strings.Repeat("A", 100_000) + `"]}}`,
			avroLong(100) + strings.Repeat("\x00", 101), "more than 8 MiB",
		},
	} {
		checkRefused(t, r, server.Add(registrytest.Schema{Text: c.schema}), c.body, c.cause)
	}
}

const protobufSchema = `syntax = "proto3";
	import "google/protobuf/struct.proto"; import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto";
	import "confluent/type/decimal.proto"; import "google/type/money.proto"; import "google/type/date.proto";
	enum Kind { TRADE = 0; QUOTE = 1; }
	message Plain { double price = 1; string symbol = 2; Kind kind = 3; optional sint32 size = 4; repeated int32 lots = 5 [packed = false]; }
	message Rich {
		oneof choice { int32 a = 1; Rich b = 2; google.protobuf.Int32Value c = 3; }
		google.protobuf.Value value = 4; google.protobuf.Timestamp time = 5; confluent.type.Decimal decimal = 6; google.type.Money money = 7;
	}
	message Outer { map<int32, Rich> by_id = 1; message First { int32 one = 1; } message Second { repeated Rich list = 1; } }`

func TestProtobufValuesMeanWhatTheySay(t *testing.T) {
	const rich = "\x02\x02"
	compiled, err := compileProtobuf([]source{{Text: protobufSchema}})
	if err != nil {
		t.Fatal(err)
	}
	descriptor, err := proto.Marshal(protodesc.ToFileDescriptorProto(compiled.(*protobufFormat).file))
	if err != nil {
		t.Fatal(err)
	}
	server, r := start(t)
	for _, text := range []string{protobufSchema, base64.StdEncoding.EncodeToString(descriptor)} {
		id := server.Add(registrytest.Schema{Type: "PROTOBUF", Text: text})
		for body, want := range map[string]string{
			"\x00": "{price:(0) symbol:() kind:TRADE lots:[]}",
			"\x00\x09\x00\x00\x00\x00\x00\x00\x00\x00\x18\x07\x20\x00":    "{price:(0) symbol:() kind:7 size:0 lots:[]}",
			"\x00\x28\x01\x2a\x02\x02\x03\x78\x01\x12\x01A":               "{price:(0) symbol:A kind:TRADE lots:[1 2 3]}",
			rich + "\x08\x01\x1a\x00":                                     "{c:0}",
			rich + "\x22\x0e\x2a\x0c\x0a\x0a\x0a\x01k\x12\x05\x1a\x03SPX": "{value:{k:SPX}}",
			rich + "\x2a\x02\x08\x01\x2a\x02\x10\x02":                     "{time:1970-01-01T00:00:01.000000002Z}",
			rich + "\x2a\x06\x10\x80\x94\xeb\xdc\x03":                     "{time:0 s and 1000000000 ns since 1970}",
			rich + "\x32\x00":                          "{decimal:0}",
			"\x02\x04\x0a\x06\x08\x07\x12\x02\x08\x01": "{by_id:{7:{a:1}}}",
			"\x04\x04\x00\x08\x01":                     "{one:1}",     // as Java counts
			"\x04\x04\x04\x0a\x00":                     "{list:[{}]}", // as Python counts
		} {
			if got, err := read(t, r, id, body); got != want {
				t.Errorf("%q: got %s, %v; want %s", body, got, err, want)
			}
		}
	}
}

func TestProtobufThatIsBrokenOrWouldExpandIsRefused(t *testing.T) {
	server, r := start(t)
	var nested []byte
	for range 40 {
		nested = slices.Concat([]byte{0x12}, binary.AppendUvarint(nil, uint64(len(nested))), nested)
	}
	var wide strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&wide, "optional int32 f%d = %[1]d;", i+2)
	}
	for _, c := range []struct{ schema, body, cause string }{
		{protobufSchema, "", "no message indexes"},
		{protobufSchema, "\x02\x08", "no message at the indexes [4]"},
		{protobufSchema, "\x02\x01", "no message at the indexes [-1]"},
		{protobufSchema, "\x04\x04\x02", "Outer.First to some serialisers and Outer.Second to others"},
		{protobufSchema, "\x00\x09\x01", "it is no Plain"},
		{protobufSchema, "\x02\x02" + string(nested), "depth"},
		{`package google.protobuf; message Timestamp { optional string seconds = 1; }`, "\x00", "not the well-known one"},
		{`message W { repeated W more = 1; ` + wide.String() + `}`, "\x00" + strings.Repeat("\x0a\x00", 1000), "a million fields"},
	} {
		checkRefused(t, r, server.Add(registrytest.Schema{Type: "PROTOBUF", Text: c.schema}), c.body, c.cause)
	}
}

// The store stands in for dynamicpb's messages, and must hold what they would.
func FuzzStore(f *testing.F) {
	compiled, err := compileProtobuf([]source{{Text: protobufSchema}})
	if err != nil {
		f.Fatal(err)
	}
	messages := compiled.(*protobufFormat).file.Messages()
	f.Add(uint8(0), []byte("\x09\x00\x00\x00\x00\x00\x00\x00\x80\x18\x00\x28\x01\x2a\x00\x12\x00"))
	f.Add(uint8(1), []byte("\x12\x02\x08\x01\x08\x01\x12\x00\x12\x02\x2a\x00\x3a\x02\x10\x01"))
	f.Add(uint8(2), []byte("\x0a\x06\x08\x07\x12\x02\x08\x01"))
	var reused writer
	f.Fuzz(func(t *testing.T, which uint8, body []byte) {
		descriptor := messages.Get(int(which) % messages.Len())
		reused.reset()
		reused.store.reset()
		stored, dynamic := reused.store.newMessage(descriptor), dynamicpb.NewMessage(descriptor)
		storedErr, dynamicErr := unmarshalling.Unmarshal(body, stored.Interface()), unmarshalling.Unmarshal(body, dynamic)
		var fresh writer
		if storedErr == nil && dynamicErr == nil {
			storedErr, dynamicErr = writeMessage(&reused, stored), writeMessage(&fresh, dynamic)
		}
		if storedErr != nil || dynamicErr != nil {
			if storedErr == nil || dynamicErr == nil {
				t.Fatalf("got %v, and from dynamicpb %v", storedErr, dynamicErr)
			}
			return
		}
		if got, want := sketch(reused.values), sketch(fresh.values); got != want {
			t.Fatalf("got %s, and from dynamicpb %s", got, want)
		}
	})
}

func FuzzSchemas(f *testing.F) {
	f.Add(protobufSchema, []byte("\x02\x02\x2a\x02\x08\x01"))
	f.Add(`{"type":"record","name":"a.L","fields":[{"name":"n","type":["null","L",{"type":"map","values":{"type":"array","items":"a.L"}}]}]}`, []byte("\x02\x00"))
	f.Add(`{"type":"fixed","name":"D","size":2,"logicalType":"decimal","precision":4,"scale":2}`, []byte("\xff\x00"))
	f.Fuzz(func(t *testing.T, text string, body []byte) {
		for _, compile := range []func([]source) (format, error){compileAvro, compileProtobuf} {
			var w writer
			if schema, err := compile([]source{{Text: text}}); err == nil && schema.write(&w, body) == nil && w.values[0].Size != len(w.values) {
				t.Fatalf("%d values are not all within the first: %s", len(w.values), sketch(w.values))
			}
		}
	})
}
