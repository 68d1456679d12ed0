package tick

import (
	"cmp"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/twmb/avro"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/dev/registrytest"
	"github.com/intraval/intraval/internal/market/registry"
)

func startRegistry(t testing.TB) (*registrytest.Server, *registry.Registry) {
	t.Helper()
	server := registrytest.Start(t)
	schemas, err := registry.New(server.Settings())
	if err != nil {
		t.Fatal(err)
	}
	return server, schemas
}

func checkFixture(t *testing.T, d *Decoder, record registrytest.Record) {
	t.Helper()
	decoded, err := d.Decode(t.Context(), record.Key, record.Value, recordTime)
	if err != nil || len(decoded) != len(record.Ticks) {
		t.Errorf("%s: got %v, %v; want %v", record.Name, decoded, err, record.Ticks)
		return
	}
	for i, want := range record.Ticks {
		got := decoded[i]
		ok := got.Err == nil && got.Value == want.Value && got.Time.Equal(cmp.Or(want.Time, recordTime)) && got.Undated == want.Time.IsZero()
		if want.Reason != "" {
			ok = got.Err != nil && strings.Contains(got.Err.Error(), want.Reason)
		}
		if !ok || got.Symbol != want.Symbol {
			t.Errorf("%s, tick %d: got %v, %v; want %v", record.Name, i, got.Tick, got.Err, want)
		}
	}
}

func TestConfluentsRecordsAreRead(t *testing.T) {
	_, schemas := startRegistry(t)
	for _, record := range registrytest.Records(t) {
		checkFixture(t, NewDecoder(record.Feed, schemas), record)
	}
}

func TestANewSchemaWaitsOutAnOutage(t *testing.T) {
	for _, format := range []string{"avro", "protobuf", "json"} {
		server, schemas := startRegistry(t)
		d := NewDecoder(config.Feed{}, schemas)
		first, second := registrytest.Named(t, format+"/first"), registrytest.Named(t, format+"/second")
		checkFixture(t, d, first)

		server.Down()
		checkFixture(t, d, first)
		for _, payload := range [][]byte{second.Value, []byte(`{"price":1}`)} { // the second needs only the key's schema
			if decoded, err := d.Decode(t.Context(), second.Key, payload, recordTime); !errors.Is(err, registry.ErrUnavailable) || decoded != nil {
				t.Errorf("%s while down: got %v, %v", format, decoded, err)
			}
		}
		first.Key = second.Key // which it does not need
		checkFixture(t, d, first)

		server.Up()
		checkFixture(t, d, second)
	}
}

func TestWithoutARegistry(t *testing.T) {
	d := NewDecoder(config.Feed{}, nil)
	checkFixture(t, d, registrytest.Named(t, "json/second"))
	if got := describe(t, d, string(registrytest.Named(t, "avro/second").Key), `{"price":1}`); got != "SPX 1 undated" {
		t.Errorf("an Avro string key: got %s", got)
	}
	for _, record := range []registrytest.Record{
		registrytest.Named(t, "avro/first"),
		registrytest.Named(t, "protobuf/first"),
		{Key: registrytest.Named(t, "protobuf/second").Key, Value: []byte(`{"price":1}`)},
		{Key: registrytest.Named(t, "avro/record-key").Key, Value: []byte(`{"price":1}`)},
	} {
		record.Ticks = []registrytest.Tick{{Reason: "INTRAVAL_SCHEMA_REGISTRY_URL"}}
		checkFixture(t, d, record)
	}
}

func TestOnlyMatchesANumberThatProto3LeavesOut(t *testing.T) {
	server, schemas := startRegistry(t)
	id := server.Add(registrytest.Schema{Type: "PROTOBUF", Text: `syntax = "proto3"; message T { int32 price = 1; int32 type = 2; }`})
	record := string(registrytest.Frame(id, []byte{0, 1 << 3, 7}))
	for allowed, want := range map[string]string{"0": "SPX 7 undated", "1": ""} {
		if got := describe(t, NewDecoder(config.Feed{Only: map[string][]string{"type": {allowed}}}, schemas), "SPX", record); got != want {
			t.Errorf("only %s: got %q, want %q", allowed, got, want)
		}
	}
}

func FuzzFormats(f *testing.F) {
	_, schemas := startRegistry(f)
	records := registrytest.Records(f)
	for i, record := range records {
		f.Add(uint8(i), record.Key, record.Value[5:])
	}
	f.Fuzz(func(t *testing.T, which uint8, key, body []byte) {
		record := records[int(which)%len(records)]
		decoded, err := NewDecoder(record.Feed, schemas).Decode(t.Context(), key, append(record.Value[:5:5], body...), recordTime)
		if err != nil {
			t.Fatalf("a record was taken for an outage: %v", err)
		}
		checkSound(t, decoded)
	})
}

// BenchmarkFormats decodes one tick, with its symbol, price and time, in each form.
func BenchmarkFormats(b *testing.B) {
	server, schemas := startRegistry(b)
	const avroSchema = `{"type":"record","name":"Tick","fields":[{"name":"symbol","type":"string"},{"name":"price","type":["null","double"]},
		{"name":"time","type":{"type":"long","logicalType":"timestamp-millis"}}]}`
	avroBody, err := avro.MustParse(avroSchema).Encode(map[string]any{"symbol": "SPX", "price": 2750.1, "time": tickTime})
	if err != nil {
		b.Fatal(err)
	}
	const protobufSchema = `syntax = "proto3"; import "google/protobuf/timestamp.proto";
		message Tick { string symbol = 1; double price = 2; google.protobuf.Timestamp time = 3; }`
	protobufBody := protowire.AppendFixed64([]byte("\x00\x0a\x03SPX\x11"), math.Float64bits(2750.1))
	protobufBody = protowire.AppendBytes(append(protobufBody, 0x1a), protowire.AppendVarint([]byte{0x08}, uint64(tickTime.Unix())))

	for _, c := range []struct {
		name    string
		feed    config.Feed
		payload []byte
	}{
		{"plain", config.Feed{}, Encode(Tick{Symbol: "SPX", Value: 2750.1, Time: tickTime})},
		{
			"mapped", config.Feed{Only: map[string][]string{"type": {"trade"}}, Each: "data", Symbol: "s", Value: "p", Time: "t", Scale: 1e-9},
			[]byte(`{"type":"trade","data":[{"s":"SPX","p":2750100000000,"t":1583760660000}]}`),
		},
		{"avro", config.Feed{}, registrytest.Frame(server.Add(registrytest.Schema{Text: avroSchema}), avroBody)},
		{"protobuf", config.Feed{}, registrytest.Frame(server.Add(registrytest.Schema{Type: "PROTOBUF", Text: protobufSchema}), protobufBody)},
	} {
		b.Run(c.name, func(b *testing.B) {
			d, ctx, want := NewDecoder(c.feed, schemas), b.Context(), Decoded{Tick: Tick{Symbol: "SPX", Value: 2750.1, Time: tickTime}}
			b.ReportAllocs()
			for b.Loop() {
				if decoded, err := d.Decode(ctx, nil, c.payload, recordTime); err != nil || decoded[0] != want {
					b.Fatal(decoded, err)
				}
			}
		})
	}
}
