package intake

import (
	"hash/crc32"
	"slices"
	"sync"

	"github.com/intraval/intraval/internal/market/screen"
)

// ledger sees to it that a tick is counted once and rejected once, although
// each book that catches up reads it for itself.
type ledger struct {
	mutex   sync.Mutex
	counted map[partition][]span
	// pending has the most telling outcome so far of each record that books are catching up on.
	pending map[place]screen.Outcome
	// The older half of the rejected records is forgotten when the newer is full.
	rejected, rejectedBefore map[fingerprint]bool
}

type place struct {
	partition partition
	offset    int64
	nth       int // among the record's ticks
}

// span is the offsets from one up to, but without, another.
type span struct{ from, until int64 }

// fingerprint has the content too, since a recreated topic uses its offsets again.
type fingerprint struct {
	place
	checksum uint32
}

func newLedger() *ledger {
	return &ledger{counted: map[partition][]span{}, pending: map[place]screen.Outcome{}, rejected: map[fingerprint]bool{}}
}

// firstRejection reports whether a tick has not been rejected before.
func (l *ledger) firstRejection(tick origin) bool {
	const sampleBytes = 1024 // or each bad tick of a large batch would read all of it
	key := fingerprint{tick.place(), crc32.ChecksumIEEE(tick.record.Value[:min(len(tick.record.Value), sampleBytes)])}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.rejected[key] || l.rejectedBefore[key] {
		return false
	}
	if len(l.rejected) >= maxReplayRecords {
		l.rejectedBefore, l.rejected = l.rejected, map[fingerprint]bool{}
	}
	l.rejected[key] = true
	return true
}

// markCounted notes that the stream has counted some records.
func (l *ledger) markCounted(partition partition, records span) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.extend(partition, records)
}

func (l *ledger) extend(partition partition, records span) {
	spans := slices.DeleteFunc(l.counted[partition], func(other span) bool {
		touches := other.from <= records.until && records.from <= other.until
		if touches {
			records = span{min(records.from, other.from), max(records.until, other.until)}
		}
		return touches
	})
	l.counted[partition] = append(spans, records)
}

// postpone keeps one book's outcomes until the other books have caught up too.
func (l *ledger) postpone(arrivals []arrival) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for _, a := range arrivals {
		at := a.place()
		if slices.ContainsFunc(l.counted[at.partition], func(s span) bool { return s.from <= at.offset && at.offset < s.until }) {
			continue
		}
		if earlier, seen := l.pending[at]; seen && earlier != screen.UnknownSymbol {
			if a.outcome == screen.UnknownSymbol {
				continue
			}
			a.note(earlier)
		}
		l.pending[at] = a.outcome
	}
}

// settle returns the counts of the postponed records.
func (l *ledger) settle() (counts [outcomeCount]int) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	spans := map[partition]span{}
	for at, outcome := range l.pending {
		counts[outcome]++
		s, seen := spans[at.partition]
		if !seen {
			s.from = at.offset
		}
		spans[at.partition] = span{min(s.from, at.offset), max(s.until, at.offset+1)}
	}
	for partition, records := range spans {
		l.extend(partition, records)
	}
	l.pending = map[place]screen.Outcome{}
	return counts
}
