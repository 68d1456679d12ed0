package intake

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/internal/service/monitor"
)

// backlogRecords is the lag from which reading goes before revaluing.
const backlogRecords = 2000

// reader offers each tick to its books. The stream has one, and so has each book that catches up.
type reader struct {
	*Intake

	// taking is held for a whole batch, so that books join and leave between two.
	taking  sync.Mutex
	books   []*Quotes
	symbols map[string]bool // that some book follows

	arrivals    []arrival        // to be screened
	settled     []arrival        // before screening
	unrung      map[*Quotes]bool // with news that they have not been woken for
	rejections  []rejection
	rejectionAt map[place]int
	lags        offsets
	// A flood of bad ticks must not become a flood of logs.
	logRejection, logLoss rate.Sometimes

	mutex   sync.Mutex
	offsets offsets // that every book's quotes reflect
}

func newReader(in *Intake) *reader {
	return &reader{
		Intake: in, symbols: map[string]bool{}, unrung: map[*Quotes]bool{},
		offsets: offsets{}, lags: offsets{}, rejectionAt: map[place]int{},
		logRejection: rate.Sometimes{First: 10, Interval: 10 * time.Second},
		logLoss:      rate.Sometimes{Interval: 10 * time.Second},
	}
}

func (in *reader) add(q *Quotes) {
	in.books = append(in.books, q)
	for symbol := range q.book.Symbols {
		in.symbols[symbol] = true
	}
}

// join adds books, once catchUp has brought them to the offsets that it is given.
func (in *reader) join(books []*Quotes, catchUp func(offsets) error) error {
	in.taking.Lock()
	defer in.taking.Unlock()
	if err := catchUp(in.position()); err != nil {
		return err
	}
	in.count(in.ledger.settle())
	for _, q := range books {
		in.add(q)
	}
	return nil
}

func (in *reader) leave(books []*Quotes) {
	in.taking.Lock()
	defer in.taking.Unlock()
	staying := slices.DeleteFunc(in.books, func(q *Quotes) bool { return slices.Contains(books, q) })
	in.books, in.symbols = nil, map[string]bool{}
	for _, q := range staying {
		in.add(q)
	}
}

// touch has the books publish at once, as when the ticks become unreadable.
func (in *reader) touch() {
	in.taking.Lock()
	defer in.taking.Unlock()
	for _, q := range in.books {
		q.Touch()
	}
}

func (in *reader) take(batch batch) {
	in.taking.Lock()
	defer in.taking.Unlock()
	defer in.Monitor.Watch("taking in ticks", time.Minute)()
	if len(in.books) == 0 {
		batch.arrivals = nil // a replica that stands by only keeps its place, and the schemas
	}
	in.arrivals, in.settled = in.arrivals[:0], in.settled[:0]
	if batch.WrittenAfter.IsZero() {
		batch.WrittenAfter = *in.startedAt.Load()
	}
	isLate := batch.Arrived.Sub(batch.WrittenAfter) > in.LateAfter
	reached := offsets{batch.partition: batch.Next}
	for _, a := range batch.arrivals {
		followed := in.symbols[a.tick.Symbol]
		in.remarkOn(&a, followed)
		switch {
		case a.outcome == skipped:
		case errors.Is(a.err, tick.ErrTombstone):
			a.outcome = tombstone
		case a.tick.Symbol != "" && !followed: // even if faulty: it is meant for others
		case a.err != nil:
			a.outcome = undecodable
			in.reject(a.origin, undecodable, a.err.Error())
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
	for _, q := range in.books {
		if q.offer(in.arrivals, reached, in.reject) {
			q.monitor.LastTick.Set(monitor.UnixSeconds(batch.Arrived))
			in.unrung[q] = true
		}
	}
	in.sendRejections()
	// Revaluing at quotes that the next fetch replaces would take the processors
	// from catching up. In a long backlog, a loop's own checks find the news.
	if batch.End-batch.Next < backlogRecords {
		for q := range in.unrung {
			q.ring()
		}
		clear(in.unrung)
	}
	in.account(batch)
	in.showLag(batch)
	in.setOffsets(reached)
}

func (in *reader) showLag(batch batch) {
	in.lags[batch.partition] = batch.End - batch.Next
	var inAllFeeds int64
	for _, f := range in.feeds {
		inAllFeeds += in.lags[partition{f.topic, batch.Partition}]
	}
	number := strconv.Itoa(batch.Partition)
	in.Monitor.Lag.WithLabelValues(number).Set(float64(inAllFeeds))
	in.Monitor.FeedLag.WithLabelValues(batch.partition.topic, number).Set(float64(batch.End - batch.Next))
}

// account counts a batch's outcomes, or leaves that until every book that is catching up has had its say.
func (in *reader) account(batch batch) {
	if in != in.stream {
		in.ledger.postpone(in.arrivals)
		in.ledger.postpone(in.settled)
		return
	}
	if len(in.books) == 0 {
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
	from := min(in.offsets[batch.partition], batch.Next)
	in.mutex.Unlock()
	in.ledger.markCounted(batch.partition, span{from, batch.Next})
}

func (in *reader) count(counts [outcomeCount]int) {
	for outcome, count := range counts {
		if count > 0 {
			in.ticks[outcome].Add(float64(count))
		}
	}
}

func (in *reader) setOffsets(at offsets) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	maps.Copy(in.offsets, at)
}

func (in *reader) startAt(at offsets) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.offsets = maps.Clone(at)
}

func (in *reader) position() offsets {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	return maps.Clone(in.offsets)
}

func (in *reader) hasReached(until offsets) bool {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for p, offset := range until {
		if in.offsets[p] < offset {
			return false
		}
	}
	return true
}
