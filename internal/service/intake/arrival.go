package intake

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/internal/market/tick"
)

// Outcomes that are settled before screening, numbered on from screen's.
const (
	undecodable = screen.Outcomes + iota
	tombstone
	skipped
	outcomeCount
)

func outcomeName(outcome int) string {
	switch outcome {
	case undecodable:
		return "undecodable"
	case tombstone:
		return "tombstone"
	case skipped:
		return "skipped"
	default:
		return screen.Outcome(outcome).String()
	}
}

// origin is one of a record's ticks.
type origin struct {
	record *kafka.Message
	nth    int
}

func (o origin) place() place {
	return place{partition{o.record.Topic, o.record.Partition}, o.record.Offset, o.nth}
}

// arrival is a tick on its way through decoding and screening, or a record that has none.
type arrival struct {
	origin
	tick screen.Tick
	err  error // of decoding
	// undated says that the record's timestamp stands in for the tick's time.
	undated bool
	// fields names those of the record, if this is the first undated tick of its symbol that the decoding has met.
	fields []string
	// outcome is the most telling of the books' verdicts so far.
	outcome screen.Outcome
}

const maxUndatedSymbols = 10_000

// decoding turns one topic's batches into arrivals, which last until the next batch.
type decoding struct {
	*tick.Decoder
	topic    string
	arrivals []arrival
	undated  map[string]bool
}

// decode returns the batch as far as its schemas can be had, and the cause if that is not all of it.
func (d *decoding) decode(ctx context.Context, records consumer.Batch) (b batch, err error) {
	b = batch{Batch: records, partition: partition{d.topic, records.Partition}, arrivals: d.arrivals[:0]}
	for i := range b.Records {
		record := &b.Records[i]
		recordTime := record.Time
		if recordTime.Unix() <= 0 { // its producer set no timestamp
			recordTime = b.Arrived
		}
		var ticks []tick.Decoded
		if ticks, err = d.Decode(ctx, record.Key, record.Value, recordTime); err != nil {
			b.Records, b.Next, err = b.Records[:i], record.Offset, fmt.Errorf("%w for topic %s: %w", errNoSchema, d.topic, err)
			break
		}
		if len(ticks) == 0 {
			b.arrivals = append(b.arrivals, arrival{origin: origin{record: record}, outcome: skipped, tick: screen.Tick{RecordTime: recordTime}})
		}
		for nth := range ticks {
			t := &ticks[nth]
			b.arrivals = append(b.arrivals, arrival{
				origin: origin{record, nth}, err: t.Err, undated: t.Undated, outcome: screen.UnknownSymbol,
				tick: screen.Tick{Symbol: t.Symbol, Value: t.Value, Time: t.Time, Form: t.Form, RecordTime: recordTime, Arrival: b.Arrived},
			})
			if t.Undated && !d.undated[t.Symbol] && len(d.undated) < maxUndatedSymbols {
				d.undated[t.Symbol], b.arrivals[len(b.arrivals)-1].fields = true, d.FieldNames()
			}
		}
	}
	d.arrivals = b.arrivals
	return b, err
}

// note adds one book's outcome. A tick counts once: as rejected if any book
// rejects it, and otherwise by the most use that a book had for it.
func (a *arrival) note(outcome screen.Outcome) {
	if a.outcome == screen.UnknownSymbol || !a.outcome.Rejected() && (outcome.Rejected() || outcome < a.outcome) {
		a.outcome = outcome
	}
}

// keeper makes origins that outlast their batch. The ticks of one record share a copy of it.
type keeper struct{ last *kafka.Message }

func (k *keeper) keep(o origin) origin {
	if k.last == nil || (origin{k.last, o.nth}).place() != o.place() {
		k.last = new(*o.record)
		k.last.Key, k.last.Value = bytes.Clone(o.record.Key), bytes.Clone(o.record.Value)
	}
	return origin{k.last, o.nth}
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
