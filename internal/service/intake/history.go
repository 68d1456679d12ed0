package intake

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/intraval/intraval/internal/market/screen"
)

const (
	// The search goes backwards in stretches that double, and ends at the budget.
	firstStretchRecords = 4096
	historyBudget       = 2_000_000

	// enoughTicks of a symbol let screening tell a jump from a slip.
	enoughTicks = 3
	// keptTicks bounds what is kept of each symbol in each partition.
	keptTicks = 256
)

// history collects the last plausible ticks of each symbol.
type history struct {
	sieves []*Quotes // one for each book, only to tell which ticks it could use
	oldest time.Time // no record from before this can hold a usable tick
	found  map[symbolPartition][]arrival
	remark func(*arrival)
}

type symbolPartition struct {
	symbol    string
	partition partition
}

// recallQuotes screens the latest ticks in the topic's history, so that a book
// does not start from its close while waiting for a slow symbol's next tick.
func (in *Intake) recallQuotes(ctx context.Context, books []*Quotes, start, end offsets) error {
	h := history{oldest: time.Now(), found: map[symbolPartition][]arrival{}}
	symbols := map[string]bool{}
	h.remark = func(a *arrival) { in.remarkOn(a, symbols[a.tick.Symbol]) }
	for _, q := range books {
		book := q.book
		h.sieves = append(h.sieves, in.NewQuotes(book, q.monitor, q.contain))
		for name, symbol := range book.Symbols {
			symbols[name] = true
			if oldest := book.AsOfFor(name).Add(-symbol.MaxAhead); oldest.Before(h.oldest) {
				h.oldest = oldest
			}
		}
	}
	until := maps.Clone(end)
	var searched int64
	for stretch := int64(firstStretchRecords); searched < in.HistoryRecords; stretch *= 2 {
		maps.DeleteFunc(until, func(p partition, offset int64) bool { return offset <= start[p] })
		if len(until) == 0 || len(h.lacking(symbols, enoughTicks)) == 0 {
			clear(until)
			break
		}
		stretch = min(stretch, (in.HistoryRecords-searched)/int64(len(until))+1)
		from := offsets{}
		for partition, offset := range until {
			from[partition] = max(offset-stretch, start[partition])
			searched += offset - from[partition]
		}
		var err error
		if until, err = h.search(ctx, in, from, until); ctx.Err() != nil || errors.Is(err, errNoSchema) {
			return cmp.Or(ctx.Err(), err)
		} else if err != nil {
			in.log.Warn("part of the history cannot be read", "error", err)
		}
	}

	var unsought []string
	if len(until) > 0 {
		unsought = h.lacking(symbols, 1)
	}
	arrivals := h.inOrder()
	for _, q := range books {
		q.recall(arrivals, unsought)
		q.setOffsets(end)
	}
	in.log.Info("read the history of the ticks", "records", searched, "symbols_without_quote", h.lacking(symbols, 1))
	return nil
}

// search reads one stretch, which lies before all that were read so far. It
// returns the stretch's start in each partition where going back further may help.
func (h *history) search(ctx context.Context, in *Intake, from, until offsets) (offsets, error) {
	found := map[symbolPartition][]arrival{}
	newest := map[partition]time.Time{}
	err := in.readPast(ctx, from, until, func(batch batch) {
		var copies keeper
		for _, a := range batch.arrivals {
			h.remark(&a)
			if a.tick.RecordTime.After(newest[batch.partition]) {
				newest[batch.partition] = a.tick.RecordTime
			}
			if key := (symbolPartition{a.tick.Symbol, batch.partition}); len(h.found[key]) < keptTicks && h.isPlausible(a) {
				// A quote is as stale as its record is old.
				if a.tick.RecordTime.Before(a.tick.Arrival) {
					a.tick.Arrival = a.tick.RecordTime
				}
				a.origin = copies.keep(a.origin)
				found[key] = lastTicks(append(found[key], a))
			}
		}
	})
	for key, arrivals := range found {
		h.found[key] = lastTicks(append(arrivals, h.found[key]...))
	}
	maps.DeleteFunc(from, func(p partition, _ int64) bool {
		at, seen := newest[p]
		return seen && at.Before(h.oldest)
	})
	return from, err
}

func lastTicks(arrivals []arrival) []arrival { return arrivals[max(len(arrivals)-keptTicks, 0):] }

func (h *history) isPlausible(a arrival) bool {
	return a.err == nil && a.outcome != skipped && slices.ContainsFunc(h.sieves, func(sieve *Quotes) bool {
		outcome := screen.UnknownSymbol
		sieve.screening(func() { outcome = sieve.board.Offer(a.tick).Outcome })
		return !outcome.Rejected() && outcome != screen.UnknownSymbol && outcome != screen.BeforeAsOf
	})
}

// lacking lists the symbols with fewer ticks than wanted.
func (h *history) lacking(symbols map[string]bool, wanted int) []string {
	counts := map[string]int{}
	for key, arrivals := range h.found {
		counts[key.symbol] += len(arrivals)
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(symbols)), func(symbol string) bool { return counts[symbol] >= wanted })
}

// inOrder returns each symbol's ticks in the order in which they were sent.
func (h *history) inOrder() []arrival {
	bySymbol := map[string][]arrival{}
	for key, arrivals := range h.found {
		merged := slices.Concat(bySymbol[key.symbol], arrivals)
		if len(merged) > len(arrivals) { // offsets give no order between partitions
			slices.SortStableFunc(merged, func(a, b arrival) int {
				return cmp.Or(a.tick.RecordTime.Compare(b.tick.RecordTime), a.tick.Time.Compare(b.tick.Time))
			})
		}
		bySymbol[key.symbol] = merged
	}
	return slices.Concat(slices.Collect(maps.Values(bySymbol))...)
}
