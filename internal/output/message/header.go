package message

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// Validity is how long a message may be trusted without a successor.
const Validity = 15 * time.Second

// Codes of the warnings that make a message stale, beside that of a stale quote.
const (
	// WarningTicksBehind is for figures that may lack the ticks of some seconds.
	WarningTicksBehind = "ticks_behind"
	// WarningPartMissing is for a total with a part that does not answer, and WarningPartMismatch with one that holds another book.
	WarningPartMissing  = "part_missing"
	WarningPartMismatch = "part_mismatch"
)

var staleCodes = []string{producer.WarningQuoteStale, WarningTicksBehind, WarningPartMissing, WarningPartMismatch}

// Frame is what the messages of one revaluation have in common.
type Frame struct {
	Epoch, Sequence int64 // sequences start at 1
	PublishedAt     time.Time
	Market          valuation.Market
	QuoteTimes      map[string]time.Time

	// Bridge is the zero Origin unless the figures were carried from another market.
	Bridge     Origin
	BridgeMiss float64

	// Warnings are the quote board's and the caller's own. Each makes the messages stale or degrades them.
	Warnings []producer.Warning
	// Notices are listed among the warnings but leave the status alone, as the
	// book's own warnings do.
	Notices []producer.Warning
}

// noting adds the notices of a revaluation.
func (f Frame) noting(r *valuation.Revaluation) Frame {
	if r.Model.RoughAnchor {
		f.Notices = append(slices.Clip(f.Notices), producer.Warning{
			Code: "anchor_rough", Message: "the anchor was made in haste, so errors are larger until the next",
		})
	}
	return f
}

// header returns a header that shares no memory with the frame.
func (b *Builder) header(frame Frame, own []producer.Warning) producer.Header {
	book := b.book
	h := producer.Header{
		Schema:      producer.SchemaVersion,
		Book:        book.Name,
		Epoch:       frame.Epoch,
		Sequence:    frame.Sequence,
		MarketTime:  frame.Market.Time.UTC(),
		PublishedAt: frame.PublishedAt.UTC(),
		ValidUntil:  frame.PublishedAt.Add(Validity).UTC(),
		AsOf:        book.AsOf.UTC(),
		Currency:    book.Currency,
		Quotes:      make(map[string]float64, len(frame.Market.Quotes)),
		QuoteTimes:  make(map[string]time.Time, len(frame.QuoteTimes)),
		Portfolio:   book.PortfolioDigest,
		Assumptions: book.AssumptionsDigest,
		Method:      b.method,
		Status:      producer.StatusOK,
		Warnings:    []producer.Warning{},
	}
	if h.MarketTime.IsZero() {
		h.MarketTime = h.AsOf
	}
	if from := frame.Bridge; from.Sequence != 0 {
		h.Bridge = &producer.Bridge{Sequence: from.Sequence, MarketTime: cmp.Or(from.MarketTime, book.AsOf).UTC()}
	}
	maps.Copy(h.Quotes, frame.Market.Quotes)
	for symbol, at := range frame.QuoteTimes {
		h.QuoteTimes[symbol] = at.UTC()
	}

	h.Warnings = append(append(h.Warnings, frame.Warnings...), own...)
	for _, warning := range h.Warnings {
		if slices.Contains(staleCodes, warning.Code) {
			h.Status = producer.StatusStale
			break
		}
		h.Status = producer.StatusDegraded
	}
	h.Warnings = append(append(h.Warnings, frame.Notices...), b.unknownPositions(frame.Market)...)
	for _, warning := range book.Warnings {
		h.Warnings = append(h.Warnings, producer.Warning(warning))
	}
	return h
}

// excess returns a warning unless an error is known to be within its tolerance.
func excess(figure string, share, tolerance float64) []producer.Warning {
	if share <= tolerance {
		return nil
	}
	return []producer.Warning{{
		Code: producer.WarningToleranceExceeded,
		Message: fmt.Sprintf("twice the standard error of %s is %.3g%% of it, beyond the tolerance of %.3g%%",
			figure, 100*share, 100*tolerance),
	}}
}

// excesses is excess for a figure of the book and for the same of each of its parts.
func excesses(figure, name string, share, tolerance float64, doubts []valuation.Doubt) []producer.Warning {
	warnings := excess(name, share, tolerance)
	for _, doubt := range doubts {
		if doubt.Figure == figure {
			warnings = append(warnings, excess(name+" of "+doubt.Book, doubt.Error, doubt.Tolerance)...)
		}
	}
	return warnings
}

// converter copies numbers into a message and remembers the first that is not finite.
type converter struct{ err error }

func (c *converter) figure(name string, f valuation.Figure) producer.Figure {
	return producer.Figure{Value: c.number(name, f.Value), StdError: c.number(name, f.StdError)}
}

func (c *converter) number(name string, x float64) float64 {
	if c.err == nil && (math.IsNaN(x) || math.IsInf(x, 0)) {
		c.err = fmt.Errorf("the valuation gave %g in %s", x, name)
	}
	if x == 0 {
		return 0 // never -0
	}
	return x
}
