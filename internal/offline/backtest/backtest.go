// Package backtest hedges a book through recorded ticks on the engine's own
// deltas or targets, and says what the hedge achieved. The hedge is shown one revaluation
// at a time and books each step before it sees the next, so it cannot look ahead.
package backtest

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/internal/offline"
	"github.com/intraval/intraval/valuation"
)

// Policy says when the hedge trades, and at what cost.
type Policy struct {
	// BandPct is how far a holding may be from its target, in percent of that.
	BandPct float64 `json:"band_pct"`
	// CostBp is in basis points of the value traded, of an index or a future.
	CostBp float64 `json:"cost_bp"`
	// OptionCostPoints is in points of volatility, and SwapCostBp in basis points of the rate.
	OptionCostPoints float64 `json:"option_cost_points,omitzero"`
	SwapCostBp       float64 `json:"swap_cost_bp,omitzero"`
}

// Run hedges the replay's book from its close to the last tick.
func Run(ctx context.Context, replay offline.Replay, policy Policy) (*Result, error) {
	book := replay.Book
	// The desk's own positions are no part of this hedge, and must not make steps.
	replay.Ticks = slices.DeleteFunc(slices.Clone(replay.Ticks), func(tick tickfile.Tick) bool {
		return book.Symbols[tick.Symbol].Kind == config.PositionSymbol
	})
	h := newHedge(book, policy)
	replay.Measures.Deltas = h.desk != nil
	counts, err := replay.Moments(ctx, h.advance)
	if err != nil {
		return nil, err
	}
	if len(h.result.Steps) == 0 {
		return nil, errors.New("nothing to hedge: the file has no usable tick for the book's indices, volatilities or rates")
	}
	h.result.sumUp(counts)
	for _, warning := range book.Warnings {
		h.result.Warnings = append(h.result.Warnings, warning.Message)
	}
	return h.result, nil
}

// hedge keeps the accounts: that of the indices alone and, if the book has adjustable hedges, that of those.
type hedge struct {
	book   *config.Book
	desk   *valuation.Desk // nil without such hedges
	result *Result

	last            offline.Moment
	deltaOnly, full account
}

func newHedge(book *config.Book, policy Policy) *hedge {
	h := &hedge{book: book}
	notes := []string{
		"The book is not aged: no time passes for its contracts, so there is no time decay, and no fee or claim is paid.",
		"Holdings earn only the change in the index: there is no financing, dividend or margin.",
		"The hedge is in place at the book's close at no cost, and is not unwound at the end.",
	}
	if slices.ContainsFunc(book.Hedges, func(h valuation.Hedge) bool { return h.Adjustable }) {
		h.desk = valuation.NewDesk(book.Book)
		notes[0] = "Neither contracts nor hedges age: no time passes, so there is no time decay, nothing expires, and no fee, claim or coupon is paid."
		notes[1] = "Holdings earn only the change in their value: there is no financing, dividend or margin."
	} else if policy.OptionCostPoints, policy.SwapCostBp = 0, 0; len(book.Hedges) > 0 {
		notes = append(notes, "None of the book's hedges is adjustable, so they are left out, and the indices are traded instead.")
	}
	h.result = &Result{
		Book: book.Name, AsOf: book.AsOf.UTC(), asOfText: book.AsOfText(), Currency: book.Currency, Policy: policy,
		Warnings: []string{}, Trades: []Trade{}, Notes: notes,
	}
	return h
}

// advance takes the close first, and then the end of each step.
func (h *hedge) advance(now offline.Moment) error {
	step, main := h.describe(now), &h.deltaOnly
	step.Amounts = h.deltaOnly.advance(h.indicesAt(now), h.last.Revaluation, &step, h.result.BandPct)
	if h.desk != nil {
		hedges, err := h.hedgesAt(now)
		if err != nil {
			return fmt.Errorf("at %s: %w", clock(now.Time), err)
		}
		main, step.DeltaOnly = &h.full, new(step.Amounts)
		step.Amounts, step.Hedges = main.advance(hedges, h.last.Revaluation, &step, h.result.BandPct), map[string]HedgeState{}
		for _, held := range main.holdings {
			step.Hedges[held.hedge] = HedgeState{held.price, held.target, held.units}
		}
	}
	for _, held := range h.deltaOnly.holdings {
		step.Indices[held.index] = IndexState{held.price, held.target, held.units}
	}
	if math.IsNaN(step.HedgedPnL) || math.IsInf(step.HedgedPnL, 0) {
		return fmt.Errorf("the profit and loss at %s is %g", clock(now.Time), step.HedgedPnL)
	}
	if h.last.Revaluation == nil {
		h.result.Close = step.State
	} else {
		h.result.Steps = append(h.result.Steps, step)
	}
	if h.last, h.result.Causes = now, main.causes; main.trades != nil {
		h.result.Trades = main.trades
	}
	return nil
}

// indicesAt has an index wait while its tick is held: its quote may be a price no longer on offer.
func (h *hedge) indicesAt(now offline.Moment) (m market) {
	m.Revaluation = now.Revaluation
	for i, index := range now.Revaluation.Indices {
		m.holdings = append(m.holdings, holding{
			index: h.book.Indices[i].Name, place: i, price: index.Level, target: index.HedgeUnits.Value,
			costBase: index.Level, costBp: h.result.CostBp, waits: slices.Contains(now.Held, h.book.Indices[i].Symbol),
		})
	}
	return m
}

// hedgesAt has all hedges wait while any tick is held, since each target rests on every quote.
func (h *hedge) hedgesAt(now offline.Moment) (market, error) {
	quotes := map[string]float64{}
	maps.Copy(quotes, now.Quotes)
	for _, index := range h.book.Indices {
		if index.PositionSymbol != "" {
			quotes[index.PositionSymbol] = 0
		}
	}
	hedging, err := h.desk.Hedging(valuation.Market{Quotes: quotes}, now.Revaluation, now.Sensitivities)
	if err != nil {
		return market{}, err
	}
	m := market{Revaluation: now.Revaluation}
	for i, unit := range hedging.Hedges {
		terms := &h.book.Hedges[i]
		held := holding{hedge: terms.Name, place: terms.Index, price: unit.Value, gamma1Pct: unit.Gamma1Pct, target: unit.Units, waits: len(now.Held) > 0}
		if unit.TargetUnits != nil {
			held.target = unit.TargetUnits.Value
		}
		switch held.index = h.book.Indices[terms.Index].Name; terms.Kind {
		case valuation.Future:
			held.costBase, held.costBp = 100*unit.Delta1Pct, h.result.CostBp
		case valuation.Swap:
			held.index, held.costBase, held.costBp = "", 1e4*math.Abs(unit.Rho1Bp), h.result.SwapCostBp
		default:
			held.costBase, held.costBp = 100*unit.Vega1Pt, 100*h.result.OptionCostPoints
		}
		m.holdings = append(m.holdings, held)
	}
	return m, nil
}

func (h *hedge) describe(now offline.Moment) Step {
	liability := now.Revaluation.Liability
	return Step{
		State:           State{Time: now.Time.UTC(), Liability: liability.Value, LiabilityStdError: liability.StdError, Indices: map[string]IndexState{}},
		IndicesMoved:    h.moved(now, config.IndexSymbol),
		VolatilityMoved: h.moved(now, config.VolatilitySymbol),
		RatesMoved:      h.moved(now, config.RateSymbol),
		NewAnchor:       now.NewAnchor,
		Degraded:        now.Degraded || h.last.Degraded,
		Held:            len(now.Held)+len(h.last.Held) > 0,
	}
}

func (h *hedge) moved(now offline.Moment, kind config.SymbolKind) bool {
	for name, quote := range now.Quotes {
		symbol := h.book.Symbols[name]
		before := symbol.Close
		if last, ticked := h.last.Quotes[name]; ticked {
			before = last * symbol.Scale
		}
		// Scaling rounds, so a quote that repeats the close may miss it in the last digit.
		if symbol.Kind == kind && math.Abs(quote*symbol.Scale-before) > 1e-14*math.Abs(before) {
			return true
		}
	}
	return false
}

func (s Step) curvesMoved() bool { return s.VolatilityMoved || s.RatesMoved }
