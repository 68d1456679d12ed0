package registrytest

import (
	_ "embed" // so that any package's tests find the fixtures
	"encoding/binary"
	"encoding/json"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/sr"

	"github.com/intraval/intraval/config"
)

//go:embed testdata/fixtures.json
var fixturesJSON []byte

// Schema is a schema as a registry gives it out.
type Schema struct {
	ID         int                  `json:"id"`
	Subject    string               `json:"subject"`
	Version    int                  `json:"version"`
	Type       string               `json:"schemaType,omitempty"` // AVRO if empty
	Text       string               `json:"schema"`
	References []sr.SchemaReference `json:"references,omitempty"`
}

// Record was written by confluent-kafka's serialisers, in testdata/make_fixtures.py.
//
// Each of avro, protobuf and json has two versions of a tick of SPX in the usual
// spellings. "avro/first" is at 2750.1 and has no time. "avro/second" is at
// 2751.2 on 9 March 2020, and has its symbol in the key.
type Record struct {
	Name       string
	Feed       config.Feed // without a topic
	Key, Value []byte
	Ticks      []Tick
}

// Tick is what a record should give.
type Tick struct {
	Symbol string
	Value  float64
	Time   time.Time // zero if the record's timestamp stands in
	Reason string    // part of the reason, if the tick is to be rejected
}

type fixtures struct {
	Schemas []Schema
	Records []Record
}

func readFixtures(t testing.TB) (all fixtures) {
	t.Helper()
	if err := json.Unmarshal(fixturesJSON, &all); err != nil {
		t.Fatal(err)
	}
	return all
}

// Records returns all the fixtures.
func Records(t testing.TB) []Record { return readFixtures(t).Records }

// Named returns one fixture.
func Named(t testing.TB, name string) Record {
	t.Helper()
	for _, record := range Records(t) {
		if record.Name == name {
			return record
		}
	}
	t.Fatalf("there is no fixture %q", name)
	return Record{}
}

// Frame puts a schema's id before a body.
func Frame(id int, body []byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0}, uint32(id)), body...)
}
