package message

import (
	"cmp"
	"fmt"
	"time"

	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// AddAttribution adds an attribution, valued at origin, unless it is nil.
// Like AddGrid, it fails if a figure is not finite.
func (b *Builder) AddAttribution(m *producer.Liabilities, a *valuation.Attribution, origin Origin) error {
	if a == nil {
		return nil
	}
	var c converter
	slower := func(f valuation.Figure) producer.Figure {
		return origin.mark(c.figure("the attribution", f), m.Sequence)
	}
	m.Attribution = &producer.Attribution{
		CloseLiability: slower(a.CloseLiability), Change: slower(a.Change),
		Indices:    make(map[string]producer.IndexAttribution, len(a.Indices)),
		Volatility: slower(a.Volatility), Rates: slower(a.Rates), Unexplained: slower(a.Unexplained),
	}
	for i, index := range a.Indices {
		m.Attribution.Indices[b.book.Indices[i].Name] = producer.IndexAttribution{Delta: slower(index.Delta), Gamma: slower(index.Gamma)}
	}
	return c.err
}

// AddGrid adds each index's grid, valued at origin.
func (b *Builder) AddGrid(m *producer.Deltas, grid [][]valuation.GridPoint, origin Origin) error {
	var c converter
	slower := func(f valuation.Figure) producer.Figure { return origin.mark(c.figure("the grid", f), m.Sequence) }
	for i, points := range grid {
		name := b.book.Indices[i].Name
		greeks := m.Indices[name]
		for _, p := range points {
			greeks.Grid = append(greeks.Grid, producer.GridPoint{
				Move: p.Move, Level: c.number("the grid", p.Level),
				Liability: slower(p.Liability), Delta1Pct: slower(p.Delta1Pct), HedgeUnits: slower(p.HedgeUnits),
			})
		}
		m.Indices[name] = greeks
	}
	return c.err
}

func positionSymbols(index valuation.Index) []string {
	if index.PositionSymbol == "" {
		return nil
	}
	return append([]string{index.PositionSymbol}, index.OtherPositionSymbols...)
}

// positionIn returns nil unless the index has position symbols, and all have ticked.
func positionIn(index valuation.Index, quotes map[string]float64, times map[string]time.Time) (position *producer.Position) {
	for _, symbol := range positionSymbols(index) {
		units, ticked := quotes[symbol]
		if !ticked {
			return nil
		}
		position = cmp.Or(position, &producer.Position{})
		if position.Units += units; times[symbol].After(position.Time) {
			position.Time = times[symbol].UTC()
		}
	}
	return position
}

// netDelta has the delta's own error, since a position is exact.
func netDelta(index valuation.IndexDeltas, units float64) valuation.Figure {
	return valuation.Figure{Value: index.Delta1Pct.Value - units*index.Level/100, StdError: index.Delta1Pct.StdError}
}

func (b *Builder) unknownPositions(market valuation.Market) (notices []producer.Warning) {
	for _, index := range b.book.Indices {
		for _, symbol := range positionSymbols(index) {
			if _, ticked := market.Quotes[symbol]; !ticked {
				notices = append(notices, producer.Warning{Code: producer.WarningPositionUnknown, Message: fmt.Sprintf(
					"%s has no quote, so the net delta of %s and the net SCR are left out", symbol, index.Name)})
			}
		}
	}
	return notices
}
