package service

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/dev/schematest"
	"github.com/intraval/intraval/internal/service/engine"
)

func TestEverythingOnTheTopicsMeetsItsSchema(t *testing.T) {
	t.Parallel()
	book, err := config.LoadBook("testdata/book.yaml") // with its real digests
	must(t, err)
	f := newFixture(t, startBroker(t), book).warm().only(engine.Capital).start().awaitReady()
	ticks := []kafka.Message{tickAt(1, "IDX", 99), tickAt(2, "IDX", -1), tickAt(3, "IDX", 50), tickAt(4, "VOL", 0.25)}
	f.send(ticks...)
	f.awaitQuote("VOL", 0.25)
	kafkatest.Await(t, "the rejected tick", func() bool { return len(f.seen[rejected].All()) > 0 })

	must(t, schematest.Check("tick", ticks[0].Value))
	headers := map[string]string{}
	for _, header := range f.seen[rejected].All()[0].Headers {
		headers[header.Key] = string(header.Value)
	}
	text, err := json.Marshal(headers)
	must(t, err)
	must(t, schematest.Check("rejected-headers", text))
	for _, topic := range outputs {
		for _, record := range f.seen[topic].All() {
			must(t, schematest.Check(topic, record.Value))
		}
		for old, spoilt := range map[string]string{`"std_error":`: `"new":1,"std_error":`, `"epoch":`: `"epoch":-`, `"valid_until":"`: `"valid_until":"x`} {
			if schematest.Check(topic, bytes.Replace(f.seen[topic].All()[0].Value, []byte(old), []byte(spoilt), 1)) == nil {
				t.Errorf("%s: a message with %s passed", topic, spoilt)
			}
		}
	}
}
