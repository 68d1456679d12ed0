// Package message turns the engine's results into the messages that subscribers
// read. The service and the offline commands share it, so both say the same.
package message

import (
	"fmt"
	"sync"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// Set holds the messages of one result. Those not asked for are nil.
type Set struct {
	Liabilities *producer.Liabilities `json:"liability,omitempty"`
	Deltas      *producer.Deltas      `json:"deltas,omitempty"`
	SCR         *producer.SCR         `json:"scr,omitempty"`
}

// Headers returns the header of each message in the set.
func (s Set) Headers() []*producer.Header {
	var headers []*producer.Header
	if s.Liabilities != nil {
		headers = append(headers, &s.Liabilities.Header)
	}
	if s.Deltas != nil {
		headers = append(headers, &s.Deltas.Header)
	}
	if s.SCR != nil {
		headers = append(headers, &s.SCR.Header)
	}
	return headers
}

// Origin names the revaluation whose market a slower figure was valued at.
// The zero Origin is the message's own.
type Origin struct {
	Sequence   int64
	MarketTime time.Time
	Quotes     map[string]float64
	QuoteTimes map[string]time.Time
}

// Origin names the frame's revaluation.
func (f Frame) Origin() Origin {
	return Origin{f.Sequence, f.Market.Time, f.Market.Quotes, f.QuoteTimes}
}

// Builder makes one book's messages. Only SCR changes anything: the Window.
type Builder struct {
	book   *config.Book
	method producer.Method
	desk   func() *valuation.Desk

	// Window is the history behind the SCR's rolling statistics.
	Window *Window
}

// NewBuilder returns a builder with an empty rolling window.
func NewBuilder(book *config.Book, method producer.Method) *Builder {
	desk := sync.OnceValue(func() *valuation.Desk { return valuation.NewDesk(book.Book) })
	return &Builder{book: book, method: method, desk: desk, Window: NewWindow(book.RollingWindow)}
}

// Liabilities builds the liabilities message. Like Deltas and SCR, it fails if
// a figure is not finite.
func (b *Builder) Liabilities(frame Frame, r *valuation.Revaluation) (*producer.Liabilities, error) {
	var c converter
	m := &producer.Liabilities{
		Header:    b.header(frame.noting(r), excesses("liability", "the liability", r.LiabilityError, b.book.Tolerance.Liability, r.Doubts)),
		Liability: c.figure("liability", r.Liability),
		Benefits:  c.figure("benefits", r.Benefits),
		Fees:      c.figure("fees", r.Fees),
		Segments:  make(map[string]producer.Segment, len(r.Segments)),
		Model: producer.Model{
			AnchorTime:         r.Model.AnchorTime.UTC(),
			FineTuneIterations: r.Model.FineTuneIterations,
			ValidationError:    c.number("validation_error", r.Model.ValidationError),
			BridgeMiss:         c.number("bridge_miss", frame.BridgeMiss),
		},
	}
	if b.method == producer.MethodMonteCarlo {
		m.Model.AnchorTime = m.MarketTime
	}
	for name, liability := range r.Segments {
		m.Segments[name] = producer.Segment{Liability: c.figure("a segment's liability", liability)}
	}
	if c.err != nil {
		return nil, c.err
	}
	return m, nil
}

// Deltas builds the deltas message. Vega and rho come from s, valued at origin,
// and are left out while s is nil.
func (b *Builder) Deltas(frame Frame, r *valuation.Revaluation, s *valuation.Sensitivities, origin Origin) (*producer.Deltas, error) {
	indices := b.book.Indices
	if len(r.Indices) != len(indices) || s != nil && len(s.Vegas1Pt) != len(indices) {
		return nil, fmt.Errorf("the valuation lacks Greeks for the book's %d indices", len(indices))
	}
	var c converter
	slower := func(name string, f valuation.Figure) *producer.Figure {
		figure := origin.mark(c.figure(name, f), frame.Sequence)
		return &figure
	}
	m := &producer.Deltas{
		Header:   b.header(b.notingHoldings(frame.noting(r)), excesses("delta", "a delta", r.DeltaError, b.book.Tolerance.Delta, r.Doubts)),
		Indices:  make(map[string]producer.IndexGreeks, len(indices)),
		KeyRates: []producer.KeyRate{},
	}
	for i, index := range r.Indices {
		greeks := producer.IndexGreeks{
			Delta1Pct:  c.figure("delta_1pct", index.Delta1Pct),
			Gamma1Pct:  c.figure("gamma_1pct", index.Gamma1Pct),
			HedgeUnits: c.figure("hedge_units", index.HedgeUnits),
		}
		if s != nil {
			greeks.Vega1Pt = slower("vega_1pt", s.Vegas1Pt[i])
		}
		if greeks.Position = positionIn(indices[i], frame.Market.Quotes, frame.QuoteTimes); greeks.Position != nil {
			greeks.NetDelta1Pct = new(c.figure("net_delta_1pct", netDelta(index, greeks.Position.Units)))
		}
		m.Indices[indices[i].Name] = greeks
	}
	if s != nil {
		m.Rho1Bp = slower("rho_1bp", s.Rho1Bp)
		m.KeyRates = keyRates(s, slower)
	}
	if s != nil && len(b.book.Hedges) > 0 {
		hedging, err := b.desk().Hedging(frame.Market, r, s)
		if err != nil {
			return nil, err
		}
		b.addHedging(m, hedging, &c, slower)
	}
	if c.err != nil {
		return nil, c.err
	}
	return m, nil
}

// mark says in a figure where it belongs, if that is not its message's sequence.
func (o Origin) mark(figure producer.Figure, sequence int64) producer.Figure {
	if o.Sequence != 0 && o.Sequence != sequence {
		figure.Sequence, figure.MarketTime = o.Sequence, o.MarketTime.UTC()
	}
	return figure
}
