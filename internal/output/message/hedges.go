package message

import (
	"fmt"
	"slices"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// marker converts a figure that may be older than its message.
type marker = func(name string, f valuation.Figure) *producer.Figure

func keyRates(s *valuation.Sensitivities, slower marker) []producer.KeyRate {
	keys := make([]producer.KeyRate, len(s.KeyRates))
	for i, key := range s.KeyRates {
		keys[i] = producer.KeyRate{TenorYears: key.TenorYears, Rho1Bp: *slower("a key rate's rho_1bp", key.Rho1Bp)}
	}
	return keys
}

// addHedging marks all that rests on vega and rho as they are marked.
func (b *Builder) addHedging(m *producer.Deltas, hedging *valuation.Hedging, c *converter, slower marker) {
	m.Hedges = make(map[string]producer.Hedge, len(hedging.Hedges))
	for i, unit := range hedging.Hedges {
		held := func(x float64) float64 { return c.number("a hedge", unit.Units*x) }
		h := producer.Hedge{
			Units: held(1), Value: held(unit.Value),
			Delta1Pct: held(unit.Delta1Pct), Gamma1Pct: held(unit.Gamma1Pct), Vega1Pt: held(unit.Vega1Pt), Rho1Bp: held(unit.Rho1Bp),
		}
		if unit.TargetUnits != nil {
			h.TargetUnits = slower("target_units", *unit.TargetUnits)
		}
		m.Hedges[b.book.Hedges[i].Name] = h
	}
	convert := func(n *valuation.NetGreeks, ofDeltas marker) *producer.NetGreeks {
		if n == nil {
			return nil
		}
		net := &producer.NetGreeks{Indices: map[string]producer.NetIndexGreeks{}, Rho1Bp: *slower("a net rho", n.Rho1Bp), KeyRates: keyRates(&n.Sensitivities, slower)}
		for i, index := range b.book.Indices {
			net.Indices[index.Name] = producer.NetIndexGreeks{
				Delta1Pct: *ofDeltas("a net delta", n.Deltas1Pct[i]), Gamma1Pct: *ofDeltas("a net gamma", n.Gammas1Pct[i]), Vega1Pt: *slower("a net vega", n.Vegas1Pt[i]),
			}
		}
		return net
	}
	m.Net = convert(hedging.Net, func(name string, f valuation.Figure) *producer.Figure { return new(c.figure(name, f)) })
	m.NetAtTarget = convert(hedging.NetAtTarget, slower)
	for name, greeks := range m.Indices {
		if greeks.NetDelta1Pct = nil; m.Net != nil {
			greeks.NetDelta1Pct = new(m.Net.Indices[name].Delta1Pct)
		}
		m.Indices[name] = greeks
	}
}

// notingHoldings adds a notice of the hedges whose symbols have not ticked.
func (b *Builder) notingHoldings(frame Frame) Frame {
	const mostNamed = 5
	var names []string
	for i := range b.book.Hedges {
		h := &b.book.Hedges[i]
		if _, ticked := frame.Market.Quotes[h.PositionSymbol]; h.PositionSymbol != "" && !ticked {
			names = append(names, h.Name)
		}
	}
	if len(names) > mostNamed {
		names = append(names[:mostNamed], fmt.Sprint(len(names)-mostNamed, " more"))
	}
	if names != nil {
		frame.Notices = append(slices.Clip(frame.Notices), producer.Warning{Code: "holding_assumed", Message: fmt.Sprintf(
			"no holding has been ticked for %s, so the book file's units stand", spelling.List(names, "and"))})
	}
	return frame
}

// holdingsAt returns the units of each hedge at some quotes.
func (b *Builder) holdingsAt(quotes map[string]float64) map[string]float64 {
	if len(b.book.Hedges) == 0 {
		return nil
	}
	holdings := make(map[string]float64, len(b.book.Hedges))
	for _, h := range b.book.Hedges {
		if units, ticked := quotes[h.PositionSymbol]; ticked {
			h.Units = units
		}
		holdings[h.Name] = h.Units
	}
	return holdings
}
