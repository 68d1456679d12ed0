package intake

import (
	"bytes"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/internal/market/tick"
)

// Outcomes that are settled before screening, numbered on from screen's.
const (
	undecodable = screen.Outcomes + iota
	tombstone
	outcomeCount
)

func outcomeName(outcome int) string {
	switch outcome {
	case undecodable:
		return "undecodable"
	case tombstone:
		return "tombstone"
	default:
		return screen.Outcome(outcome).String()
	}
}

// arrival is a record on its way through decoding and screening.
type arrival struct {
	record *kafka.Message
	tick   screen.Tick
	err    error // of decoding
	// undated says that the record's timestamp stands in for the tick's time.
	undated bool
	// outcome is the most telling of the books' verdicts so far.
	outcome screen.Outcome
}

func decode(record *kafka.Message, arrived time.Time) arrival {
	recordTime := record.Time
	if recordTime.Unix() <= 0 { // its producer set no timestamp
		recordTime = arrived
	}
	decoded, err := tick.Decode(record.Key, record.Value, recordTime)
	return arrival{
		record: record, err: err, undated: decoded.Undated, outcome: screen.UnknownSymbol,
		tick: screen.Tick{
			Symbol: decoded.Symbol, Value: decoded.Value, Time: decoded.Time, Form: decoded.Form, RecordTime: recordTime, Arrival: arrived,
		},
	}
}

// note adds one book's outcome. A tick counts once: as rejected if any book
// rejects it, and otherwise by the most use that a book had for it.
func (a *arrival) note(outcome screen.Outcome) {
	if a.outcome == screen.UnknownSymbol || !a.outcome.Rejected() && (outcome.Rejected() || outcome < a.outcome) {
		a.outcome = outcome
	}
}

// cloneRecord returns a record that outlasts its batch.
func cloneRecord(record *kafka.Message) *kafka.Message {
	clone := *record
	clone.Key, clone.Value = bytes.Clone(record.Key), bytes.Clone(record.Value)
	return &clone
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
