package service

import (
	"bytes"
	"errors"
	"maps"
	"strconv"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/time/rate"

	"github.com/intraval/intraval/consumer"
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

// backlogRecords is the lag from which reading goes before revaluing.
const backlogRecords = 2000

// intake decodes each record once, and offers it to every book.
type intake struct {
	*Service

	// taking is held for a whole batch, so that books join and leave between two.
	taking  sync.Mutex
	runners []*runner
	symbols map[string]bool // that some book follows

	// The stream's intake shares these with the intakes of books that catch up.
	ledger  *ledger
	remarks *remarks

	arrivals []arrival        // to be screened
	settled  []arrival        // before screening
	unrung   map[*runner]bool // with news that they have not been woken for
	// A flood of bad ticks must not become a flood of logs.
	logRejection, logLoss rate.Sometimes

	mutex   sync.Mutex
	offsets consumer.Offsets // that every book's quotes reflect
}

func newIntake(s *Service) *intake {
	in := &intake{
		Service: s, symbols: map[string]bool{}, unrung: map[*runner]bool{},
		offsets:      consumer.Offsets{},
		logRejection: rate.Sometimes{First: 10, Interval: 10 * time.Second},
		logLoss:      rate.Sometimes{Interval: 10 * time.Second},
	}
	if s.intake != nil {
		in.ledger, in.remarks = s.intake.ledger, s.intake.remarks
	} else {
		in.ledger, in.remarks = newLedger(), &remarks{unknown: map[string]bool{}, undated: map[string]bool{}}
	}
	return in
}

func (in *intake) add(r *runner) {
	in.runners = append(in.runners, r)
	for symbol := range r.book.Symbols {
		in.symbols[symbol] = true
	}
}

// join adds books, once catchUp has brought them to the offsets that it is given.
func (in *intake) join(runners []*runner, catchUp func(consumer.Offsets) error) error {
	in.taking.Lock()
	defer in.taking.Unlock()
	if err := catchUp(in.position()); err != nil {
		return err
	}
	in.count(in.ledger.settle())
	for _, r := range runners {
		in.add(r)
	}
	return nil
}

func (in *intake) leave(runners []*runner) {
	in.taking.Lock()
	defer in.taking.Unlock()
	staying := without(in.runners, runners)
	in.runners, in.symbols = nil, map[string]bool{}
	for _, r := range staying {
		in.add(r)
	}
}

func (in *intake) take(batch consumer.Batch) {
	in.taking.Lock()
	defer in.taking.Unlock()
	defer in.watchdog.watch("taking in ticks", time.Minute)()
	if len(in.runners) == 0 {
		batch.Records = nil // a replica that stands by only keeps its place
	}
	in.arrivals, in.settled = in.arrivals[:0], in.settled[:0]
	if batch.WrittenAfter.IsZero() {
		batch.WrittenAfter = *in.startedAt.Load()
	}
	isLate := batch.Arrived.Sub(batch.WrittenAfter) > in.lateAfter
	reached := consumer.Offsets{batch.Partition: batch.Next}
	for i := range batch.Records {
		a := decode(&batch.Records[i], batch.Arrived)
		followed := in.symbols[a.tick.Symbol]
		in.remarkOn(&a, followed)
		switch {
		case errors.Is(a.err, tick.ErrTombstone):
			a.outcome = tombstone
		case a.tick.Symbol != "" && !followed: // even if faulty: it is meant for others
		case a.err != nil:
			a.outcome = undecodable
			in.reject(a.record, undecodable, a.err.Error())
		default:
			// A tick that waited out a pause or an outage is as old as its record.
			if isLate && a.tick.RecordTime.Before(batch.Arrived) {
				a.tick.Arrival = latest(a.tick.RecordTime, batch.WrittenAfter)
			}
			in.arrivals = append(in.arrivals, a)
			continue
		}
		in.settled = append(in.settled, a)
	}
	for _, r := range in.runners {
		if r.quotes.offer(in.arrivals, reached, in.reject) {
			r.metrics.lastTick.Set(unixSeconds(batch.Arrived))
			r.wakes.Add(1)
			in.unrung[r] = true
		}
	}
	// Revaluing at quotes that the next fetch replaces would take the processors
	// from catching up. In a long backlog, a runner's own checks find the news.
	if batch.End-batch.Next < backlogRecords {
		for r := range in.unrung {
			r.ring()
		}
		clear(in.unrung)
	}
	in.account(batch)
	in.metrics.lag.WithLabelValues(strconv.Itoa(batch.Partition)).Set(float64(batch.End - batch.Next))
	in.setOffsets(reached)
}

// account counts a batch's outcomes, or leaves that until every book that is catching up has had its say.
func (in *intake) account(batch consumer.Batch) {
	if in != in.Service.intake {
		in.ledger.postpone(in.arrivals)
		in.ledger.postpone(in.settled)
		return
	}
	if len(in.runners) == 0 {
		return
	}
	var counts [outcomeCount]int
	for _, arrivals := range [...][]arrival{in.arrivals, in.settled} {
		for i := range arrivals {
			counts[arrivals[i].outcome]++
		}
	}
	in.count(counts)
	in.mutex.Lock()
	from := min(in.offsets[batch.Partition], batch.Next)
	in.mutex.Unlock()
	in.ledger.markCounted(batch.Partition, span{from, batch.Next})
}

func (in *intake) count(counts [outcomeCount]int) {
	for outcome, count := range counts {
		if count > 0 {
			in.metrics.ticks[outcome].Add(float64(count))
		}
	}
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// reject copies a record to the rejected topic, unless another book has.
func (in *intake) reject(record *kafka.Message, outcome screen.Outcome, reason string) {
	if !in.ledger.firstRejection(record) {
		return
	}
	if outcome == screen.Unconfirmed { // it has been counted as held
		in.metrics.ticks[outcome].Inc()
	}
	in.logRejection.Do(func() {
		in.Log.Warn("rejected a tick", "partition", record.Partition, "offset", record.Offset, "reason", reason)
	})
	if !in.producer.Reject(*record, reason) {
		in.metrics.rejectedLost.Inc()
		in.logLoss.Do(func() { in.Log.Warn("too many rejected ticks are waiting; some will not reach their topic") })
	}
}

func (in *intake) setOffsets(offsets consumer.Offsets) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	maps.Copy(in.offsets, offsets)
}

func (in *intake) startAt(offsets consumer.Offsets) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.offsets = maps.Clone(offsets)
}

func (in *intake) position() consumer.Offsets {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	return maps.Clone(in.offsets)
}

func (in *intake) hasReached(until consumer.Offsets) bool {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for partition, offset := range until {
		if in.offsets[partition] < offset {
			return false
		}
	}
	return true
}
